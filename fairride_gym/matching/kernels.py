"""The compiled core of the matching algorithms. Nothing here checks its input.

Hot loops index with unsigned integers, for which Numba leaves out the test for a negative index.
Plain loops stand where NumPy's functions would take seconds to compile.
"""

from typing import NamedTuple

import numpy as np

from fairride_gym.arrays import Floats, Indices, Offsets, Positions
from fairride_gym.jit import inlined_kernel, inner_kernel, kernel

IDLE = -1
_BIDDING_ROUNDS = 3
_MOST_BISECTIONS = 10
_YES, _NO = np.True_, np.False_  # for Python's own, Numba would compile the callee twice


class Edges(NamedTuple):
    """A bipartite graph as seen from one side, in compressed rows."""

    offsets: Offsets  # (nodes + 1,) node i owns the edges offsets[i]:offsets[i + 1]
    neighbour: Offsets  # (edges,) the node on the other side
    utility: Floats  # (edges,)


class Side(NamedTuple):
    """One side of a matching, with the dual prices that prove it the most efficient."""

    partner: Indices  # (nodes,) or IDLE
    utility: Floats  # (nodes,) of the edge to the partner, or 0
    price: Floats  # (nodes,) the prices at an edge's two ends cover its utility


def no_matchings(n_vehicles: int) -> tuple[Indices, Floats]:
    """Room for each vehicle's request and trip utility in Meff, Mfair and REASSIGN at λ = 1."""
    return np.empty((3, n_vehicles), np.int32), np.empty((3, n_vehicles))


@kernel
def solve(
    history: Floats,
    offsets: Offsets,
    neighbour: Offsets,
    utility: Floats,
    request_of: Indices,
    gain: Floats,
) -> tuple[float, float, float]:
    """All that a step needs, in one call, since each call from Python costs microseconds.

    Fills `request_of` and `gain`, which are `no_matchings`. Returns F(Meff), Fopt, and the share
    of Meff's trip utility that λ = 1 loses.
    """
    by_request, n_requests = Edges(offsets, neighbour, utility), len(offsets) - 1
    by_vehicle = transpose(by_request, len(history))
    vehicles, requests = most_efficient(by_request, len(history))
    _store(0, vehicles.partner, vehicles.utility, request_of, gain)
    lowest, best = (
        lowest_utility(history, gain[0]),
        optimal_fairness(history, by_vehicle, n_requests),
    )
    lift_to(best, history, by_vehicle, by_request, vehicles, requests)
    _store(1, vehicles.partner, vehicles.utility, request_of, gain)
    _, kept = _reassign_fully(best, history, n_requests, request_of, gain)
    total = _sum(gain[0, : len(history)])
    return lowest, best, max(1 - _sum(kept) / total, 0.0) if total else 0.0


@kernel
def solve_weighted(
    history: Floats,
    offsets: Offsets,
    neighbour: Offsets,
    utility: Floats,
    weight: Floats,
    request_of: Indices,
    gain: Floats,
) -> tuple[tuple[float, float, float], tuple[Floats, Floats]]:
    """`solve`, where efficiency is the sum of `weight` and fairness is still in `utility`.

    Also returns the vehicles' and the requests' dual prices in the weightiest matching.
    """
    paid, weighted = Edges(offsets, neighbour, utility), Edges(offsets, neighbour, weight)
    by_vehicle, n_requests = transpose(paid, len(history)), len(offsets) - 1
    vehicles, requests = most_efficient(weighted, len(history))
    prices, total = (vehicles.price.copy(), requests.price.copy()), _sum(vehicles.utility)
    _store(0, vehicles.partner, utilities_of(vehicles.partner, by_vehicle), request_of, gain)
    best_weight = vehicles.utility.copy()
    lowest, best = (
        lowest_utility(history, gain[0]),
        optimal_fairness(history, by_vehicle, n_requests),
    )
    lift_weighted(best, history, gain[0], paid, weight, vehicles, requests)
    _store(1, vehicles.partner, utilities_of(vehicles.partner, by_vehicle), request_of, gain)
    partner, _ = _reassign_fully(best, history, n_requests, request_of, gain)
    lost = 0.0
    for vehicle in range(len(history)):
        if partner[vehicle] != request_of[0, vehicle]:  # then it is as in Mfair
            lost += best_weight[vehicle]
            lost -= vehicles.utility[vehicle] if partner[vehicle] != IDLE else 0.0
    cost = min(max(lost / total, 0.0), 1.0) if total > 0 else 1.0 * (lost > 0)
    return (lowest, best, cost), prices


