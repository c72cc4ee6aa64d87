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
    return range(np.uint64(offsets[node]), np.uint64(offsets[node + 1]))


@inner_kernel
def transpose(edges: Edges, n_neighbours: int) -> Edges:
    """The same edges, seen from the other side."""
    offsets = np.zeros(n_neighbours + 2, np.uint32)
    for neighbour in edges.neighbour:
        offsets[neighbour + np.uint32(2)] += 1
    for neighbour in range(n_neighbours):
        offsets[neighbour + 2] += offsets[neighbour + 1]
    size, is_weighted = len(edges.neighbour), edges.weight is not edges.utility
    owners, utility = np.empty(size, np.uint32), np.empty(size)
    weight = np.empty(size) if is_weighted else utility
    free_slot = offsets[1:]  # filling moves each entry to its row's end: the next row's start
    for node in range(len(edges.offsets) - 1):
        for edge in edges_of(node, edges.offsets):
            slot = free_slot[edges.neighbour[edge]]
            free_slot[edges.neighbour[edge]] = slot + 1
            owners[slot], utility[slot] = node, edges.utility[edge]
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
        low, end = np.int64(by_request.offsets[request]), np.int64(by_request.offsets[request + 1])
        size = end - low
        while size > 1:  # bisection
            half = size // 2
            low += half * (by_request.neighbour[low + half] <= vehicle)
            size -= half
        is_edge = low < end and by_request.neighbour[low] == vehicle
        utility[vehicle] = by_request.utility[low] if is_edge else np.nan
    return utility


@kernel
def lowest_utility(history: Floats, trip_utility: Floats) -> float:
    """F(M), or 0 without vehicles."""
    lowest = np.inf if len(history) else 0.0
    for vehicle in range(len(history)):
        lowest = min(lowest, history[vehicle] + trip_utility[vehicle])
    return lowest


@inner_kernel
def below(threshold: float, history: Floats, gain: Floats) -> Positions:
    """The vehicles that `gain` leaves below `threshold`."""
    found, count = np.empty(len(history), np.intp), np.uint64(0)
    for vehicle in range(len(history)):
        found[count] = vehicle
        count += np.uint64(history[vehicle] + gain[vehicle] < threshold)
    return found[:count]
