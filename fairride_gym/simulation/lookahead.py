"""Lookahead: a trip is also worth where and when it leaves the vehicle free.

Each area has a value: what a free vehicle there goes on to earn. The values start at 0, and are
learned during the episode from the prices of the batches so far. See docs/dispatchers.md.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from fairride_gym._util.arrays import Floats, Indices, Offsets
from fairride_gym._util.jit import inlined_kernel, kernel, prefetch
from fairride_gym._util.numerics import GRID, to_leading_bits
from fairride_gym.config import Config
from fairride_gym.data.areas import Areas, split_into_areas
from fairride_gym.matching.solvers import Solved, Weights
from fairride_gym.simulation.pay import Pay
from fairride_gym.simulation.pooling import SharedRides
from fairride_gym.simulation.roster import Roster
from fairride_gym.simulation.single_ride import SingleRides
from fairride_gym.simulation.state import World
from fairride_gym.simulation.valuation import Offer

N_AREAS = 256
HORIZON = 2000.0  # seconds in which the worth of being free fades to 1 / e
OVERTIME = 200.0  # seconds that the last trip, which is paid in full, runs past the end
WAIT = 120.0  # seconds that a vehicle is taken to stand if it gets no request now
_LEARNING_RATE = 0.5
_BLENDING_SECONDS = 400.0  # in which an area's value moves to its neighbours' mean


class Lookahead:
    def __init__(
        self,
        world: World,
        riding: SingleRides | SharedRides,
        roster: Roster,
        pay: Pay,
        config: Config,
    ) -> None:
        self._world, self._riding, self._config = world, riding, config
        self._shift_end, self._approach_cost = roster.end, pay.empty_cost + pay.driving_cost
        self._pay_at_the_door = pay.quotes - pay.driving_cost * world.direct_rides
        self._values = np.zeros(len(self._areas))

    @property
    def _areas(self) -> Areas:
        return split_into_areas(self._world.network, N_AREAS)

    def value_of_nodes(self) -> Floats:
        return self._values.take(self._areas.of_node)

    def solve(self, offer: Offer) -> Solved:
        """Match on each edge's pay plus the change in its vehicle's prospects, and learn."""
        config, areas = self._config, self._areas
        _, requests, fleet, _, rules, clock, direct_rides = self._world
        left, wait = config.length - offer.now, max(config.period, WAIT)
        future = (self._values, areas.of_node, _fading(math.ceil(config.length)))

        here, _, busy_for, _ = self._riding.under_way(offer.vehicles)
        there, _, busy_after, _ = offer.routes
        edges = offer.instance._by_request.neighbour, offer.worth, there, busy_after
        shifts = offer.vehicles, self._shift_end, offer.now
        weights = _weigh(*edges, here, busy_for, *shifts, wait, *future)
        solved = Solved(offer.instance, Weights(*weights))

        vehicle_prices, request_prices = solved.prices
        rows = slice(offer.first_request, offer.first_request + len(request_prices))
        slack = rules.direct_pickup_by[rows] - clock.road_now
        trips = (requests.origin[rows], requests.destination[rows], direct_rides[rows], slack)
        margin = self._pay_at_the_door[rows] + offer.bonus - request_prices
        roads = areas._seconds_from_centres, clock.factor(offer.now), self._approach_cost
        surplus = _gain_of_a_newcomer(*trips, margin, *roads, wait, *future, left)
        present = (offer.available, offer.vehicles, vehicle_prices, fleet.node, areas.of_node)
        _learn(self._values, surplus, *present, areas.neighbours, config.period)
        return solved


@functools.lru_cache(maxsize=4)
def _fading(seconds: int) -> Floats:
    """exp(−t / HORIZON) for each whole second t."""
    return to_leading_bits(np.exp(-np.arange(seconds + OVERTIME + 2) / HORIZON))


@inlined_kernel
def _share_left(seconds: float, fading: Floats, left: float) -> float:
    """The share of an area's value that a vehicle gets if it is free there after `seconds`."""
    share: float = fading[np.uint32(min(seconds, left))] - fading[np.uint32(left + OVERTIME)]
    return share * (seconds <= left)


