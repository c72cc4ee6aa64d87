"""The paper's dispatch, with no optional part, for any number of periods in one compiled call.

It chains the kernels that `Dispatcher` would call one by one, and spares the Python between them.
"""

from typing import Any

import numpy as np

from fairride_gym.config import Config
from fairride_gym.data.requests import Requests
from fairride_gym.data.travel_times import TravelTimes
from fairride_gym.jit import kernel
from fairride_gym.matching import kernels
from fairride_gym.matching.instance import Instance
from fairride_gym.matching.solvers import Solved
from fairride_gym.simulation.batch_graph import direct_edges, in_scope
from fairride_gym.simulation.single_ride import start_rides
from fairride_gym.simulation.state import NO_ROUTES, Fleet, Rides, World
from fairride_gym.simulation.valuation import Batch, Offer, Outcome


def is_papers(config: Config) -> bool:
    others = (config.pooling, config.rebalancing, config.lookahead, config.n_areas)
    return config.executor == "reassign" and not any(others) and not config.is_working_day


class PaperPeriods:
    def __init__(self, world: World, config: Config, first_request: list[int], seed: int) -> None:
        self._world, self._first_request = world, np.array(first_request)
        self._served = np.zeros(config.n_periods, np.int64)  # by period
        keep_all = config.fairness_scope == "available"
        self._settings = (config.period, config.capacity, config.trip_value, keep_all, seed)

    def play(
        self, lam: float, batch: Batch, first: int, last: int
    ) -> tuple[Outcome, list[int], Batch]:
        """Decide periods first:last. Returns how many each served too, and the next batch."""
        network, requests, fleet, rides, rules, _, _ = self._world
        # Plain tuples, since a kernel takes microseconds to unpack a named one.
        day = (tuple(fleet), tuple(rides), tuple(requests), tuple(network.travel_times))
        periods = (first, last, self._first_request, self._served)
        now = (batch.vehicles, batch.solved.instance.history, batch.solved.found)
        outcome, found, edges, vehicles, history, available, n_reachable, time = _play(
            lam, *periods, *now, *day, rules.direct_pickup_by, *self._settings
        )
        instance, row = Instance(history, kernels.Edges(*edges)), self._first_request.item(last)
        offer = Offer(instance, NO_ROUTES, vehicles, available, row, time, edges[2], 0.0)
        batch = Batch(Solved(instance, found=found), offer, n_reachable)
        served = self._served[first:last].tolist()
        return Outcome(lam, *outcome, sum(served)), served, batch


@kernel
def _play(
    lam: float,
    first: int,
    last: int,
    first_request: Any,
    served: Any,
    vehicles: Any,
    history: Any,
    found: Any,
    fleet_fields: Any,
    rides_fields: Any,
    requests_fields: Any,
    times_fields: Any,
    pickup_by: Any,
    seconds: float,
    capacity: int,
    trip_value: float,
    keep_all: bool,
    seed: int,
) -> Any:
    fleet, rides = Fleet(*fleet_fields), Rides(*rides_fields)
    requests, times = Requests(*requests_fields), TravelTimes(*times_fields)
    period, now = first, (first + 1) * seconds
    while True:
        request_of, gain, _, best, _ = found
        row, next_row = first_request[period], first_request[period + 1]
        chosen, pay = kernels.reassign(
            lam * best, history, next_row - row, request_of[0], gain[0], request_of[1], gain[1]
        )
        fairness = kernels.lowest_utility(history, pay)
        served[period] = start_rides(vehicles, chosen, pay, row, now, fleet, rides, requests, times)

        period += 1
        now = min(period + 1, len(served)) * seconds
        where = (fleet.node, fleet.at_node, fleet.free_at)
        asked = (requests.origin, requests.duration, requests.passengers, pickup_by)
        rules = (capacity, trip_value, np.bool_(True))
        when = (next_row, first_request[period + 1], now, times, seed + period * len(fleet.node))
        available, start, neighbour, utility = direct_edges(*(where + asked + rules + when))
        vehicles, history, n_reachable = in_scope(available, neighbour, fleet.earned, keep_all)
        found = kernels.solve(history, start, neighbour, utility)
        if period == last:
            outcome = (lam * best, fairness, best, next_row - first_request[first])
            edges = (start, neighbour, utility)
            return outcome, found, edges, vehicles, history, available, n_reachable, now
