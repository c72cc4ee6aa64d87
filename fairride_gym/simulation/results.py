"""A day's results: the summary and the trip log."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairride_gym.arrays import Floats
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.requests import Requests
from fairride_gym.simulation.metrics import METRICS, Tally
from fairride_gym.simulation.state import UNSERVED, Rides


def summarise(
    earned: Floats,
    requests: Requests,
    rides: Rides,
    *,
    n_decided: int,
    fairness_weight: float,
    rebalancing_seconds: float,
) -> dict[str, float]:
    served = np.flatnonzero(rides.vehicle != UNSERVED)
    asked = requests.time[served]
    wait = rides.picked_up_at[served] - asked
    delay = rides.dropped_off_at[served] - asked - requests.duration[served]
    tally = Tally(np.sort(earned), wait, delay, n_decided, fairness_weight, rebalancing_seconds)
    return {name: metric.measure(tally) for name, metric in METRICS.items()}


def trip_log(network: RoadNetwork, requests: Requests, rides: Rides) -> dict[str, NDArray[Any]]:
    served = np.flatnonzero(rides.vehicle != UNSERVED)
    return {
        "vehicle": rides.vehicle[served].astype(np.int64),
        "origin": network.node_ids[requests.origin[served]],
        "destination": network.node_ids[requests.destination[served]],
        "passengers": requests.passengers[served].astype(np.int64),
        "requested_at": requests.time[served],
        "assigned_at": rides.assigned_at[served],
        "picked_up_at": rides.picked_up_at[served],
        "dropped_off_at": rides.dropped_off_at[served],
        "utility": rides.utility[served],
    }
