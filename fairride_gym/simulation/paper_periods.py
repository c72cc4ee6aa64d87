"""The paper's dispatch, with no optional part, for any number of periods in one compiled call.

It chains the kernels that `Dispatcher` would call one by one, and spares the Python between them.
"""

from typing import Any

import numpy as np

from fairride_gym.arrays import Floats, Positions
from fairride_gym.config import Config
from fairride_gym.data.requests import Requests
from fairride_gym.data.travel_times import TravelTimes
from fairride_gym.jit import kernel
from fairride_gym.matching import kernels
from fairride_gym.simulation.batch import BatchFigures, Outcome
from fairride_gym.simulation.batch_graph import direct_edges, in_scope
from fairride_gym.simulation.single_ride import start_rides
from fairride_gym.simulation.state import Fleet, Rides, World

Fields = tuple[Any, ...]  # of a named tuple, which a kernel would take microseconds to unpack


def is_papers(config: Config) -> bool:
    others = (config.pooling, config.rebalancing, config.lookahead, config.n_areas)
    return config.executor == "reassign" and not any(others) and not config.is_working_day


class PaperPeriods:
    """`figures` describes the batch to be decided next."""

    def __init__(self, world: World, config: Config, first_request: list[int], seed: int) -> None:
        size = len(world.fleet.node)
        # That batch waits here between calls: its vehicles, their h, and Meff and Mfair.
        self._history = np.empty(size)
        batch = (np.empty(size, np.uint32), self._history, *kernels.no_matchings(size))
        self._served = np.zeros(config.n_periods, np.int64)  # by period
        self._network = world.network
        self._day: Fields = (
            *(batch, tuple(world.fleet), tuple(world.rides), tuple(world.requests)),
            *(world.rules.direct_pickup_by, np.array(first_request), self._served, config.period),
            *(config.capacity, config.trip_value, config.fairness_scope == "available", seed),
        )
        self.figures = BatchFigures(np.zeros(0), 0, 0, 0, 0, 0.0, 0.0, 0.0)
        self.play(0.0, -1, 0)

    def play(self, lam: float, first: int, last: int) -> tuple[Outcome, list[int]]:
        """Decide the periods first:last, and say how many each served. Period -1 has no batch."""
        batch = len(self.figures.history), self.figures.optimal_fairness
        times = tuple(self._network.travel_times)
        outcome, size, figures = _play(lam, first, last, *batch, times, *self._day)
        self.figures = BatchFigures(self._history[:size], *figures)
        served = self._served[first:last].tolist()
        return Outcome(lam, *outcome, sum(served)), served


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
    served: Positions,
    seconds: float,
    capacity: int,
    trip_value: float,
    keep_all: bool,
    seed: int,
) -> tuple[tuple[float, float, float, int], int, Fields]:
    fleet, rides = Fleet(*fleet_fields), Rides(*rides_fields)
    requests, times = Requests(*requests_fields), TravelTimes(*times_fields)
    vehicles, history, request_of, gain = batch
    where: Fields = (fleet.node, fleet.at_node, fleet.free_at)
    asked = (requests.origin, requests.duration, requests.passengers, pickup_by)
    rules = (capacity, trip_value, np.bool_(True))
    number, outcome = first, (0.0, 0.0, 0.0, 0)
    while True:
        row, next_row = first_request[max(number, 0)], first_request[number + 1]
        if number >= 0:
            both = request_of[0, :size], gain[0, :size], request_of[1, :size], gain[1, :size]
            chosen, pay = kernels.reassign(lam * best, history[:size], next_row - row, *both)
            fairness, now = kernels.lowest_utility(history[:size], pay), (number + 1) * seconds
            day = (fleet, rides, requests, times)
            served[number] = start_rides(vehicles[:size], chosen, pay, row, now, *day)
            outcome = (lam * best, fairness, best, outcome[3] + next_row - row)

        number += 1
        now, tie_seed = min(number + 1, len(served)) * seconds, seed + number * len(fleet.node)
        when = (next_row, first_request[number + 1], now, times, tie_seed)
        available, offsets, neighbour, utility = direct_edges(*(where + asked + rules + when))
        scope, earned, n_reachable = in_scope(available, neighbour, fleet.earned, keep_all)
        size = len(scope)
        for place in range(size):
            vehicles[place], history[place] = scope[place], earned[place]
        lowest, best, cost = kernels.solve(earned, offsets, neighbour, utility, request_of, gain)
        if number == last:
            counts = (len(available), n_reachable, len(offsets) - 1, len(utility))
            return outcome, size, (*counts, cost, lowest, best)
