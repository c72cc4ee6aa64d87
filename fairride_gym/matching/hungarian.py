"""The maximum-weight matching, with or without a threshold for every vehicle.

Every vehicle and request has a *price*. The prices at an edge's two ends add up to at least its
weight, and what they add up to beyond that is the edge's *slack*. A matching is the heaviest if its
edges have no slack and its unmatched nodes have no price. Each step here works towards that.
"""

from typing import NamedTuple

import numpy as np

from fairride_gym._util.arrays import Floats, Indices, Positions
from fairride_gym._util.jit import inlined_kernel, inner_kernel, kernel
from fairride_gym.matching.graph import IDLE, Edges, below, edges_of

_BIDDING_ROUNDS = 3

# Which side `_augment` starts from. For Python's own True and False, Numba would compile it twice.
_FROM_VEHICLES = np.True_
_FROM_REQUESTS = np.False_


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
    """A maximum-weight matching. An auction settles most requests, and paths settle the rest."""
    vehicles = _unmatched(n_vehicles)
    requests = _unmatched(len(by_request.offsets) - 1)
    outbid = _bid(by_request, requests, vehicles)
    no_history = np.zeros(0)
    _augment(outbid, by_request, requests, vehicles, no_history, no_history, 0.0, _FROM_REQUESTS)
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
    vehicles = _copy(efficient.vehicles)
    requests = _copy(efficient.requests)
    for vehicle in poor:
        if vehicles.partner[vehicle] != IDLE:
            requests.partner[vehicles.partner[vehicle]] = IDLE
            vehicles.partner[vehicle] = IDLE
    no_history = np.zeros(len(requests.partner))
    _augment(poor, by_vehicle, vehicles, requests, history, no_history, threshold, _FROM_VEHICLES)
    if len(poor):
        freed = _unmatched_with_a_price(requests)
        _augment(
            freed, by_request, requests, vehicles, no_history, history, threshold, _FROM_REQUESTS
        )
    return vehicles


@inner_kernel
def _unmatched_with_a_price(side: Side) -> Positions:
    found = np.empty(len(side.partner), np.intp)
    count = np.uint64(0)
    for node in range(len(found)):
        found[count] = node  # and overwritten if it does not count, which spares a branch
        count += np.uint64((side.partner[node] == IDLE) & (side.price[node] > 0))
    return found[:count]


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
    keeps the prices valid, at a third of the cost of a step of `_augment`. Whoever had that
    vehicle bids again in the next round.
    """
    bidders = np.arange(len(requests.partner))
    for _ in range(_BIDDING_ROUNDS):
        n_outbid = 0
        for turn in range(len(bidders)):
            request = bidders[turn]
            best = 0.0  # profit: an edge's weight less its vehicle's price
            second = 0.0
            first_best = np.uint64(0)  # the first and the last edge with the best profit
            last_best = np.uint64(0)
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
                outbid = vehicles.partner[vehicle]
                bidders[n_outbid] = outbid
                n_outbid += outbid != IDLE
                vehicles.partner[vehicle] = request
                requests.partner[request] = vehicle
                vehicles.utility[vehicle] = requests.utility[request] = edges.utility[won]
                vehicles.weight[vehicle] = requests.weight[request] = edges.weight[won]
                vehicles.price[vehicle] += best - second
                requests.price[request] = second
        bidders = bidders[:n_outbid]
        for request in bidders:
            requests.partner[request] = IDLE
            requests.price[request] = 0.0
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

    The roots are nodes of the `own` side. On a path, the root takes a node of the `other` side,
    whose partner takes another, and so on. The path ends at a free node of the other side, or by
    leaving a node of the own side unmatched, which costs its price. Dijkstra's search finds the
    path with the least slack, and the prices then change so that it has none.

    A vehicle below the threshold may not be left unmatched, and edges that leave a vehicle below
    it do not exist.
    """
    n_other = len(other.partner)
    distance = np.full(n_other, np.inf)  # of the cheapest path found to each node of the other side
    came_from = np.empty(n_other, np.int32)  # the node that takes it on that path
    came_by = np.empty(n_other, np.uint32)  # and by which edge
    seen = np.empty(n_other, np.uint32)  # seen[:n_settled] are final; the rest are the frontier
    settled_at = np.empty(n_other)  # the distances of seen[:n_settled]

    for root in roots:
        n_seen = 0
        n_settled = 0
        cheapest = np.inf  # of the whole paths found
        end = IDLE  # the last node of the other side that is taken on that path
        dropped = IDLE  # the node that it leaves unmatched, if any
        node = root
        reached = 0.0  # the cost of the path up to `node`
        while True:
            # The node may stay unmatched, or take any of its neighbours.
            base = reached + own.price[node]
            if base < cheapest and not (own_are_vehicles and own_history[node] < threshold):
                cheapest = base
                end = own.partner[node]
                dropped = node
            for edge in edges_of(node, edges.offsets):
                neighbour = edges.neighbour[edge]
                through = base + other.price[neighbour] - edges.weight[edge]
                if through >= min(cheapest, distance[neighbour]):
                    continue
                if threshold > 0:
                    earned = own_history[node] + other_history[neighbour]
                    if earned + edges.utility[edge] < threshold:
                        continue
                came_from[neighbour] = node
                came_by[neighbour] = edge
                if other.partner[neighbour] == IDLE:
                    cheapest = through
                    end = neighbour
                    dropped = IDLE
                else:
                    if distance[neighbour] == np.inf:
                        seen[n_seen] = neighbour
                        n_seen += 1
                    distance[neighbour] = through

            # Go on from the frontier's nearest node, if that may still lead to a cheaper path.
            nearest_place = -1
            reached = cheapest
            for place in range(n_settled, n_seen):
                if distance[seen[np.uint64(place)]] < reached:
                    nearest_place = place
                    reached = distance[seen[np.uint64(place)]]
            if nearest_place < 0:
                break
            neighbour = seen[nearest_place]
            seen[nearest_place] = seen[n_settled]
            seen[n_settled] = neighbour
            settled_at[n_settled] = reached
            n_settled += 1
            distance[neighbour] = -np.inf  # so that rounding can never reopen it
            node = other.partner[neighbour]

        # Take the slack off the cheapest path.
        own.price[root] -= cheapest
        for place in range(n_settled):
            other.price[seen[place]] += cheapest - settled_at[place]
            own.price[other.partner[seen[place]]] -= cheapest - settled_at[place]
        for place in range(n_seen):
            distance[seen[place]] = np.inf

        # Match the nodes along it, from the end back to the root.
        if dropped != IDLE:
            own.partner[dropped] = IDLE
            own.utility[dropped] = 0.0
            own.weight[dropped] = 0.0
            own.price[dropped] = 0.0
        while end != IDLE:
            node = came_from[end]
            taken = came_by[end]
            given_up = own.partner[node]
            own.partner[node] = end
            other.partner[end] = node
            own.utility[node] = other.utility[end] = edges.utility[taken]
            own.weight[node] = other.weight[end] = edges.weight[taken]
            end = given_up
