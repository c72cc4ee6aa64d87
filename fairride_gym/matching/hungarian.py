"""The maximum-weight matching, with or without a threshold for every vehicle."""

from typing import NamedTuple

import numpy as np

from fairride_gym._util.arrays import Floats, Indices, Positions
from fairride_gym._util.jit import inlined_kernel, inner_kernel, kernel
from fairride_gym.matching.graph import IDLE, Edges, below, edges_of

_BIDDING_ROUNDS = 3
_YES, _NO = np.True_, np.False_  # for Python's own, Numba would compile the callee twice


class Side(NamedTuple):
    """One side of a matching, with the dual prices that prove its weight the largest."""

    partner: Indices  # (nodes,) or IDLE
    utility: Floats  # (nodes,) of the edge to the partner, or 0
    weight: Floats  # (nodes,) likewise
    price: Floats  # (nodes,) the prices at an edge's two ends cover its weight


class Optimum(NamedTuple):
    vehicles: Side
    requests: Side


@kernel
def most_efficient(by_request: Edges, n_vehicles: int) -> Optimum:
    """A maximum-weight matching."""
    vehicles, requests = _unmatched(n_vehicles), _unmatched(len(by_request.offsets) - 1)
    outbid, no_history = _bid(by_request, requests, vehicles), np.zeros(0)
    _augment(outbid, by_request, requests, vehicles, no_history, no_history, 0.0, _NO)
    return Optimum(vehicles, requests)


@inlined_kernel
def lift_to(
    threshold: float, history: Floats, by_vehicle: Edges, by_request: Edges, efficient: Optimum
) -> Side:
    """The vehicles' side of a maximum-weight matching among those that meet `threshold`.

    The threshold only removes choices, so the prices of `efficient` still hold, and only the
    vehicles left below it and the requests that they free need work.
    """
    poor = below(threshold, history, efficient.vehicles.utility)
    vehicles, requests = _copy(efficient.vehicles), _copy(efficient.requests)
    for vehicle in poor:
        if vehicles.partner[vehicle] != IDLE:
            requests.partner[vehicles.partner[vehicle]] = IDLE
            vehicles.partner[vehicle] = IDLE
    no_history = np.zeros(len(requests.partner))
    _augment(poor, by_vehicle, vehicles, requests, history, no_history, threshold, _YES)
    freed, count = np.empty(len(requests.partner), np.intp), np.uint64(0)
    for request in range(len(freed) if len(poor) else 0):
        freed[count] = request
        count += np.uint64((requests.partner[request] == IDLE) & (requests.price[request] > 0))
    if count:
        _augment(freed[:count], by_request, requests, vehicles, no_history, history, threshold, _NO)
    return vehicles


@inner_kernel
def _unmatched(size: int) -> Side:
    return Side(np.full(size, IDLE, np.int32), np.zeros(size), np.zeros(size), np.zeros(size))


@inner_kernel
def _copy(side: Side) -> Side:
    return Side(side.partner.copy(), side.utility.copy(), side.weight.copy(), side.price.copy())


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
            for edge in edges_of(request, edges.offsets):  # written to compile without branches
                profit = edges.weight[edge] - vehicles.price[edges.neighbour[edge]]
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
                vehicles.weight[vehicle] = requests.weight[request] = edges.weight[won]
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
    came_by = np.empty(n_other, np.uint32)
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
            for edge in edges_of(node, edges.offsets):
                neighbour = edges.neighbour[edge]
                through = base + other.price[neighbour] - edges.weight[edge]
                if through >= min(cheapest, distance[neighbour]):
                    continue
                if threshold > 0:
                    earned = own_history[node] + other_history[neighbour]
                    if earned + edges.utility[edge] < threshold:
                        continue
                came_from[neighbour], came_by[neighbour] = node, edge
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
            own.partner[dropped] = IDLE
            own.utility[dropped] = own.weight[dropped] = own.price[dropped] = 0.0
        while end != IDLE:
            node, taken = came_from[end], came_by[end]
            other.partner[end] = node
            own.utility[node] = other.utility[end] = edges.utility[taken]
            own.weight[node] = other.weight[end] = edges.weight[taken]
            own.partner[node], end = end, own.partner[node]
