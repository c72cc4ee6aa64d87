"""Lookahead: a trip is also worth where and when it leaves the vehicle free.

Each area has a value: what a free vehicle there goes on to earn. The values start at 0, and are
learned during the episode from the prices of the batches so far. See docs/dispatchers.md.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from fairride_gym._util.arrays import Floats, Indices
from fairride_gym._util.jit import inlined_kernel, inner_kernel, kernel, prefetch
from fairride_gym._util.numerics import GRID, to_leading_bits
from fairride_gym.matching.graph import edges_of
from fairride_gym.simulation.pricing import under_way
from fairride_gym.simulation.state import State
from fairride_gym.simulation.weighing import set_weights

N_AREAS = 256
HORIZON = 2000.0  # seconds in which the worth of being free fades to 1 / e
OVERTIME = 200.0  # seconds that the last trip, which is paid in full, runs past the end
WAIT = 120.0  # seconds that a vehicle is taken to stand if it gets no request now
_LEARNING_RATE = 0.5
_BLENDING_SECONDS = 400.0  # in which an area's value moves to its neighbours' mean


@functools.lru_cache(maxsize=4)
def fading_over(length: float) -> Floats:
    """exp(−t / HORIZON) for each whole second t of an episode."""
    return to_leading_bits(np.exp(-np.arange(math.ceil(length) + OVERTIME + 2) / HORIZON))


@kernel
def weigh(state: State, values: Floats, area: Indices, fading: Floats) -> None:
    """An edge weighs its pay, plus the change in what its vehicle is expected to earn later."""
    batch, rules, shift_end = state.batch, state.rules, state.roster.end
    (offsets, vehicle, pay, _), (there, _, busy_after, _) = batch.edges, batch.routes
    (here, seconds), now, wait = under_way(state), batch.now, max(rules.period, WAIT)
    forecast, left, weight = np.empty(len(here)), np.empty(len(here)), np.empty(len(pay))
    for row, each in enumerate(batch.vehicles):
        left[row] = shift_end[each] - now
        share = _share_left(seconds[row] / (1 + rules.pooling) + wait, fading, left[row])
        forecast[row] = np.rint(values[area[here[row]]] * share / GRID) * GRID
    for row, bonus in enumerate(batch.bonus):
        for edge in edges_of(row, offsets):
            value = values[np.uint32(area[np.uint32(there[edge])])]
            later = value * _share_left(busy_after[edge], fading, left[vehicle[edge]])
            total = np.rint((pay[edge] + bonus + later) / GRID) * GRID
            weight[edge] = total - forecast[vehicle[edge]]
    set_weights(state, weight, forecast)


@kernel
def learn(
    state: State,
    values: Floats,
    area: Indices,
    fading: Floats,
    seconds_from_centres: NDArray[np.float32],
    neighbours: NDArray[np.int64],
) -> None:
    """A temporal-difference step on each area's value, then a pull toward its neighbours'."""
    batch, node, period = state.batch, state.fleet.node, state.rules.period
    surplus_if_empty = _gain_of_a_newcomer(state, values, area, fading, seconds_from_centres)
    total, count = np.zeros(len(values)), np.zeros(len(values))
    prices = batch.optimum.vehicles.price
    for vehicle in batch.available:  # one without an edge has a price of 0
        count[area[node[vehicle]]] += 1
    for row, vehicle in enumerate(batch.vehicles):
        total[area[node[vehicle]]] += prices[row]
    for each in range(len(values)):
        surplus = total[each] / count[each] if count[each] else surplus_if_empty[each]
        values[each] += _LEARNING_RATE * (surplus - min(period / HORIZON, 1.0) * values[each])
        total[each] = count[each] = 0.0

    for pair in range(len(neighbours)):
        own, beside = np.uint64(neighbours[pair, 0]), np.uint64(neighbours[pair, 1])
        total[own] += values[beside] - values[own]
        count[own] += 1
    for each in range(len(values)):
        values[each] += min(period / _BLENDING_SECONDS, 0.5) * total[each] / max(count[each], 1.0)


@inner_kernel
def _gain_of_a_newcomer(
    state: State,
    values: Floats,
    area: Indices,
    fading: Floats,
    seconds_from_centres: NDArray[np.float32],
) -> Floats:
    """(areas,) the most that a vehicle at each centre could gain by outbidding for a request."""
    batch, rules, requests, terms = state.batch, state.rules, state.requests, state.terms
    ids, bonus, prices = batch.requests, batch.bonus, batch.optimum.requests.price
    left, traffic = rules.length - batch.now, state.periods.traffic[batch.period]
    best, now = np.zeros(len(values), np.float32), batch.road_now
    table, row_bytes = np.int64(seconds_from_centres.ctypes.data), seconds_from_centres.strides[0]
    for row, request in enumerate(ids):
        for offset in range(0, row_bytes, 64):  # waiting for memory would be half of the time
            prefetch(table + row_bytes * requests.origin[ids[min(row + 3, len(ids) - 1)]] + offset)
        ride = terms.direct_ride[request]
        margin = terms.quote[request] - rules.driving_cost * ride + bonus[row] - prices[row]
        later = values[area[requests.destination[request]]] * _share_left(ride, fading, left)
        at_the_door = np.float32(margin + later)
        reach, pickup = np.float32(terms.direct_pickup_by[request] - now), requests.origin[request]
        # `later` fades during the approach too.
        per_second = np.float32((rules.empty_cost + rules.driving_cost + later / HORIZON) * traffic)
        for centre in range(len(values)):
            approach = seconds_from_centres[np.uint32(pickup), centre]
            gain = at_the_door - per_second * approach
            best[centre] = gain if (approach <= reach) & (gain > best[centre]) else best[centre]
    surplus, if_waiting = np.empty(len(values)), _share_left(max(rules.period, WAIT), fading, left)
    for centre in range(len(values)):
        surplus[centre] = max(best[centre] - values[centre] * if_waiting, 0.0)
    return surplus


@inlined_kernel
def _share_left(seconds: float, fading: Floats, left: float) -> float:
    """The share of an area's value that a vehicle gets if it is free there after `seconds`."""
    share: float = fading[np.uint32(min(seconds, left))] - fading[np.uint32(left + OVERTIME)]
    return share * (seconds <= left)
