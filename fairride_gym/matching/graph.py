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
    """A bipartite graph as seen from one side, in compressed rows."""

    offsets: Offsets  # (nodes + 1,) node i owns the edges offsets[i]:offsets[i + 1]
    neighbour: Offsets  # (edges,) the node on the other side
    utility: Floats  # (edges,)


@inlined_kernel
def edges_of(node: int, offsets: Offsets) -> range:
    return range(np.uint64(offsets[node]), np.uint64(offsets[node + 1]))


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
        for edge in edges_of(node, edges.offsets):
            slot = free_slot[edges.neighbour[edge]]
            free_slot[edges.neighbour[edge]] = slot + 1
            owners[slot] = node
            utility[slot] = edges.utility[edge]
    return Edges(offsets[:-1], owners, utility)


@kernel
def utilities_of(request_of: Indices, by_vehicle: Edges) -> Floats:
    """Each vehicle's utility for its request: 0 if it is idle, NaN if it has no such edge."""
    utility = np.where(request_of == IDLE, 0.0, np.nan)
    for vehicle, request in enumerate(request_of):
        if request != IDLE:
            for edge in edges_of(vehicle, by_vehicle.offsets):
                if by_vehicle.neighbour[edge] == request:
                    utility[vehicle] = by_vehicle.utility[edge]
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
