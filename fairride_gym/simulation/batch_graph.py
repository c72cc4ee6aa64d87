"""Which free vehicle can reach which request in time: the edges of one batch."""

import numpy as np

from fairride_gym.arrays import Floats, Indices, Offsets
from fairride_gym.data.requests import Requests
from fairride_gym.data.travel_times import REACH_STEP, TravelTimes
from fairride_gym.jit import kernel
from fairride_gym.matching.kernels import Edges
from fairride_gym.simulation.state import Rules


@kernel
def line_up(
    node: Indices, free_at: Floats, now: float, n_nodes: int, tie_seed: int
) -> tuple[Offsets, Offsets]:
    """The available vehicles in order of node, and where each node's vehicles start among them.

    Those on one node are shuffled, since the first of them wins every tie for a request.
    """
    available = np.empty(len(node), np.uint32)
    n_available = 0
    for vehicle in range(len(node)):
        available[n_available] = vehicle
        n_available += free_at[vehicle] <= now
    first_at = np.zeros(n_nodes + 1, np.uint32)
    for vehicle in available[:n_available]:
        first_at[node[vehicle] + 1] += 1
    total = 0
    for place in range(n_nodes + 1):
        total += first_at[place]
        first_at[place] = total

    lined_up = np.empty(n_available, np.uint32)
    placed = np.zeros(n_nodes, np.uint32)
    for vehicle in available[:n_available]:
        first, ahead = first_at[node[vehicle]], placed[node[vehicle]]
        placed[node[vehicle]] += 1
        slot = first + np.int64(_uniform(tie_seed + vehicle) * (ahead + 1))
        lined_up[first + ahead] = lined_up[slot]
        lined_up[slot] = vehicle
    return lined_up, first_at


@kernel
def _uniform(counter: int) -> float:
    """A number in [0, 1) that depends on `counter` alone (SplitMix64's mixing)."""
    bits = np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(bits >> np.uint64(11)) * 2.0**-53


@kernel
def find_edges(
    vehicles: Offsets,
    first_at: Offsets,
    node: Indices,
    at_node: Floats,
    requests: Requests,
    first: int,
    last: int,
    now: float,
    times: TravelTimes,
    rules: Rules,
) -> Edges:
    """The edges of requests first:last to the lined-up `vehicles`, valued for a direct pickup.

    With pooling these are only candidates: no route reaches a pickup sooner than the direct one.
    """
    where = np.empty(len(vehicles), np.uint32)
    lead = np.empty(len(vehicles))  # until a moving vehicle can change course
    for place, vehicle in enumerate(vehicles):
        where[place], lead[place] = node[vehicle], max(at_node[vehicle] - now, 0.0)

    limit = np.empty(last - first)
    span = np.zeros((last - first, 2), np.uint64)
    n_candidates = 0
    for row, request in enumerate(range(first, last)):
        limit[row] = requests.time[request] + min(rules.max_wait, rules.max_delay) - now
        if not rules.pooling:
            limit[row] = min(limit[row], rules.trip_value * requests.duration[request])
        if limit[row] >= 0 and requests.passengers[request] <= rules.capacity:
            rung = int(min(limit[row] / REACH_STEP, times.reach.shape[1] - 1))
            for end in range(2):
                span[row, end] = first_at[times.reach[requests.origin[request], rung, end]]
            n_candidates += np.int64(span[row, 1] - span[row, 0])

    start = np.zeros(last - first + 1, np.uint32)
    neighbour = np.empty(n_candidates + 1, np.uint32)
    utility = np.empty(n_candidates + 1)
    n_edges = np.uint64(0)
    for row, request in enumerate(range(first, last)):
        to_pickup = times.to_from[requests.origin[request]]
        value, longest = rules.trip_value * requests.duration[request], limit[row]
        for place in range(span[row, 0], span[row, 1]):
            empty = lead[place] + to_pickup[where[place]] * times.tick
            # Always written and only sometimes kept: a branch here would be a coin toss.
            neighbour[n_edges], utility[n_edges] = place, value - empty
            n_edges += np.uint64(empty <= longest)
        start[row + 1] = n_edges
    return Edges(start, neighbour[:n_edges], utility[:n_edges])


@kernel
def in_scope(vehicles: Offsets, edge_vehicle: Offsets, keep_all: bool) -> tuple[Offsets, int]:
    """The vehicles whose fairness counts, and how many have an edge.

    Unless `keep_all`, only those count, and `edge_vehicle` is renumbered in place to suit.
    """
    number = np.zeros(len(vehicles), np.uint32)
    for place in edge_vehicle:
        number[place] = 1
    kept = np.empty(len(vehicles), np.uint32)
    n_kept = 0
    for place, vehicle in enumerate(vehicles):
        reachable = number[place]
        number[place], kept[n_kept] = n_kept, vehicle
        n_kept += reachable
    if keep_all or n_kept == len(vehicles):
        return vehicles, n_kept
    for edge in range(len(edge_vehicle)):
        edge_vehicle[edge] = number[edge_vehicle[edge]]
    return kept[:n_kept], n_kept
