"""Lookahead by values that a network predicts from each area's surroundings, in any city.

The network renews its table of values whenever the features are new. In between and on top of it,
each area has a *correction*, which follows how much better it does than the table says.
"""

import numpy as np

from fairride_gym._util.arrays import Floats, Indices, Positions, Singles
from fairride_gym._util.jit import inlined_kernel, kernel
from fairride_gym._util.numerics import GRID
from fairride_gym._util.portable import decay
from fairride_gym.matching.graph import edges_of
from fairride_gym.simulation import choosing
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

KNOBS = np.array([60.0, 120.0, 0.07, 900.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0])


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
        if self._surroundings.are_new:
            now = self._predicted_at = state.batch.now
            left = state.rules.length - now
            inputs = inputs_of(self._surroundings.features, now, left)
            self._predicted = predict(inputs, curves_of(left), *self._network)
        areas = self._surroundings.areas
        table = (self._predicted, self._predicted_at, self._corrections)
        self.prospects = _weigh(state, areas.of_node, *table, KNOBS)
        choosing.find_efficient(state)
        _correct(state, areas.of_node, areas.seconds_from_centres, areas.neighbours, *table, KNOBS)

    def values(self) -> Floats:
        """(areas,) what a free vehicle in each goes on to earn, in seconds of pay."""
        values: Floats = self._predicted[0] + self._corrections
        return values


@inlined_kernel
def _later(
    predicted: Floats,
    corrections: Floats,
    area: int | np.integer,
    age: float,
    seconds: float,
    left: float,
    fade: float,
) -> float:
    position = (age + seconds) * (1 / KNOT_SECONDS)
    knot = min(np.uint32(position), np.uint32(N_KNOTS - 2))
    before = predicted[knot, area]
    value = before + (position - knot) * (predicted[knot + np.uint32(1), area] - before)
    share = max(1 - seconds * fade, 0.0)
    return max(value + corrections[area] * share * share, 0.0) * (seconds <= left)


@kernel
def _weigh(
    state: State,
    area: Indices,
    predicted: Floats,
    predicted_at: float,
    corrections: Floats,
    knobs: Floats,
) -> Floats:
    batch, rules = state.batch, state.rules
    offsets, vehicle, pay, _ = batch.edges
    there, _, busy_after, _ = batch.routes
    here, busy = under_way(state)
    age = batch.now - predicted_at
    left = rules.length - batch.now
    wait = max(rules.period, knobs[1])
    fade = 0.4 / knobs[3]
    unit = rules.second_worth

    forecast = np.empty(len(here))
    for row in range(len(here)):
        later = _later(
            predicted,
            corrections,
            area[here[row]],
            age,
            max(busy[row], wait) + knobs[6] * min(busy[row], wait),
            left,
            fade,
        )
        forecast[row] = np.rint(unit * later / GRID) * GRID
    weight = np.empty(len(pay))
    for row, bonus in enumerate(batch.bonus):
        bonus += unit * (knobs[0] + knobs[5] * (not batch.waits[row]))
        for edge in edges_of(row, offsets):
            goal = np.uint32(area[np.uint32(there[edge])])
            later = _later(predicted, corrections, goal, age, busy_after[edge], left, fade)
            total = np.rint((pay[edge] + bonus + unit * later) / GRID) * GRID
            weight[edge] = total - forecast[vehicle[edge]]
    set_weights(state, weight, forecast)
    fleet = state.fleet
    prospects = np.empty(len(fleet.node))
    for each in range(len(prospects)):
        seconds = max(
            (fleet.last_drop_off[each] - batch.road_now) * state.periods.traffic[batch.period], wait
        )
        prospects[each] = fleet.earnings[each] + unit * _later(
            predicted, corrections, area[fleet.node[each]], age, seconds, left, fade
        )
    return prospects


@kernel
def _correct(
    state: State,
    area: Indices,
    seconds_from_centres: Singles,
    neighbours: Positions,
    predicted: Floats,
    predicted_at: float,
    corrections: Floats,
    knobs: Floats,
) -> None:
    batch, rules, fleet, requests, terms = (
        state.batch,
        state.rules,
        state.fleet,
        state.requests,
        state.terms,
    )
    n_areas = len(corrections)
    age = batch.now - predicted_at
    left = rules.length - batch.now
    wait = max(rules.period, knobs[1])
    fade = 0.4 / knobs[3]
    unit = rules.second_worth
    traffic = state.periods.traffic[batch.period]
    best = np.zeros(n_areas, np.float32)
    prices = batch.optimum.requests.price
    if knobs[4]:
        for row, request in enumerate(batch.requests):
            ride = terms.direct_ride[request]
            margin = (
                terms.quote[request] - rules.driving_cost * ride + batch.bonus[row] - prices[row]
            )
            goal = area[requests.destination[request]]
            later = _later(predicted, corrections, goal, age, ride, left, fade)
            slope = (
                later - _later(predicted, corrections, goal, age, ride + 120, left, fade)
            ) / 120
            at_the_door = np.float32(
                margin / unit + knobs[0] + knobs[5] * (not batch.waits[row]) + later
            )
            reach = np.float32(terms.direct_pickup_by[request] - batch.road_now)
            per_second = np.float32(
                ((rules.empty_cost + rules.driving_cost) / unit + slope) * traffic
            )
            pickup = np.uint32(requests.origin[request])
            for centre in range(n_areas):
                approach = seconds_from_centres[pickup, centre]
                gain = at_the_door - per_second * approach
                best[centre] = gain if (approach <= reach) & (gain > best[centre]) else best[centre]
    total = np.zeros(n_areas)
    count = np.zeros(n_areas)
    for vehicle in batch.available:
        count[area[fleet.node[vehicle]]] += fleet.last_drop_off[vehicle] <= batch.road_now
    prices = batch.optimum.vehicles.price
    for row, vehicle in enumerate(batch.vehicles):
        total[area[fleet.node[vehicle]]] += prices[row] * (
            fleet.last_drop_off[vehicle] <= batch.road_now
        )
    rate = min(knobs[2] * rules.period / 30, 1.0)
    kept = decay(rules.period / knobs[3])
    for each in range(n_areas):
        now = _later(predicted, corrections, each, age, 0.0, left, fade)
        waited = _later(predicted, corrections, each, age, rules.period, left, fade)
        if count[each]:
            sample = max(
                waited,
                _later(predicted, corrections, each, age, wait, left, fade)
                + total[each] / count[each] / unit,
            )
            error = sample - now
        else:
            error = knobs[4] * (max(waited, best[each]) - now)
        corrections[each] = kept * (corrections[each] + rate * (error + knobs[7]))
        total[each] = count[each] = 0.0
    if knobs[8]:
        for pair in range(len(neighbours)):
            own, beside = np.uint64(neighbours[pair, 0]), np.uint64(neighbours[pair, 1])
            total[own] += corrections[beside] - corrections[own]
            count[own] += 1
        for each in range(n_areas):
            corrections[each] += knobs[8] * total[each] / max(count[each], 1.0)
