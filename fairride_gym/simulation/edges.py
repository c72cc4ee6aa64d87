"""Which available vehicle can reach which request in time, and whose fairness counts."""

import numpy as np

from fairride_gym._util.arrays import Floats, Indices, Offsets
from fairride_gym._util.jit import inlined_kernel, inner_kernel, prefetch
from fairride_gym._util.stages import stage
from fairride_gym.data.shortest_paths import UNREACHED
from fairride_gym.data.travel_times import REACH_STEP
from fairride_gym.matching.graph import Edges
from fairride_gym.simulation.state import State

_PREFETCH_AHEAD = 4  # requests
_CACHE_LINE = 32  # cells of the table
_CHUNK = 16  # edges valued at once. Overshooting costs less than a loop of uneven length.
_BLOCK = 16  # nodes with neighbouring numbers, whose vehicles are lined up together


@stage
def find_edges(state: State) -> None:
    """The available vehicles, and the edges to them, with the paper's pay for a direct pickup.

    With pooling they are candidates only, but none is missed, because no route reaches a pickup
    sooner than the direct one.
    """
    batch, fleet, times, rules = state.batch, state.fleet, state.times, state.rules
    requests, now, ids = state.requests, batch.road_now, batch.requests
    tie_seed = rules.seed + batch.period * len(fleet.node)  # one for each vehicle
    vehicles, first_in = _line_up(fleet.node, fleet.free_at, now, len(times.to_from), tie_seed)
    where = np.empty(len(vehicles), np.uint32)
    lead = np.empty(len(vehicles))  # until a moving vehicle can change course
    empty_lead = np.empty(len(vehicles))  # the same, but 0 with a rider aboard
    any_moving = False
    for place, vehicle in enumerate(vehicles):
        where[place], lead[place] = fleet.node[vehicle], max(fleet.at_node[vehicle] - now, 0.0)
        empty_lead[place] = lead[place] * (fleet.last_drop_off[vehicle] <= now)
        any_moving |= lead[place] > 0

    # Only a stretch of the line-up is near enough to each pickup to be worth looking up.
    n_candidates, limit, pickup_by = np.int64(0), np.empty(len(ids)), state.terms.direct_pickup_by
    drops_losses = not (rules.pooling or rules.is_metered)  # or a later stage tells what is one
    span = np.zeros((len(ids) + _PREFETCH_AHEAD, 2), np.uint64)
    for row, request in enumerate(ids):
        limit[row] = pickup_by[request] - now
        if drops_losses:
            limit[row] = min(limit[row], rules.trip_value * requests.duration[request])
        if limit[row] >= 0 and requests.passengers[request] <= rules.capacity:
            rung = int(min(limit[row] / REACH_STEP, times.reach.shape[1] - 1))
            lowest = times.reach[requests.origin[request], rung, 0]
            past_highest = times.reach[requests.origin[request], rung, 1]
            span[row, 0] = first_in[lowest // _BLOCK]
            span[row, 1] = first_in[(past_highest + _BLOCK - 1) // _BLOCK]
            n_candidates += np.int64(span[row, 1] - span[row, 0])

    offsets = np.zeros(len(ids) + 1, np.uint32)
    neighbour, utility = np.empty(n_candidates + 1, np.uint32), np.empty(n_candidates + _CHUNK)
    ticks, n_edges = np.zeros(len(vehicles) + _CHUNK, np.int32), np.uint64(0)
    table, row_bytes = np.int64(times.to_from.ctypes.data), times.to_from.strides[0]
    for row, request in enumerate(ids):
        low, high = span[row + _PREFETCH_AHEAD, 0], span[row + _PREFETCH_AHEAD, 1]
        if low < high:  # the table is far larger than a processor's caches
            _ask_for(
                table + row_bytes * requests.origin[ids[row + _PREFETCH_AHEAD]], where, low, high
            )

        # First in whole ticks, which is most of the work and twice as fast as in seconds.
        pickup, n_near = np.uint64(requests.origin[request]), np.uint64(0)
        most = np.int32(min(limit[row] / times.tick, UNREACHED))
        for place in range(span[row, 0], span[row, 1]):
            # Always written and only sometimes kept: a branch here would be a coin toss.
            away = np.int32(times.to_from[pickup, where[place]])
            neighbour[n_edges + n_near], ticks[n_near] = place, away
            n_near += np.uint64(away <= most)

        value, offset = rules.trip_value * requests.duration[request], n_edges
        if any_moving:
            slack, most_empty = pickup_by[request] - now, value if drops_losses else np.inf
            for index in range(n_near):
                near = neighbour[offset + index]
                drive = ticks[index] * times.tick
                empty = empty_lead[near] + drive
                neighbour[n_edges], utility[n_edges] = near, value - empty
                n_edges += np.uint64((lead[near] + drive <= slack) & (empty <= most_empty))
        else:
            for chunk in range(np.uint64(0), n_near, np.uint64(_CHUNK)):
                for lane in range(_CHUNK):
                    slot = chunk + np.uint64(lane)
                    utility[offset + slot] = value - ticks[slot] * times.tick
            n_edges += n_near
        offsets[row + 1] = n_edges
    batch.available = batch.vehicles = vehicles
    batch.edges = Edges(offsets, neighbour[:n_edges], utility[:n_edges], utility[:n_edges])


@stage
def narrow_to_scope(state: State) -> None:
    """Keep the vehicles whose fairness counts, and give each its history h."""
    batch, rules, roster = state.batch, state.rules, state.roster
    available, edge_vehicle = batch.vehicles, batch.edges.neighbour
    row_of = np.zeros(len(available), np.uint32)
    for place in edge_vehicle:
        row_of[place] = 1
    kept, history = np.empty(len(available), np.uint32), np.empty(len(available))
    n_kept, n_reachable = np.uint64(0), 0
    for place, vehicle in enumerate(available):
        reachable, row_of[place] = row_of[place], n_kept
        kept[n_kept], history[n_kept] = vehicle, roster.standing[vehicle]
        n_kept += reachable | np.uint32(rules.scope_is_available)
        n_reachable += reachable
    if n_kept < len(available):
        for edge in range(len(edge_vehicle)):
            edge_vehicle[edge] = row_of[edge_vehicle[edge]]
    batch.vehicles, batch.history, batch.n_reachable = kept[:n_kept], history[:n_kept], n_reachable

    if rules.has_shifts or rules.may_owe:  # the solvers need every h to be 0 or more
        level = np.inf if rules.has_shifts else 0.0
        for row in range(n_kept):
            level = min(level, history[row])
        for vehicle in range(len(roster.end) if rules.has_shifts and n_kept == 0 else 0):
            if roster.login[vehicle] <= batch.now <= roster.end[vehicle]:
                level = min(level, roster.standing[vehicle])
        batch.level = level = level if level < np.inf else 0.0
        for row in range(n_kept):
            history[row] -= level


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
        first_in[np.uint32(node[vehicle]) // np.uint32(_BLOCK) + np.uint32(1)] += 1
    for block in range(1, len(first_in)):
        first_in[block] += first_in[block - 1]

    lined_up = np.empty(n_available, np.uint32)
    placed = np.zeros(len(first_in), np.uint32)
    for vehicle in available[:n_available]:
        own = np.uint32(node[vehicle]) // np.uint32(_BLOCK)
        first, ahead = first_in[own], placed[own]
        placed[own] += 1
        slot = first + np.uint32(_uniform(tie_seed + vehicle) * (ahead + 1))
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