@inlined_kernel
def _reassign_fully(
    best: float, history: Floats, n_requests: int, request_of: Indices, gain: Floats
) -> tuple[Indices, Floats]:
    size = len(history)
    both = request_of[0, :size], gain[0, :size], request_of[1, :size], gain[1, :size]
    partner, kept = reassign(best, history, n_requests, both[0], both[1], both[2], both[3])
    _store(2, partner, kept, request_of, gain)
    return partner, kept


@inner_kernel
def _sum(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value
    return total


@inner_kernel
def _below(threshold: float, history: Floats, gain: Floats) -> Positions:
    found, count = np.empty(len(history), np.intp), np.uint64(0)
    for vehicle in range(len(history)):
        found[count] = vehicle
        count += np.uint64(history[vehicle] + gain[vehicle] < threshold)
    return found[:count]


@inner_kernel
def _store(row: int, partner: Indices, utility: Floats, request_of: Indices, gain: Floats) -> None:
    for vehicle in range(len(partner)):
        request_of[row, vehicle], gain[row, vehicle] = partner[vehicle], utility[vehicle]


@kernel
def transpose(edges: Edges, n_neighbours: int) -> Edges:
    """The same edges, seen from the other side."""
    offsets = np.zeros(n_neighbours + 2, np.uint32)
    for neighbour in edges.neighbour:
        offsets[neighbour + 2] += 1
    for neighbour in range(n_neighbours):
        offsets[neighbour + 2] += offsets[neighbour + 1]
    owners = np.empty(len(edges.neighbour), np.uint32)
    utility = np.empty(len(edges.neighbour))
    free_slot = offsets[1:]  # filling moves each entry to its row's end: the next row's start
    for node in range(len(edges.offsets) - 1):
        for edge in _edges_of(node, edges.offsets):
            slot = free_slot[edges.neighbour[edge]]
            free_slot[edges.neighbour[edge]] = slot + 1
            owners[slot] = node
            utility[slot] = edges.utility[edge]
    return Edges(offsets[:-1], owners, utility)


@kernel
def most_efficient(by_request: Edges, n_vehicles: int) -> tuple[Side, Side]:
    """A matching of the largest total utility, as (vehicles, requests)."""
    n_requests = len(by_request.offsets) - 1
    vehicles, requests = _unmatched(n_vehicles), _unmatched(n_requests)
    outbid, no_history = _bid(by_request, requests, vehicles), np.zeros(0)
    _augment(outbid, by_request, requests, vehicles, no_history, no_history, 0.0, _NO)
    return vehicles, requests


@kernel
def lift_to(
    threshold: float,
    history: Floats,
    by_vehicle: Edges,
    by_request: Edges,
    vehicles: Side,
    requests: Side,
) -> None:
    """Turn the result of `most_efficient` into the most efficient one that meets `threshold`.

    The threshold only removes choices, so the prices still hold, and only the vehicles left
    below it and the requests that they free need work.
    """
    below = _below(threshold, history, vehicles.utility)
    _lift(below, threshold, history, by_vehicle, by_request, vehicles, requests)


@kernel
def lift_weighted(
    threshold: float,
    history: Floats,
    gain: Floats,
    paid: Edges,
    weight: Floats,
    vehicles: Side,
    requests: Side,
) -> None:
    """`lift_to` for a matching on `weight`, in which each vehicle is paid `gain`."""
    below = _below(threshold, history, gain)
    if len(below) == 0:
        return
    # Weights say nothing of the threshold, so it is restated: an edge that pays too little weighs
    # minus infinity, and whoever may not stay idle stands below 0.
    allowed = np.empty_like(weight)
    for edge in range(len(weight)):
        enough = history[paid.neighbour[edge]] + paid.utility[edge] >= threshold
        allowed[edge] = weight[edge] if enough else -np.inf
    by_request = Edges(paid.offsets, paid.neighbour, allowed)
    by_vehicle = transpose(by_request, len(history))
    _lift(below, 0.0, history - threshold, by_vehicle, by_request, vehicles, requests)


@inner_kernel
def _lift(
    below: Positions,
    threshold: float,
    history: Floats,
    by_vehicle: Edges,
    by_request: Edges,
    vehicles: Side,
    requests: Side,
) -> None:
    for vehicle in below:
        if vehicles.partner[vehicle] != IDLE:
            requests.partner[vehicles.partner[vehicle]] = IDLE
            vehicles.partner[vehicle] = IDLE
    no_history = np.zeros(len(requests.partner))
    _augment(below, by_vehicle, vehicles, requests, history, no_history, threshold, _YES)
    freed, count = np.empty(len(requests.partner), np.intp), np.uint64(0)
    for request in range(len(freed)):
        freed[count] = request
        count += np.uint64((requests.partner[request] == IDLE) & (requests.price[request] > 0))
    _augment(freed[:count], by_request, requests, vehicles, no_history, history, threshold, _NO)


@inner_kernel
def _unmatched(n_nodes: int) -> Side:
    return Side(np.full(n_nodes, IDLE, np.int32), np.zeros(n_nodes), np.zeros(n_nodes))


@inner_kernel
def _bid(edges: Edges, requests: Side, vehicles: Side) -> Positions:
    """Settle most requests by a few rounds of an auction, and return those left outbid.

    A request takes its best vehicle and raises the price until its second best is as good. That
    keeps the prices valid, at a third of the cost of a step of `_augment`.
    """
    bidders = np.arange(len(requests.partner))
    for _ in range(_BIDDING_ROUNDS):
        n_outbid = 0
        for turn in range(len(bidders)):
            request = bidders[turn]
            best = second = 0.0
            first_best = last_best = np.uint64(0)
            for edge in _edges_of(request, edges.offsets):  # written to compile without branches
                profit = edges.utility[edge] - vehicles.price[edges.neighbour[edge]]
                first_best = max(first_best, edge * np.uint64(profit > best))
                last_best = max(last_best, edge * np.uint64(profit >= best))
                lesser = profit if profit < best else best
                second = lesser if lesser > second else second
                best = profit if profit > best else best
            if best > 0:
                is_free = vehicles.partner[edges.neighbour[first_best]] == IDLE
                won = first_best if is_free else last_best
                vehicle = edges.neighbour[won]
                bidders[n_outbid] = vehicles.partner[vehicle]
                n_outbid += vehicles.partner[vehicle] != IDLE
                vehicles.partner[vehicle], requests.partner[request] = request, vehicle
                vehicles.utility[vehicle] = requests.utility[request] = edges.utility[won]
                vehicles.price[vehicle] += best - second
                requests.price[request] = second
        bidders = bidders[:n_outbid]
        for request in bidders:
            requests.partner[request], requests.price[request] = IDLE, 0.0
    return bidders


@inner_kernel
def _augment(
    roots: Positions,
    edges: Edges,
    own: Side,
    other: Side,
    own_history: Floats,
    other_history: Floats,
    threshold: float,
    own_are_vehicles: np.bool_,
) -> None:
    """Bring each unmatched root into the matching along a cheapest path (the Hungarian method).

    Dijkstra's search runs over the slack that the prices leave on each edge. A path ends at a
    free node of the other side, or by leaving a node of the root's side unmatched, which a
    vehicle below the threshold may not be. Edges that leave a vehicle below it do not exist.
    """
    n_other = len(other.partner)
    distance = np.full(n_other, np.inf)
    came_from = np.empty(n_other, np.int32)
    came_by = np.empty(n_other, np.float64)
    seen = np.empty(n_other, np.uint32)  # seen[:n_settled] are final; the rest are the frontier
    settled_at = np.empty(n_other)

    for root in roots:
        n_seen = n_settled = 0
        cheapest, end, dropped = np.inf, IDLE, IDLE
        node, reached = root, 0.0
        while True:
            base = reached + own.price[node]
            if base < cheapest and not (own_are_vehicles and own_history[node] < threshold):
                cheapest, end, dropped = base, own.partner[node], node
            for edge in _edges_of(node, edges.offsets):
                neighbour, utility = edges.neighbour[edge], edges.utility[edge]
                through = base + other.price[neighbour] - utility
                if through >= min(cheapest, distance[neighbour]):
                    continue
                if (
                    threshold > 0
                    and own_history[node] + other_history[neighbour] + utility < threshold
                ):
                    continue
                came_from[neighbour], came_by[neighbour] = node, utility
                if other.partner[neighbour] == IDLE:
                    cheapest, end, dropped = through, neighbour, IDLE
                else:
                    if distance[neighbour] == np.inf:
                        seen[n_seen] = neighbour
                        n_seen += 1
                    distance[neighbour] = through

            nearest, reached = -1, cheapest
            for place in range(n_settled, n_seen):
                if distance[seen[np.uint64(place)]] < reached:
                    nearest, reached = place, distance[seen[np.uint64(place)]]
            if nearest < 0:
                break
            neighbour = seen[nearest]
            seen[nearest], seen[n_settled] = seen[n_settled], neighbour
            settled_at[n_settled] = reached
            n_settled += 1
            distance[neighbour] = -np.inf  # so that rounding can never reopen it
            node = other.partner[neighbour]

        own.price[root] -= cheapest
        for place in range(n_settled):
            other.price[seen[place]] += cheapest - settled_at[place]
            own.price[other.partner[seen[place]]] -= cheapest - settled_at[place]
        for place in range(n_seen):
            distance[seen[place]] = np.inf

        if dropped != IDLE:
            own.partner[dropped], own.utility[dropped], own.price[dropped] = IDLE, 0.0, 0.0
        while end != IDLE:
            node = came_from[end]
            other.partner[end], other.utility[end] = node, came_by[end]
            own.utility[node] = came_by[end]
            own.partner[node], end = end, own.partner[node]


@kernel
def optimal_fairness(history: Floats, by_vehicle: Edges, n_requests: int) -> float:
    """Fopt.

    Where many poor vehicles crowd together, the level sinks in hundreds of costly steps. A search
    that starts near Fopt is spared them, so when one grows long, the start is found by bisection.
    """
    if len(history) == 0:
        return 0.0
    low, high, guess = 0.0, np.inf, np.inf
    for _ in range(_MOST_BISECTIONS):
        level, finished = _sink(
            guess, history, by_vehicle, n_requests, 1.0 * len(by_vehicle.utility)
        )
        if finished and level < guess:
            return level
        low, high = (guess, high) if finished else (low, level)
        guess = (low + high) / 2
    return _sink(high, history, by_vehicle, n_requests, np.inf)[0]


@inner_kernel
def _sink(
    level: float, history: Floats, by_vehicle: Edges, n_requests: int, most_edges: float
) -> tuple[float, bool]:
    """The lesser of `level` and Fopt, by widest augmenting paths from the poorest vehicle upwards.

    After looking at `most_edges` it may give up, with False and a level that is at least Fopt.
    """
    poor, n_poor = np.arange(len(history)), len(history)
    holder = np.full(n_requests, IDLE, np.int32)
    held = np.full(len(history), IDLE, np.int32)
    width = np.full(n_requests, -np.inf)
    came_from = np.empty(n_requests, np.int32)
    seen = np.empty(n_requests, np.uint32)  # seen[:n_settled] are final; the rest are the frontier
    while True:
        root, n_poor = _take_poorest(poor, n_poor, history, level)
        if root == IDLE:
            return level, True
        n_seen = n_settled = 0
        widest, end = history[root], IDLE
        vehicle, reached = root, level
        while True:
            most_edges -= by_vehicle.offsets[vehicle + 1] - by_vehicle.offsets[vehicle]
            for edge in _edges_of(vehicle, by_vehicle.offsets):
                request = by_vehicle.neighbour[edge]
                through = min(reached, history[vehicle] + by_vehicle.utility[edge])
                if through <= max(widest, width[request]):
                    continue
                came_from[request] = vehicle
                if holder[request] == IDLE:
                    widest, end = through, request
                    if widest == reached:
                        break
                else:
                    if width[request] == -np.inf:
                        seen[n_seen] = request
                        n_seen += 1
                    width[request] = through

            best, ceiling, reached = -1, reached, widest
            for place in range(n_settled, n_seen):
                if reached == ceiling:
                    break
                if width[seen[place]] > reached:
                    best, reached = place, width[seen[place]]
            if best < 0:
                break
            seen[best], seen[n_settled] = seen[n_settled], seen[best]
            vehicle = holder[seen[n_settled]]
            n_settled += 1

        if widest < level and most_edges < 0:
            return widest, False
        level = widest
        for place in range(n_seen):
            width[seen[place]] = -np.inf
        while end != IDLE:
            vehicle = came_from[end]
            holder[end] = vehicle
            held[vehicle], end = end, held[vehicle]


@inlined_kernel
def _take_poorest(poor: Positions, n_poor: int, history: Floats, level: float) -> tuple[int, int]:
    """Shrink poor[:n_poor] to those below `level`, and take out the poorest (IDLE if none)."""
    n_left, poorest, least = 0, IDLE, level
    for place in range(n_poor):
        vehicle = poor[np.uint64(place)]
        earned = history[np.uint64(vehicle)]
        poor[np.uint64(n_left)] = vehicle
        if earned < least:
            poorest, least = n_left, earned
        n_left += earned < level
    if poorest == IDLE:
        return IDLE, 0
    vehicle, poor[poorest] = poor[poorest], poor[n_left - 1]
    return vehicle, n_left - 1


@inlined_kernel
def _edges_of(node: int, offsets: Offsets) -> range:
    return range(np.uint64(offsets[node]), np.uint64(offsets[node + 1]))


@kernel
def reassign(
    threshold: float,
    history: Floats,
    n_requests: int,
    old_request: Indices,
    old_utility: Floats,
    fair_request: Indices,
    fair_utility: Floats,
) -> tuple[Indices, Floats]:
    """REASSIGN: move each vehicle below `threshold`, and whom it displaces, to Mfair."""
    request_of, utility = old_request.copy(), old_utility.copy()
    holder = np.full(n_requests, IDLE, np.int32)
    for vehicle, request in enumerate(request_of):
        if request != IDLE:
            holder[request] = vehicle
    for first in range(len(history)):
        if history[first] + utility[first] >= threshold:
            continue
        if request_of[first] != IDLE:
            holder[request_of[first]] = IDLE
        vehicle = first
        while vehicle != IDLE:
            request = fair_request[vehicle]
            request_of[vehicle], utility[vehicle] = request, fair_utility[vehicle]
            if request == IDLE:
                break
            holder[request], vehicle = vehicle, holder[request]
    return request_of, utility


@kernel
def lowest_utility(history: Floats, trip_utility: Floats) -> float:
    """F(M), or 0 without vehicles."""
    lowest = np.inf if len(history) else 0.0
    for vehicle in range(len(history)):
        lowest = min(lowest, history[vehicle] + trip_utility[vehicle])
    return lowest


@kernel
def utilities_of(request_of: Indices, by_vehicle: Edges) -> Floats:
    """Each vehicle's utility for its request: 0 if it is idle, NaN if it has no such edge."""
    utility = np.where(request_of == IDLE, 0.0, np.nan)
    for vehicle, request in enumerate(request_of):
        if request != IDLE:
            for edge in _edges_of(vehicle, by_vehicle.offsets):
                if by_vehicle.neighbour[edge] == request:
                    utility[vehicle] = by_vehicle.utility[edge]
    return utility
