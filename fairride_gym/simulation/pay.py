"""What a driver gets for a trip, and pays for driving."""

import functools

import numpy as np

from fairride_gym._util.arrays import Floats, Offsets
from fairride_gym._util.jit import kernel
from fairride_gym.config import Config
from fairride_gym.matching.graph import Edges
from fairride_gym.simulation.pooling import SharedRides
from fairride_gym.simulation.single_ride import SingleRides
from fairride_gym.simulation.state import Routes, World


class Pay:
    """The paper's: `trip_value` for each second of the direct ride, less the seconds driven empty.

    Attributes:
        empty_cost: of a second of driving with nobody aboard, on top of `driving_cost`.
        driving_cost: of any second of driving.
    """

    def __init__(self, world: World, config: Config) -> None:
        self._world, self._config = world, config
        self.empty_cost, self.driving_cost = 1.0, 0.0

    @functools.cached_property
    def quotes(self) -> Floats:
        """(requests,) what each is worth before any cost. It is fixed when it is made."""
        network, requests, *_ = self._world
        seconds, fare = self._world.direct_rides, self._config.fare
        if not fare:
            return self._config.trip_value * seconds
        places = network.positions
        apart = places.take(requests.destination, axis=0) - places.take(requests.origin, axis=0)
        km = np.sqrt(apart[:, 0] ** 2 + apart[:, 1] ** 2) / 1000
        fares: Floats = np.round(fare.of(seconds / 60, km), 2)
        return fares

    def price(
        self, edges: Edges, routes: Routes, available: Offsets, first: int
    ) -> tuple[Edges, Routes]:
        """The edges that are worth driving, with what each pays. The kernels have done both."""
        return edges, routes


class MeteredPay(Pay):
    """By real seconds, and with a fare in place of the paper's value if there is one."""

    def __init__(self, world: World, config: Config, riding: SingleRides | SharedRides) -> None:
        super().__init__(world, config)
        self._riding = riding
        self.driving_cost = config.driving_cost * config.dollar / 60
        if config.fare:
            self.empty_cost = 0.0

    def price(
        self, edges: Edges, routes: Routes, available: Offsets, first: int
    ) -> tuple[Edges, Routes]:
        paid_for = self._riding.under_way(available).seconds
        costs = self.empty_cost, self.driving_cost
        offsets, size = _price(edges, routes, paid_for, self.quotes[first:], *costs)
        kept = Edges(offsets, edges.neighbour[:size], edges.utility[:size])
        return kept, routes.first(size)


@kernel
def _price(
    edges: Edges,
    routes: Routes,
    paid_for: Floats,
    quotes: Floats,
    empty_cost: float,
    driving_cost: float,
) -> tuple[Offsets, int]:
    """Move the edges that make no loss to the front. Returns their `start`, and their number."""
    (_, vehicle, pay), (last_node, seconds, busy, empty) = edges, routes
    offsets, kept = np.zeros_like(edges.offsets), np.uint64(0)
    for row in range(len(offsets) - 1):
        for edge in range(np.uint64(edges.offsets[row]), np.uint64(edges.offsets[row + 1])):
            added = seconds[edge] - paid_for[vehicle[edge]]
            pay[kept] = quotes[row] - empty_cost * empty[edge] - driving_cost * added
            if kept < edge:
                vehicle[kept], last_node[kept] = vehicle[edge], last_node[edge]
                seconds[kept], busy[kept], empty[kept] = seconds[edge], busy[edge], empty[edge]
            kept += np.uint64(pay[kept] >= 0)
        offsets[row + 1] = kept
    return offsets, int(kept)
