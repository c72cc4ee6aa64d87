"""Fairness to riders: the service that each area gets, and a bonus for those that lag."""

import numpy as np

from fairride_gym._util.arrays import Floats, Indices
from fairride_gym._util.numerics import GRID
from fairride_gym.data.areas import Areas, split_into_areas
from fairride_gym.data.network import RoadNetwork
from fairride_gym.matching.graph import Edges
from fairride_gym.simulation.state import UNSERVED, World

N_AREAS = 16  # whatever `n_areas` is, so that all dispatchers are scored alike
_PRIOR_REQUESTS = 10  # served at the city's rate, so that an area's first miss is no crisis


def service_areas(network: RoadNetwork) -> Areas:
    return split_into_areas(network, N_AREAS)


def count_by_area(world: World, rows: slice) -> Floats:
    """(2, areas) how many of these requests start in each area, and how many were served."""
    areas = service_areas(world.network)
    area: Indices = areas.of_node.take(world.requests.origin[rows])
    served = area[world.rides.vehicle[rows] != UNSERVED]
    return np.array([np.bincount(each, minlength=len(areas)) for each in (area, served)], float)


class NoBonus:
    """The dispatcher counts every request at what it pays."""

    def move_on(self, decided: slice) -> None:
        """Take note of a batch's outcome."""

    def add_to(self, edges: Edges, rows: slice) -> tuple[Floats, Floats | float]:
        """Each edge's pay with its request's bonus, and the bonus of each of these requests."""
        return edges.utility, 0.0


class RiderBonus(NoBonus):
    """`weight` times the shortfall of the area's service rate so far. No driver is paid it."""

    def __init__(self, world: World, weight: float) -> None:
        self._world, self._weight = world, weight
        self._counts = count_by_area(world, slice(0))

    def move_on(self, decided: slice) -> None:
        self._counts += count_by_area(self._world, decided)

    def add_to(self, edges: Edges, rows: slice) -> tuple[Floats, Floats]:
        asked, served = self._counts
        city_rate = served.sum() / max(asked.sum(), 1)
        shortfall = np.maximum(city_rate * asked - served, 0) / (asked + _PRIOR_REQUESTS)
        area = service_areas(self._world.network).of_node.take(self._world.requests.origin[rows])
        bonus = (np.rint(self._weight * shortfall / GRID) * GRID).take(area)
        return edges.utility + bonus.repeat(np.diff(edges.offsets)), bonus
