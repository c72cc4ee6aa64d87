"""A valuation that the agent sets: a value for each area, and a price on the vehicle's time."""

import numpy as np

from fairride_gym.arrays import Floats, Indices, Offsets
from fairride_gym.config import Config
from fairride_gym.data.areas import Areas, split_into_areas
from fairride_gym.data.network import RoadNetwork
from fairride_gym.errors import InputError
from fairride_gym.jit import kernel
from fairride_gym.matching.solvers import Solved, Weights
from fairride_gym.rounding import GRID
from fairride_gym.simulation.pooling import SharedRides
from fairride_gym.simulation.single_ride import SingleRides
from fairride_gym.simulation.state import World
from fairride_gym.simulation.valuation import Offer

DEFAULT_AREAS = 16


def areas_of(network: RoadNetwork, config: Config) -> Areas:
    """The areas that actions, observations and views speak of."""
    areas = split_into_areas(network, config.n_areas or DEFAULT_AREAS)
    if config.n_areas and len(areas) < config.n_areas:
        raise InputError(
            f"{network.name} has nodes at only {len(areas)} places, which is too few for "
            f"n_areas={config.n_areas}. Lower n_areas."
        )
    return areas


class AreaValues:
    """An edge weighs its pay − patience · its time + the change in its vehicle's area's value."""

    def __init__(self, world: World, riding: SingleRides | SharedRides, config: Config) -> None:
        self._riding, self._config = riding, config
        self._area = areas_of(world.network, config).of_node
        self.patience, self.values = 0.0, np.zeros(config.n_areas or 0)

    def value_of_nodes(self) -> Floats:
        return self.values.take(self._area)

    def solve(self, offer: Offer) -> Solved:
        here, _, busy_for = self._riding.under_way(offer.vehicles, offer.now)
        _, vehicle, pay = offer.instance._by_request
        there, _, busy_after = offer.routes
        prices = (self.patience, self.values, self._area, self._config.length - offer.now)
        weights = _weigh(vehicle, pay, there, busy_after, here, busy_for, *prices)
        return Solved(offer.instance, Weights(weights, np.zeros(len(here))))


@kernel
def _weigh(
    vehicle: Offsets,
    pay: Floats,
    there: Indices,
    busy_after: Floats,
    here: Indices,
    busy_for: Floats,
    patience: float,
    values: Floats,
    area: Indices,
    left: float,
) -> Floats:
    staying, weight = np.empty(len(here)), np.empty(len(pay))
    for place in range(len(here)):
        staying[place] = values[area[here[place]]] - patience * min(busy_for[place], left)
    for edge in range(len(pay)):
        value = values[np.uint32(area[np.uint32(there[edge])])]
        going = value - patience * min(busy_after[edge], left)
        weight[edge] = pay[edge] + np.rint((going - staying[vehicle[edge]]) / GRID) * GRID
    return weight