@kernel
def _weigh(
    vehicle: Offsets,
    pay: Floats,
    there: Indices,
    busy_after: Floats,
    here: Indices,
    busy_for: Floats,
    vehicles: Offsets,
    shift_end: Floats,
    now: float,
    wait: float,
    values: Floats,
    area: Indices,
    fading: Floats,
) -> tuple[Floats, Floats]:
    """The fields of `Weights`."""
    waiting, left, weight = np.empty(len(here)), np.empty(len(here)), np.empty(len(pay))
    for place in range(len(here)):
        left[place] = shift_end[vehicles[place]] - now
        share = _share_left(busy_for[place] + wait, fading, left[place])
        waiting[place] = np.rint(values[area[here[place]]] * share / GRID) * GRID
    for edge in range(len(pay)):
        value = values[np.uint32(area[np.uint32(there[edge])])]
        later = value * _share_left(busy_after[edge], fading, left[vehicle[edge]])
        weight[edge] = np.rint((pay[edge] + later) / GRID) * GRID - waiting[vehicle[edge]]
    return weight, waiting


@kernel
def _gain_of_a_newcomer(
    origin: Indices,
    destination: Indices,
    duration: Floats,
    slack: Floats,
    margin: Floats,
    seconds_from_centres: NDArray[np.float32],
    traffic: float,
    approach_cost: float,
    wait: float,
    values: Floats,
    area: Indices,
    fading: Floats,
    left: float,
) -> Floats:
    """(areas,) the most that a vehicle at each centre could gain by outbidding for a request."""
    best = np.zeros(len(values), np.float32)
    table, row_bytes = np.int64(seconds_from_centres.ctypes.data), seconds_from_centres.strides[0]
    for row in range(len(origin)):
        for offset in range(0, row_bytes, 64):  # waiting for memory would be half of the time
            prefetch(table + row_bytes * origin[min(row + 3, len(origin) - 1)] + offset)
        later = values[area[destination[row]]] * _share_left(duration[row], fading, left)
        at_the_door, reach = np.float32(margin[row] + later), np.float32(slack[row])
        per_second = np.float32((approach_cost + later / HORIZON) * traffic)  # `later` fades too
        approach = seconds_from_centres[origin[row]]
        for centre in range(len(values)):
            gain = at_the_door - per_second * approach[centre]
            better = (approach[centre] <= reach) & (gain > best[centre])
            best[centre] = gain if better else best[centre]
    surplus: Floats = np.maximum(best - values * _share_left(wait, fading, left), 0.0)
    return surplus


@kernel
def _learn(
    values: Floats,
    surplus_if_empty: Floats,
    available: Offsets,
    vehicles: Offsets,
    prices: Floats,
    node: Indices,
    area: Indices,
    neighbours: NDArray[np.int64],
    period: float,
) -> None:
    """A temporal-difference step on each area's value, then a pull toward its neighbours'."""
    total, count = np.zeros(len(values)), np.zeros(len(values))
    for vehicle in available:  # one without an edge has a price of 0
        count[area[node[vehicle]]] += 1
    for place, vehicle in enumerate(vehicles):
        total[area[node[vehicle]]] += prices[place]
    for each in range(len(values)):
        surplus = total[each] / count[each] if count[each] else surplus_if_empty[each]
        values[each] += _LEARNING_RATE * (surplus - min(period / HORIZON, 1.0) * values[each])

    total[:], count[:] = 0.0, 0.0
    for pair in range(len(neighbours)):
        total[neighbours[pair, 0]] += values[neighbours[pair, 1]] - values[neighbours[pair, 0]]
        count[neighbours[pair, 0]] += 1
    values += min(period / _BLENDING_SECONDS, 0.5) * total / np.maximum(count, 1.0)
