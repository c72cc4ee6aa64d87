"""Lookahead by values that a network predicts from each area's surroundings, in any city.

The network renews its table of values whenever the surroundings' features are new. On top of the
table, each area has a *correction*, which follows how much better it does than the table says.
Values are in seconds of pay, whatever the pay is counted in.

The constants were tuned together, on generated training and validation cities. They are part of
the dynamics, as the network's weights are.
"""

from typing import NamedTuple

import numpy as np

from fairride_gym._util.arrays import Floats, Indices, Positions, Singles
from fairride_gym._util.jit import inner_kernel, kernel
from fairride_gym._util.numerics import GRID
from fairride_gym._util.portable import decay
from fairride_gym.matching.graph import edges_of
from fairride_gym.simulation import choosing
from fairride_gym.simulation.lookahead import best_bids, blend
from fairride_gym.simulation.pricing import under_way
from fairride_gym.simulation.state import State
from fairride_gym.simulation.surroundings import Surroundings
from fairride_gym.simulation.value_network import (
    KNOT_SECONDS,
    N_KNOTS,
    ValueNetwork,
    curves_of,
    inputs_of,
    predict,
)
from fairride_gym.simulation.weighing import set_weights

RIDER_BONUS = 30.0  # seconds of pay that any served rider counts for, or short trips are shunned
# A request that is lost unless it is served now counts for more, and most if vehicles are to spare.
LAST_CHANCE_BONUS = (30.0, 300.0)  # with no idle vehicle, and with `MANY_IDLE` of the fleet or more
MANY_IDLE = 0.4
WAIT = 90.0  # seconds that a standing vehicle is taken to wait if it gets no request now
_LEARNING_SECONDS = 300.0  # in which a correction takes up a lasting error
_FORGETTING_SECONDS = 900.0  # in which it fades to 1 / e
_BLENDING_SECONDS = 200.0  # in which it moves to its neighbours' mean
_REACH_SECONDS = (
    2250.0  # it counts less for a vehicle that is free later, and not at all after this
)


class _Table(NamedTuple):
    """All that `_later` needs, in this period."""

    predicted: Floats  # (knots, areas)
    corrections: Floats  # (areas,)
    age: float  # seconds since the prediction
    time_left: float


class LearnedLookahead:
    """One episode's values. Call `weigh` once in each period, after `surroundings` is updated."""

    def __init__(self, network: ValueNetwork, surroundings: Surroundings) -> None:
        self._network = network
        self._surroundings = surroundings
        n_areas = len(surroundings.areas)
        self._predicted = np.zeros((N_KNOTS, n_areas))
        self._predicted_at = 0.0
        self._corrections = np.zeros(n_areas)

    def weigh(self, state: State) -> None:
        """Weigh the batch, and correct the values by the prices of its most efficient matching."""
        if self._surroundings.are_new:
            now = state.batch.now
            time_left = state.rules.length - now
            inputs = inputs_of(self._surroundings.features, now, time_left)
            self._predicted = predict(inputs, curves_of(time_left), *self._network)
            self._predicted_at = now
        areas = self._surroundings.areas
        values = (self._predicted, self._predicted_at, self._corrections)
        _weigh(state, *values, areas.of_node)
        choosing.find_efficient(state)
        _correct(state, *values, areas.of_node, areas.seconds_from_centres, areas.neighbours)

    def values(self) -> Floats:
        """(areas,) what a free vehicle in each goes on to earn."""
        values: Floats = self._predicted[0] + self._corrections
        return values


@kernel
def _weigh(
    state: State, predicted: Floats, predicted_at: float, corrections: Floats, area: Indices
) -> None:
    """An edge weighs its pay and the bonuses, plus the change in what its vehicle earns later."""
    batch = state.batch
    rules = state.rules
    table = _Table(predicted, corrections, batch.now - predicted_at, rules.length - batch.now)
    offsets, vehicle_row, pay, _ = batch.edges
    busy_after = batch.routes.busy_seconds
    here, busy = under_way(state)

    forecast = np.empty(len(here))
    for row in range(len(here)):
        # A vehicle that still has a rider loses nothing by being left for a later batch.
        wait = WAIT - busy[row] if busy[row] < WAIT else busy[row] - WAIT
        later = _later(table, np.uint32(area[here[row]]), max(wait, rules.period))
        forecast[row] = np.rint(rules.second_worth * later / GRID) * GRID

    weight = np.empty(len(pay))
    for row, bonus in enumerate(_bonuses(state)):
        goal = np.uint32(area[state.requests.destination[batch.requests[row]]])
        for edge in edges_of(row, offsets):
            later = _later(table, goal, busy_after[edge])
            weight[edge] = pay[edge] + bonus + rules.second_worth * later
    for edge in range(len(weight)):  # apart, so that it is vectorised
        weight[edge] = np.rint(weight[edge] / GRID) * GRID - forecast[vehicle_row[edge]]
    set_weights(state, weight, forecast)


