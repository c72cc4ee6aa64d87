"""Which available vehicle can reach which request in time, and whose fairness counts.

An *edge* joins a request to a vehicle that may serve it. `Batch.edges` lists them request by
request: those of row r are `offsets[r]:offsets[r + 1]`, and `neighbour` has each one's vehicle row.

Some loops here write every candidate and then move on only if it is kept, as in
`kept[count] = x; count += is_wanted`. An `if` there would be a coin toss for the processor.
"""

import numpy as np

from fairride_gym._util.arrays import Flags, Floats, Offsets
from fairride_gym._util.jit import inlined_kernel, inner_kernel, prefetch
from fairride_gym._util.stages import stage
from fairride_gym.data.shortest_paths import UNREACHED
from fairride_gym.data.travel_times import REACH_STEP
from fairride_gym.matching.graph import Edges, edges_of
from fairride_gym.simulation.line_up import BLOCK, line_up
from fairride_gym.simulation.state import Routes, State

_PREFETCH_AHEAD = 4  # requests
_CACHE_LINE = 32  # cells of the table
_CHUNK = 16  # edges valued at once. Overshooting costs less than a loop of uneven length.


@stage
def find_edges(state: State) -> None:
    """Join each open request to the available vehicles that can reach its pickup in time.

    An edge pays the trip's value less the empty drive to the pickup, as in the paper. The search
    narrows in three steps:

    1. The available vehicles are lined up by node, so that near ones stand together.
    2. For each request, only one stretch of the line-up can be near enough.
    3. Each vehicle of that stretch is looked up in the table of travel times.

    With pooling these edges are candidates only, but none is missed, because no route reaches a
    pickup sooner than the direct one.
    """
    batch = state.batch
    fleet = state.fleet
    times = state.times
    rules = state.rules
    requests = state.requests
    now = batch.road_now
    ids = batch.requests
    pickup_by = state.terms.direct_pickup_by
    quote = state.terms.quote
    drops_losses = not (rules.pooling or rules.is_metered)  # or a later stage tells what is one

    # 1. A vehicle's place in the line-up is its row in the batch.
    tie_seed = rules.seed + batch.number * len(fleet.node)  # one for each vehicle
    vehicles, first_in = line_up(fleet.node, fleet.free_at, now, len(times.to_from), tie_seed)
    node = np.empty(len(vehicles), np.uint32)
    lead = np.empty(len(vehicles))  # seconds until a moving vehicle can change course
    empty_lead = np.empty(len(vehicles))  # the same, but 0 with a rider aboard
    any_moving = False
    for place, vehicle in enumerate(vehicles):
        node[place] = fleet.node[vehicle]
        lead[place] = max(fleet.at_node[vehicle] - now, 0.0)
        empty_lead[place] = lead[place] * (fleet.last_drop_off[vehicle] <= now)
        any_moving |= lead[place] > 0

    # 2. `times.reach` has the range of nodes that holds all within some seconds of a pickup.
    longest_drive = np.empty(len(ids))
    stretch = np.zeros((len(ids) + _PREFETCH_AHEAD, 2), np.uint64)  # its first place, and its end
    n_candidates = np.int64(0)
    least_cost = _least_cost_of_an_empty_second(state)
    for row, request in enumerate(ids):
        longest_drive[row] = pickup_by[request] - now
        if drops_losses:
            value = rules.trip_value * requests.duration[request]
            longest_drive[row] = min(longest_drive[row], value)
        elif least_cost > 0:  # `price` would drop any longer drive, so spare it the work
            longest_drive[row] = min(longest_drive[row], quote[request] / least_cost + 1)
        if longest_drive[row] >= 0 and requests.passengers[request] <= rules.capacity:
            rung = int(min(longest_drive[row] / REACH_STEP, times.reach.shape[1] - 1))
            lowest = times.reach[requests.origin[request], rung, 0]
            past_highest = times.reach[requests.origin[request], rung, 1]
            stretch[row, 0] = first_in[lowest // BLOCK]
            stretch[row, 1] = first_in[(past_highest + BLOCK - 1) // BLOCK]
            n_candidates += np.int64(stretch[row, 1] - stretch[row, 0])

    # 3. The edges, request by request.
    offsets = np.zeros(len(ids) + 1, np.uint32)
    neighbour = np.empty(n_candidates + 1, np.uint32)
    pay = np.empty(n_candidates + _CHUNK)
    ticks = np.zeros(len(vehicles) + _CHUNK, np.int32)  # from each near vehicle to the pickup
    n_edges = np.uint64(0)
    table = np.int64(times.to_from.ctypes.data)
    row_bytes = times.to_from.strides[0]
    for row, request in enumerate(ids):
        ahead = row + _PREFETCH_AHEAD
        if stretch[ahead, 0] < stretch[ahead, 1]:  # the table is far larger than any cache
            address = table + row_bytes * requests.origin[ids[ahead]]
            _start_loading(address, node, stretch[ahead, 0], stretch[ahead, 1])

        # The near vehicles. This is most of the work, and twice as fast in ticks as in seconds.
        pickup = np.uint64(requests.origin[request])
        most_ticks = np.int32(min(longest_drive[row] / times.tick, UNREACHED))
        n_near = np.uint64(0)
        for place in range(stretch[row, 0], stretch[row, 1]):
            away = np.int32(times.to_from[pickup, node[place]])
            neighbour[n_edges + n_near] = place
            ticks[n_near] = away
            n_near += np.uint64(away <= most_ticks)

        # Their pay. One that is moving may yet be too late, since it must first reach its node.
        value = rules.trip_value * requests.duration[request]
        first_edge = n_edges
        if any_moving:
            time_left = pickup_by[request] - now
            most_empty = value if drops_losses else np.inf
            for index in range(n_near):
                near = neighbour[first_edge + index]
                drive = ticks[index] * times.tick
                empty = empty_lead[near] + drive
                neighbour[n_edges] = near
                pay[n_edges] = value - empty
                n_edges += np.uint64((lead[near] + drive <= time_left) & (empty <= most_empty))
        else:
            for chunk in range(np.uint64(0), n_near, np.uint64(_CHUNK)):
                for lane in range(_CHUNK):
                    slot = chunk + np.uint64(lane)
                    pay[first_edge + slot] = value - ticks[slot] * times.tick
            n_edges += n_near
        offsets[row + 1] = n_edges

    batch.available = vehicles
    batch.vehicles = vehicles
    batch.edges = Edges(offsets, neighbour[:n_edges], pay[:n_edges], pay[:n_edges])


@inlined_kernel
def _least_cost_of_an_empty_second(state: State) -> float:
    """On the road clock, in the lightest traffic before the batch's last pickup. 0 with pooling."""
    rules = state.rules
    clock = state.clock
    now = state.batch.road_now
    last_pickup = now
    for request in state.batch.requests:
        last_pickup = max(last_pickup, state.terms.direct_pickup_by[request])
    lightest = 1.0
    for stretch in range(len(clock.road)):
        if clock.road[stretch] > last_pickup:
            break
        is_current = clock.road[stretch] <= now  # unless a later one is
        lightest = clock.factors[stretch] if is_current else min(lightest, clock.factors[stretch])
    return 0.0 if rules.pooling else lightest * (rules.empty_cost + rules.driving_cost)


@inner_kernel
def keep_edges(state: State, is_kept: Flags) -> None:
    """Drop the other edges, and their routes. This is how a stage drops edges that were found.

    Call it before `narrow_to_scope`, which counts who has an edge. The rest keep their order.
    """
    batch = state.batch
    old_offsets, vehicle, pay, _ = batch.edges
    offsets = np.zeros(len(old_offsets), np.uint32)
    source = np.empty(len(pay) + 1, np.uint32)  # each kept edge's old number
    n_kept = np.uint64(0)
    for row in range(len(offsets) - 1):
        for edge in edges_of(row, old_offsets):
            source[n_kept] = edge
            n_kept += np.uint64(is_kept[edge])
        offsets[row + 1] = n_kept

    for edge in range(n_kept):
        vehicle[edge] = vehicle[source[edge]]
        pay[edge] = pay[source[edge]]
    batch.edges = Edges(offsets, vehicle[:n_kept], pay[:n_kept], pay[:n_kept])
    if state.rules.plans_routes:
        last_node, seconds, busy, empty = batch.routes
        for edge in range(n_kept):
            old = source[edge]
            last_node[edge] = last_node[old]
            seconds[edge] = seconds[old]
            busy[edge] = busy[old]
            empty[edge] = empty[old]
        batch.routes = Routes(last_node[:n_kept], seconds[:n_kept], busy[:n_kept], empty[:n_kept])


@stage
def narrow_to_scope(state: State) -> None:
    """Keep the vehicles whose fairness counts, and give each its history h.

    Those are the vehicles with an edge or, if `fairness_scope` says so, all available ones. Their
    rows are numbered afresh, in `batch.vehicles` and in the edges alike.
    """
    batch = state.batch
    rules = state.rules
    standing = state.roster.standing
    available = batch.vehicles
    edge_vehicle = batch.edges.neighbour
    has_edge = np.zeros(len(available), np.uint32)
    for place in edge_vehicle:
        has_edge[place] = 1

    row_of = np.empty(len(available), np.uint32)
    kept = np.empty(len(available), np.uint32)
    history = np.empty(len(available))
    n_kept = np.uint64(0)
    n_reachable = 0
    for place, vehicle in enumerate(available):
        row_of[place] = n_kept
        kept[n_kept] = vehicle
        history[n_kept] = standing[vehicle]
        n_kept += has_edge[place] | np.uint32(rules.scope_is_available)
        n_reachable += has_edge[place]
    if n_kept < len(available):
        for edge in range(len(edge_vehicle)):
            edge_vehicle[edge] = row_of[edge_vehicle[edge]]
    batch.vehicles = kept[:n_kept]
    batch.history = history[:n_kept]
    batch.n_reachable = n_reachable

    if rules.has_shifts or rules.may_owe:  # the solvers need every h to be 0 or more
        level = _level(state, history[:n_kept])
        batch.level = level
        for row in range(n_kept):
            history[row] -= level


@inlined_kernel
def _level(state: State, standing: Floats) -> float:
    """What h is measured from: the poorest row's standing, but without shifts only a debt."""
    roster = state.roster
    now = state.batch.now
    level = np.inf if state.rules.has_shifts else 0.0
    for each in standing:
        level = min(level, each)
    if level == np.inf:  # nobody is in the batch, so take the poorest who is online
        for vehicle in range(len(roster.until)):
            if roster.login[vehicle] <= now <= roster.until[vehicle]:
                level = min(level, roster.standing[vehicle])
    return level if level < np.inf else 0.0


@inner_kernel
def _start_loading(address: int, node: Offsets, first: int, end: int) -> None:
    """Ask the memory for the cells node[first:end] of the table's row at this address."""
    first_cell = np.int64(node[first]) - BLOCK
    last_cell = np.int64(node[end - np.uint64(1)]) + BLOCK
    if last_cell - first_cell < _CACHE_LINE * np.int64(end - first):
        for cell in range(first_cell, last_cell + _CACHE_LINE, _CACHE_LINE):
            prefetch(address + 2 * cell)
    else:
        for place in range(first, end):
            prefetch(address + 2 * node[place])
