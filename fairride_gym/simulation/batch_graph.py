"""Which free vehicle can reach which request in time: the edges of one batch."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairride_gym._util.arrays import Floats, Indices, Offsets
from fairride_gym._util.jit import inlined_kernel, inner_kernel, kernel, prefetch
from fairride_gym.data.shortest_paths import UNREACHED
from fairride_gym.data.travel_times import REACH_STEP, TravelTimes
from fairride_gym.matching.graph import Edges
from fairride_gym.simulation.state import World

_PREFETCH_AHEAD = 4  # requests
_CACHE_LINE = 32  # cells of the table
_CHUNK = 16  # edges valued at once. Overshooting costs less than a loop of uneven length.
_BLOCK = 16  # nodes with neighbouring numbers, whose vehicles are lined up together


def find_edges(world: World, batch: slice, tie_seed: int) -> tuple[Offsets, Edges]:
    """The available vehicles, and the edges to them from the requests in `batch`.

    Edges are valued for a direct pickup. With pooling that makes them candidates only, but it
    misses none, because no route reaches a pickup sooner than the direct one.
    """
    network, requests, fleet, _, rules, clock, _ = world
    # Plain arrays, since a kernel takes microseconds to unpack a named tuple.
    where: tuple[Any, ...] = (fleet.node, fleet.at_node, fleet.free_at)
    asked = (requests.origin, requests.duration, requests.passengers, rules.direct_pickup_by)
    limits = (rules.capacity, rules.trip_value, not (rules.pooling or rules.metered))
    when = (batch.start, batch.stop, clock.road_now, network.travel_times, tie_seed)
    vehicles, offsets, neighbour, utility = direct_edges(*(where + asked + limits + when))
    return vehicles, Edges(offsets, neighbour, utility)


@kernel
def direct_edges(
    node: Indices,
    at_node: Floats,
    free_at: Floats,
    origin: Indices,
    duration: Floats,
    passengers: NDArray[np.uint8],
    pickup_by: Floats,
    capacity: int,
    trip_value: float,
    drop_losses: bool,
    first: int,
    last: int,
    now: float,
    times: TravelTimes,
    tie_seed: int,
) -> tuple[Offsets, Offsets, Offsets, Floats]:
    vehicles, first_in = _line_up(node, free_at, now, len(times.to_from), tie_seed)
    where = np.empty(len(vehicles), np.uint32)
    lead = np.empty(len(vehicles))  # until a moving vehicle can change course
    any_moving = False
    for place, vehicle in enumerate(vehicles):
        where[place], lead[place] = node[vehicle], max(at_node[vehicle] - now, 0.0)
        any_moving |= lead[place] > 0

    # Only a stretch of the line-up is near enough to each pickup to be worth looking up.
    n_requests, n_candidates = last - first, np.int64(0)
    limit = np.empty(n_requests)
    span = np.zeros((n_requests + _PREFETCH_AHEAD, 2), np.uint64)
    for row, request in enumerate(range(first, last)):
        limit[row] = pickup_by[request] - now
        if drop_losses:
            limit[row] = min(limit[row], trip_value * duration[request])
        if limit[row] >= 0 and passengers[request] <= capacity:
            rung = int(min(limit[row] / REACH_STEP, times.reach.shape[1] - 1))
            lowest = times.reach[origin[request], rung, 0]
            past_highest = times.reach[origin[request], rung, 1]
            span[row, 0] = first_in[lowest // _BLOCK]
            span[row, 1] = first_in[(past_highest + _BLOCK - 1) // _BLOCK]
            n_candidates += np.int64(span[row, 1] - span[row, 0])

    offsets = np.zeros(n_requests + 1, np.uint32)
    neighbour, utility = np.empty(n_candidates + 1, np.uint32), np.empty(n_candidates + _CHUNK)
    ticks, n_edges = np.zeros(len(vehicles) + _CHUNK, np.int32), np.uint64(0)
    table, row_bytes = np.int64(times.to_from.ctypes.data), times.to_from.strides[0]
    for row, request in enumerate(range(first, last)):
        low, high = span[row + _PREFETCH_AHEAD, 0], span[row + _PREFETCH_AHEAD, 1]
        if low < high:  # the table is far larger than a processor's caches
            _ask_for(table + row_bytes * origin[request + _PREFETCH_AHEAD], where, low, high)

        # First in whole ticks, which is most of the work and twice as fast as in seconds.
        pickup, n_near = np.uint64(origin[request]), np.uint64(0)
        most = np.int32(min(limit[row] / times.tick, UNREACHED))
        for place in range(span[row, 0], span[row, 1]):
            # Always written and only sometimes kept: a branch here would be a coin toss.
            away = np.int32(times.to_from[pickup, where[place]])
            neighbour[n_edges + n_near], ticks[n_near] = place, away
            n_near += np.uint64(away <= most)

        value, longest, offset = trip_value * duration[request], limit[row], n_edges
        if any_moving:
            for index in range(n_near):
                near = neighbour[offset + index]
                empty = lead[near] + ticks[index] * times.tick
                neighbour[n_edges], utility[n_edges] = near, value - empty
                n_edges += np.uint64(empty <= longest)
        else:
            for chunk in range(np.uint64(0), n_near, np.uint64(_CHUNK)):
                for lane in range(_CHUNK):
                    slot = chunk + np.uint64(lane)
                    utility[offset + slot] = value - ticks[slot] * times.tick
            n_edges += n_near
        offsets[row + 1] = n_edges
    return vehicles, offsets, neighbour[:n_edges], utility[:n_edges]


@inner_kernel
def _ask_for(row: int, where: Offsets, low: int, high: int) -> None:
    """Start loading the cells where[low:high] of the table's row at the address `row`."""
    first, last = np.int64(where[low]) - _BLOCK, np.int64(where[high - np.uint64(1)]) + _BLOCK
    if last - first < _CACHE_LINE * np.int64(high - low):
        for cell in range(first, last + _CACHE_LINE, _CACHE_LINE):
            prefetch(row + 2 * cell)
    else:
        for place in range(low, high):
            prefetch(row + 2 * where[place])