@kernel
def _correct(
    state: State,
    predicted: Floats,
    predicted_at: float,
    corrections: Floats,
    area: Indices,
    seconds_from_centres: Singles,
    neighbours: Positions,
) -> None:
    """Move each area's value toward what a free vehicle there could have had in this batch.

    Where vehicles stand, that is their forecast plus their mean price. Elsewhere it is a
    newcomer's best bid. In both cases the vehicle could also wait for the next batch.
    """
    batch = state.batch
    rules = state.rules
    fleet = state.fleet
    table = _Table(predicted, corrections, batch.now - predicted_at, rules.length - batch.now)
    best_bid = _bids_of_a_newcomer(state, table, area, seconds_from_centres)
    n_standing = np.zeros(len(corrections))
    for vehicle in batch.available:  # one without an edge has a price of 0
        n_standing[area[fleet.node[vehicle]]] += fleet.last_drop_off[vehicle] <= batch.road_now
    prices = np.zeros(len(corrections))
    for row, vehicle in enumerate(batch.vehicles):
        if fleet.last_drop_off[vehicle] <= batch.road_now:
            prices[area[fleet.node[vehicle]]] += batch.optimum.vehicles.price[row]

    rate = min(rules.period / _LEARNING_SECONDS, 1.0)
    kept = decay(rules.period / _FORGETTING_SECONDS)
    for each in range(np.uint32(len(corrections))):
        found = float(best_bid[each])
        if n_standing[each]:
            price = prices[each] / n_standing[each] / rules.second_worth
            found = _later(table, each, max(WAIT, rules.period)) + price
        error = max(found, _later(table, each, rules.period)) - _later(table, each, 0.0)
        corrections[each] = kept * (corrections[each] + rate * error)
    blend(corrections, neighbours, min(rules.period / _BLENDING_SECONDS, 0.5))


@inner_kernel
def _bids_of_a_newcomer(
    state: State, table: _Table, area: Indices, seconds_from_centres: Singles
) -> Singles:
    """(areas,) the most that a vehicle at each centre could have by outbidding for a request."""
    batch = state.batch
    rules = state.rules
    prices = batch.optimum.requests.price
    traffic = state.periods.traffic[batch.number]
    cost_of_driving = (rules.empty_cost + rules.driving_cost) / rules.second_worth
    bonuses = _bonuses(state)
    worth = np.empty(len(prices))
    cost = np.empty(len(prices))
    for row, request in enumerate(batch.requests):
        ride = state.terms.direct_ride[request]
        pay = state.terms.quote[request] - rules.driving_cost * ride
        goal = np.uint32(area[state.requests.destination[request]])
        later = _later(table, goal, ride)
        worth[row] = (pay + bonuses[row] - prices[row]) / rules.second_worth + later
        cost_of_time = (later - _later(table, goal, ride + KNOT_SECONDS)) / KNOT_SECONDS
        cost[row] = (cost_of_driving + cost_of_time) * traffic
    return best_bids(state, worth, cost, seconds_from_centres)


@inner_kernel
def _bonuses(state: State) -> Floats:
    """(request rows,) what serving each counts for beside its pay. No driver is paid it."""
    batch = state.batch
    last_drop_off = state.fleet.last_drop_off
    n_idle = 0
    for vehicle in batch.available:
        n_idle += last_drop_off[vehicle] <= batch.road_now
    least, most = LAST_CHANCE_BONUS
    last_chance = least + (most - least) * min(n_idle / len(last_drop_off) / MANY_IDLE, 1.0)
    if state.rules.max_queue <= state.rules.period:  # none can wait, so none is more urgent
        last_chance = least
    bonuses = np.empty(len(batch.bonus))
    for row, waits in enumerate(batch.waits):
        seconds = RIDER_BONUS + (0.0 if waits else last_chance)
        bonuses[row] = batch.bonus[row] + state.rules.second_worth * seconds
    return bonuses


@inner_kernel
def _later(table: _Table, area: int | np.uint32, seconds: float) -> float:
    """What a vehicle goes on to earn if it is free in this area after so many seconds.

    The table is straight between its knots, and goes straight on after the last.
    """
    position = (table.age + seconds) * (1 / KNOT_SECONDS)
    start = min(np.floor(position), N_KNOTS - 2)
    knot = np.uint32(np.int32(start))
    before = table.predicted[knot, area]
    after = table.predicted[knot + np.uint32(1), area]
    nearness = max(1 - seconds * (1 / _REACH_SECONDS), 0.0)
    value = before + (position - start) * (after - before) + table.corrections[area] * nearness**2
    return float(max(value, 0.0) * (seconds <= table.time_left))
