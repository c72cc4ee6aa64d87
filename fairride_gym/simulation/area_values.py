"""A valuation that the agent sets: a value for each area, and a price on the vehicle's time."""

import numpy as np

from fairride_gym._util.arrays import Floats, Indices, Offsets
from fairride_gym._util.jit import kernel
from fairride_gym._util.numerics import GRID
from fairride_gym.config import Config
from fairride_gym.data.areas import Areas, split_into_areas
from fairride_gym.data.network import RoadNetwork
from fairride_gym.errors import InputError
from fairride_gym.matching.solvers import Solved, Weights
from fairride_gym.simulation.pooling import SharedRides
from fairride_gym.simulation.roster import Roster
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
    """An edge weighs its pay − patience · its time + the change in its vehicle's area's value.

    Patience and values are in seconds of pay, whatever the pay is counted in.
    """

    def __init__(
        self, world: World, riding: SingleRides | SharedRides, roster: Roster, config: Config
    ) -> None:
        self._riding, self._shift_end, self._unit = riding, roster.end, config.second_worth
        self._area = areas_of(world.network, config).of_node
        self.patience, self.values = 0.0, np.zeros(config.n_areas or 0)

    def value_of_nodes(self) -> Floats:
        return self._unit * self.values.take(self._area)

    def solve(self, offer: Offer) -> Solved:
        here, _, busy_for, _ = self._riding.under_way(offer.vehicles)
        there, _, busy_after, _ = offer.routes
        edges = offer.instance._by_request.neighbour, offer.worth, there, busy_after
        prices = self._unit * self.patience, self._unit * self.values, self._area
        weights = _weigh(
            *edges, here, busy_for, *prices, offer.vehicles, self._shift_end, offer.now
        )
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
    vehicles: Offsets,
    shift_end: Floats,
    now: float,
) -> Floats:
    staying, left, weight = np.empty(len(here)), np.empty(len(here)), np.empty(len(pay))
    for place in range(len(here)):
        left[place] = shift_end[vehicles[place]] - now
        staying[place] = values[area[here[place]]] - patience * min(busy_for[place], left[place])
    for edge in range(len(pay)):
        value = values[np.uint32(area[np.uint32(there[edge])])]
        going = value - patience * min(busy_after[edge], left[vehicle[edge]])
        weight[edge] = pay[edge] + np.rint((going - staying[vehicle[edge]]) / GRID) * GRID
    return weight
