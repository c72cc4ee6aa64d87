"""A batch as the kernels see it: a bipartite graph in plain arrays. Nothing here checks its input.

Hot loops index with unsigned integers, for which Numba leaves out the test for a negative index.
Plain loops stand where NumPy's functions would take seconds to compile.
"""

from typing import NamedTuple

import numpy as np

from fairride_gym._util.arrays import Floats, Indices, Offsets, Positions
from fairride_gym._util.jit import inlined_kernel, inner_kernel, kernel

IDLE = -1


class Edges(NamedTuple):
    """A bipartite graph as seen from one side, in compressed rows of rising neighbours."""

    offsets: Offsets  # (nodes + 1,) node i owns the edges offsets[i]:offsets[i + 1]
    neighbour: Offsets  # (edges,) the node on the other side
    utility: Floats  # (edges,) what fairness is measured in
    weight: Floats  # (edges,) what efficiency is measured in: in the paper, the very same array


class Matching(NamedTuple):
    request_of: Indices  # (vehicles,) or IDLE
    gain: Floats  # (vehicles,) the utility of that edge, or 0


@inlined_kernel
def edges_of(node: int, offsets: Offsets) -> range:
    """The places of this node's edges in the arrays of `Edges`."""
    return range(np.uint64(offsets[node]), np.uint64(offsets[node + 1]))


@inner_kernel
def transpose(edges: Edges, n_neighbours: int) -> Edges:
    """The same edges, seen from the other side.

    It is a counting sort: count each neighbour's edges, add up the counts to get the offsets, and
    put each edge in the next free slot of its neighbour's row.
    """
    offsets = np.zeros(n_neighbours + 2, np.uint32)
    for neighbour in edges.neighbour:
        offsets[neighbour + np.uint32(2)] += 1
    for neighbour in range(n_neighbours):
        offsets[neighbour + 2] += offsets[neighbour + 1]

    n_edges = len(edges.neighbour)
    is_weighted = edges.weight is not edges.utility
    owners = np.empty(n_edges, np.uint32)
    utility = np.empty(n_edges)
    weight = np.empty(n_edges) if is_weighted else utility
    free_slot = offsets[1:]  # filling moves each entry to its row's end: the next row's start
    for node in range(len(edges.offsets) - 1):
        for edge in edges_of(node, edges.offsets):
            slot = free_slot[edges.neighbour[edge]]
            free_slot[edges.neighbour[edge]] = slot + 1
            owners[slot] = node
            utility[slot] = edges.utility[edge]
            if is_weighted:
                weight[slot] = edges.weight[edge]
    return Edges(offsets[:-1], owners, utility, weight)


@kernel
def utilities_of(request_of: Indices, by_request: Edges) -> Floats:
    """Each vehicle's utility for its request: 0 if it is idle, NaN if it has no such edge."""
    utility = np.zeros(len(request_of))
    for vehicle, request in enumerate(request_of):
        if request == IDLE:
            continue
        low = np.int64(by_request.offsets[request])
        end = np.int64(by_request.offsets[request + 1])
        size = end - low
        while size > 1:  # bisection over the request's vehicles, which are in order
            half = size // 2
            low += half * (by_request.neighbour[low + half] <= vehicle)
            size -= half
        is_edge = low < end and by_request.neighbour[low] == vehicle
        utility[vehicle] = by_request.utility[low] if is_edge else np.nan
    return utility


@inner_kernel
def holders(request_of: Indices, n_requests: int) -> Indices:
    """(requests,) the vehicle that has each, or IDLE."""
    holder = np.full(n_requests, IDLE, np.int32)
    for vehicle in range(len(request_of)):
        if request_of[vehicle] != IDLE:
            holder[request_of[vehicle]] = vehicle
    return holder


@kernel
def lowest_utility(history: Floats, gain: Floats) -> float:
    """F(M): the least that any vehicle has after its `gain`, or 0 without vehicles."""
    lowest = np.inf if len(history) else 0.0
    for vehicle in range(len(history)):
        lowest = min(lowest, history[vehicle] + gain[vehicle])
    return lowest


@inner_kernel
def below(threshold: float, history: Floats, gain: Floats) -> Positions:
    """The vehicles that `gain` leaves below `threshold`."""
    found = np.empty(len(history), np.intp)
    count = np.uint64(0)
    for vehicle in range(len(history)):
        found[count] = vehicle  # and overwritten if it does not count, which spares a branch
        count += np.uint64(history[vehicle] + gain[vehicle] < threshold)
    return found[:count]
