"""The paper's dispatch, with no optional part, for any number of periods in one compiled call.

It chains the kernels that `Dispatcher` would call one by one, and spares the Python between them.
"""

from typing import Any

import numpy as np

from fairride_gym._util.arrays import Floats, Observation, Positions
from fairride_gym._util.jit import kernel
from fairride_gym.config import Config
from fairride_gym.data.requests import Requests
from fairride_gym.data.travel_times import TravelTimes
from fairride_gym.matching import kernels
from fairride_gym.matching.graph import lowest_utility
from fairride_gym.simulation.batch import Outcome
from fairride_gym.simulation.batch_graph import direct_edges, in_scope
from fairride_gym.simulation.figures import (
    N_FIGURES,
    SOON_SECONDS,
    Figures,
    describe,
    earnings_unit,
    recent,
)
from fairride_gym.simulation.single_ride import start_rides
from fairride_gym.simulation.state import Fleet, Rides, World

Fields = tuple[Any, ...]  # of a named tuple, which a kernel would take microseconds to unpack


def is_papers(config: Config) -> bool:
    others = (config.pooling, config.rebalancing, config.lookahead, config.n_areas)
    return config.executor == "reassign" and not any(others) and not config.is_working_day


class PaperPeriods:
    """Plays on the world's arrays, and keeps the next batch solved between its calls."""

    def __init__(self, world: World, config: Config, first_request: list[int], seed: int) -> None:
        size = len(world.fleet.node)
        batch = (np.empty(size, np.uint32), np.empty(size), *kernels.no_matchings(size))
        self._values = np.empty(N_FIGURES, np.float32)
        self._served_before = np.zeros(config.n_periods + 1, np.int64)  # by period
        self._network, self._batch_size, self._optimal_fairness = world.network, 0, 0.0
        self._episode: Fields = (
            *(batch, tuple(world.fleet), tuple(world.rides), tuple(world.requests)),
            *(world.rules.direct_pickup_by, np.array(first_request), self._served_before),
            *(self._values, earnings_unit(config), config.period, config.capacity),
            *(config.trip_value, config.fairness_scope == "available", seed),
        )
        self.play(0.0, -1, 0)

    def play(self, lam: float, first: int, last: int) -> tuple[Outcome, list[int]]:
        """Decide the periods first:last, and say how many were served by the end of each.

        Period -1 has no batch.
        """
        times = tuple(self._network.travel_times)
        outcome, self._batch_size, self._optimal_fairness, self._mean_and_least = _play(
            lam, first, last, self._batch_size, self._optimal_fairness, times, *self._episode
        )
        return Outcome(lam, *outcome), self._served_before[first + 1 : last + 1].tolist()

    def figures(self) -> Figures:
        return Figures(self._values.copy(), *self._mean_and_least)


@kernel
def _play(
    lam: float,
    first: int,
    last: int,
    size: int,
    best: float,
    times_fields: Fields,
    batch: Fields,
    fleet_fields: Fields,
    rides_fields: Fields,
    requests_fields: Fields,
    pickup_by: Floats,
    first_request: Positions,
    served_before: Positions,
    values: Observation,
    unit: float,
    period: float,
    capacity: int,
    trip_value: float,
    keep_all: bool,
    seed: int,
) -> tuple[tuple[float, float, float, int, int], int, float, tuple[float, float]]:
    fleet, rides = Fleet(*fleet_fields), Rides(*rides_fields)
    requests, times = Requests(*requests_fields), TravelTimes(*times_fields)
    vehicles, history, request_of, gain = batch  # its vehicles, their h, and Meff and Mfair
    where: Fields = (fleet.node, fleet.at_node, fleet.free_at)
    asked = (requests.origin, requests.duration, requests.passengers, pickup_by)
    rules = (capacity, trip_value, np.bool_(True))
    done, n_periods, outcome = first, len(served_before) - 1, (0.0, 0.0, 0.0, 0, 0)
    while True:
        if done >= 0:  # decide the batch that waits
            row, n_requests = first_request[done], first_request[done + 1] - first_request[done]
            threshold, earned, now = lam * best, history[:size], (done + 1) * period
            chosen, pay = kernels.reassign_stored(threshold, earned, n_requests, request_of, gain)
            world = (fleet, rides, requests, times)
            served = start_rides(vehicles[:size], chosen, pay, row, now, *world)
            served_before[done + 1] = served_before[done] + served
            fairness = lowest_utility(earned, pay)
            outcome = (threshold, fairness, best, outcome[3] + n_requests, outcome[4] + served)

        done += 1  # and find and solve the next
        now, tie_seed = min(done + 1, n_periods) * period, seed + done * len(fleet.node)
        when = (first_request[done], first_request[done + 1], now, times, tie_seed)
        available, offsets, neighbour, utility = direct_edges(*(where + asked + rules + when))
        scope, earned, n_reachable = in_scope(available, neighbour, fleet.earned, keep_all)
        size = len(scope)
        for place in range(size):
            vehicles[place], history[place] = scope[place], earned[place]
        solved = kernels.solve(earned, offsets, neighbour, utility, request_of, gain)
        best = solved[1]
        if done == last:
            break

    since, seconds = recent(done, n_periods, period)
    decided = first_request[done] - first_request[since]
    lately = decided, served_before[done] - served_before[since], seconds
    of_fleet = fleet.earned, fleet.free_at, now, now + SOON_SECONDS
    counts = len(available), n_reachable, len(offsets) - 1, len(utility)
    ends = describe(values, 1 - done / n_periods, lately, of_fleet, earned, counts, solved, unit)
    return outcome, size, best, ends
