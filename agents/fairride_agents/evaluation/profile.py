"""Where and when an episode served its riders and paid its drivers."""

import math
from typing import NamedTuple

import numpy as np

from fairride_gym._util.arrays import Floats
from fairride_gym.simulation import Dispatcher
from fairride_gym.simulation.clock import HOUR
from fairride_gym.simulation.riders import count_by_area


class Profile(NamedTuple):
    """Sums, so that the profiles of many days can be added. A trip is of its request's hour."""

    requests: Floats  # (hours,) from the episode's start
    served: Floats  # (hours,)
    wait: Floats  # (hours,) seconds
    pay: Floats  # (hours,) of the trips, before the cost of rebalancing
    online: Floats  # (hours,) drivers' hours
    by_area: Floats  # (2, areas) requests, and served ones


def profile_of(dispatcher: Dispatcher) -> Profile:
    length, trips, shifts = dispatcher.config.length, dispatcher.trip_log(), dispatcher.shift_log()
    decided = slice(dispatcher.first_request[dispatcher.periods_done])
    bounds = np.minimum(HOUR * np.arange(math.ceil(length / HOUR) + 1), length)

    def by_hour(times: Floats, amounts: Floats | None = None) -> Floats:
        return np.bincount((times // HOUR).astype(int), amounts, len(bounds) - 1).astype(float)

    asked = trips["requested_at"]
    online_so_far = bounds[:, None].clip(shifts["login"], shifts["logout"]).sum(axis=1)
    return Profile(
        requests=by_hour(dispatcher.requests.time[decided]),
        served=by_hour(asked),
        wait=by_hour(asked, trips["picked_up_at"] - asked),
        pay=by_hour(asked, trips["utility"]),
        online=np.diff(online_so_far) / HOUR,
        by_area=count_by_area(dispatcher.world, decided),
    )
