"""Lookahead: a trip is also worth where and when it leaves the vehicle free.

Each area has a value: what a free vehicle there goes on to earn. The values start at 0, and are
learned during the episode from the prices of the batches so far. See docs/dispatchers.md.
"""

import functools
import math

import numpy as np

from fairride_gym._util.arrays import Floats, Indices, Positions, Singles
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
    """An edge weighs its pay, plus the change in what its vehicle is expected to earn later.

    Without the request, the vehicle would be free where it is, after its trip and a wait.
    With it, the vehicle is free at the drop-off.
    """
    batch = state.batch
    rules = state.rules
    shift_end = state.roster.end
    offsets, vehicle_row, pay, _ = batch.edges
    there, _, busy_after, _ = batch.routes
    here, seconds = under_way(state)
    now = batch.now
    wait = max(rules.period, WAIT)

    forecast = np.empty(len(here))
    time_left = np.empty(len(here))
    for row, vehicle in enumerate(batch.vehicles):
        time_left[row] = shift_end[vehicle] - now
        share = _share_left(seconds[row] / (1 + rules.pooling) + wait, fading, time_left[row])
        forecast[row] = np.rint(values[area[here[row]]] * share / GRID) * GRID

    weight = np.empty(len(pay))
    for row, bonus in enumerate(batch.bonus):
        for edge in edges_of(row, offsets):
            value = values[np.uint32(area[np.uint32(there[edge])])]
            later = value * _share_left(busy_after[edge], fading, time_left[vehicle_row[edge]])
            total = np.rint((pay[edge] + bonus + later) / GRID) * GRID
            weight[edge] = total - forecast[vehicle_row[edge]]
    set_weights(state, weight, forecast)


@kernel
def learn(
    state: State,
    values: Floats,
    area: Indices,
    fading: Floats,
    seconds_from_centres: Singles,
    neighbours: Positions,
) -> None:
    """A temporal-difference step on each area's value, then a pull toward its neighbours'.

    An area's *surplus* is what one more vehicle there would have gained in this batch: the mean
    price of its available vehicles or, if it has none, a newcomer's gain.
    """
    batch = state.batch
    node = state.fleet.node
    period = state.rules.period
    surplus_if_empty = _gain_of_a_newcomer(state, values, area, fading, seconds_from_centres)
    total = np.zeros(len(values))
    count = np.zeros(len(values))
    prices = batch.optimum.vehicles.price
    for vehicle in batch.available:  # one without an edge has a price of 0
        count[area[node[vehicle]]] += 1
    for row, vehicle in enumerate(batch.vehicles):
        total[area[node[vehicle]]] += prices[row]
    for each in range(len(values)):
        surplus = total[each] / count[each] if count[each] else surplus_if_empty[each]
        values[each] += _LEARNING_RATE * (surplus - min(period / HORIZON, 1.0) * values[each])
    blend(values, neighbours, min(period / _BLENDING_SECONDS, 0.5))


@inner_kernel
def blend(values: Floats, neighbours: Positions, share: float) -> None:
    """Move each area's value by this share of the way to its neighbours' mean."""
    total = np.zeros(len(values))
    count = np.zeros(len(values))
    for pair in range(len(neighbours)):
        own = np.uint64(neighbours[pair, 0])
        beside = np.uint64(neighbours[pair, 1])
        total[own] += values[beside] - values[own]
        count[own] += 1
    for each in range(len(values)):
        values[each] += share * total[each] / max(count[each], 1.0)


@inner_kernel
def _gain_of_a_newcomer(
    state: State, values: Floats, area: Indices, fading: Floats, seconds_from_centres: Singles
) -> Floats:
    """(areas,) the most that a vehicle at each centre could gain by outbidding for a request."""
    batch = state.batch
    rules = state.rules
    requests = state.requests
    terms = state.terms
    prices = batch.optimum.requests.price
    time_left = rules.length - batch.now
    traffic = state.periods.traffic[batch.number]
    worth = np.empty(len(prices))
    cost = np.empty(len(prices))
    for row, request in enumerate(batch.requests):
        ride = terms.direct_ride[request]
        margin = terms.quote[request] - rules.driving_cost * ride + batch.bonus[row] - prices[row]
        later = values[area[requests.destination[request]]] * _share_left(ride, fading, time_left)
        worth[row] = margin + later
        # `later` fades during the approach too.
        cost[row] = (rules.empty_cost + rules.driving_cost + later / HORIZON) * traffic
    best = best_bids(state, worth, cost, seconds_from_centres)

    surplus = np.empty(len(values))
    if_waiting = _share_left(max(rules.period, WAIT), fading, time_left)
    for centre in range(len(values)):
        surplus[centre] = max(best[centre] - values[centre] * if_waiting, 0.0)
    return surplus


@inner_kernel
def best_bids(state: State, worth: Floats, cost: Floats, seconds_from_centres: Singles) -> Singles:
    """(areas,) the most that any request in reach is worth to a vehicle at each centre, or 0.

    Each request has a `worth` at its pickup, and a `cost` for each road second of the way there.
    """
    ids = state.batch.requests
    now = state.batch.road_now
    origin = state.requests.origin
    pickup_by = state.terms.direct_pickup_by
    best = np.zeros(seconds_from_centres.shape[1], np.float32)
    table = np.int64(seconds_from_centres.ctypes.data)
    row_bytes = seconds_from_centres.strides[0]
    for row, request in enumerate(ids):
        for offset in range(0, row_bytes, 64):  # waiting for memory would be half of the time
            prefetch(table + row_bytes * origin[ids[min(row + 3, len(ids) - 1)]] + offset)
        at_the_door = np.float32(worth[row])
        per_second = np.float32(cost[row])
        reach = np.float32(pickup_by[request] - now)
        pickup = np.uint32(origin[request])
        for centre in range(len(best)):
            approach = seconds_from_centres[pickup, centre]
            gain = at_the_door - per_second * approach
            best[centre] = gain if (approach <= reach) & (gain > best[centre]) else best[centre]
    return best


@inlined_kernel
def _share_left(seconds: float, fading: Floats, time_left: float) -> float:
    """The share of an area's value that a vehicle gets if it is free there after `seconds`."""
    on_arrival = fading[np.uint32(min(seconds, time_left))]
    share: float = on_arrival - fading[np.uint32(time_left + OVERTIME)]
    return share * (seconds <= time_left)