@inner_kernel
def _line_up(
    node: Indices, free_at: Floats, now: float, n_nodes: int, tie_seed: int
) -> tuple[Offsets, Offsets]:
    """The available vehicles by block of nodes, and where each block's start among them.

    Each block's vehicles are shuffled, since the order decides ties for a request.
    """
    available = np.empty(len(node), np.uint32)
    n_available = np.uint64(0)
    for vehicle in range(len(node)):
        available[n_available] = vehicle
        n_available += np.uint64(free_at[vehicle] <= now)
    first_in = np.zeros(n_nodes // _BLOCK + 2, np.uint32)
    for vehicle in available[:n_available]:
        first_in[node[vehicle] // _BLOCK + 1] += 1
    for block in range(1, len(first_in)):
        first_in[block] += first_in[block - 1]

    lined_up = np.empty(n_available, np.uint32)
    placed = np.zeros(len(first_in), np.uint32)
    for vehicle in available[:n_available]:
        block = node[vehicle] // _BLOCK
        first, ahead = first_in[block], placed[block]
        placed[block] += 1
        slot = first + np.int64(_uniform(tie_seed + vehicle) * (ahead + 1))
        lined_up[first + ahead] = lined_up[slot]
        lined_up[slot] = vehicle
    return lined_up, first_in


@inlined_kernel
def _uniform(counter: int) -> float:
    """A number in [0, 1) that depends on `counter` alone (SplitMix64's mixing)."""
    bits = np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(bits >> np.uint64(11)) * 2.0**-53


@kernel
def in_scope(
    vehicles: Offsets, edge_vehicle: Offsets, standing: Floats, keep_all: bool
) -> tuple[Offsets, Floats, int]:
    """The vehicles whose fairness counts, their standing, and how many have an edge.

    Unless `keep_all`, only those count, and `edge_vehicle` is renumbered in place to suit.
    """
    number = np.zeros(len(vehicles), np.uint32)
    for place in edge_vehicle:
        number[place] = 1
    kept, kept_standing = np.empty(len(vehicles), np.uint32), np.empty(len(vehicles))
    n_kept, n_reachable = np.uint64(0), 0
    for place in range(len(vehicles)):
        reachable, number[place] = number[place], n_kept
        kept[n_kept], kept_standing[n_kept] = vehicles[place], standing[vehicles[place]]
        n_kept += reachable | np.uint32(keep_all)
        n_reachable += reachable
    if n_kept < len(vehicles):
        for edge in range(len(edge_vehicle)):
            edge_vehicle[edge] = number[edge_vehicle[edge]]
    return kept[:n_kept], kept_standing[:n_kept], n_reachable
