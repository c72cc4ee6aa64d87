"""The order of a batch's vehicles: by where they are, and at random among neighbours."""

import numpy as np

from fairride_gym._util.arrays import Floats, Indices, Offsets
from fairride_gym._util.jit import inlined_kernel, inner_kernel

BLOCK = 16  # nodes with neighbouring numbers, whose vehicles are lined up together


@inner_kernel
def line_up(
    node: Indices, free_at: Floats, now: float, n_nodes: int, tie_seed: int
) -> tuple[Offsets, Offsets]:
    """The available vehicles by block of nodes, and the place of each block's first one.

    It is a counting sort. Each block's vehicles are shuffled, since the order decides ties.
    """
    available = np.empty(len(node), np.uint32)
    n_available = np.uint64(0)
    for vehicle in range(len(node)):
        available[n_available] = vehicle
        n_available += np.uint64(free_at[vehicle] <= now)

    first_in = np.zeros(n_nodes // BLOCK + 2, np.uint32)
    for vehicle in available[:n_available]:
        first_in[np.uint32(node[vehicle]) // np.uint32(BLOCK) + np.uint32(1)] += 1
    for block in range(1, len(first_in)):
        first_in[block] += first_in[block - 1]

    lined_up = np.empty(n_available, np.uint32)
    n_placed = np.zeros(len(first_in), np.uint32)
    for vehicle in available[:n_available]:
        own_block = np.uint32(node[vehicle]) // np.uint32(BLOCK)
        first = first_in[own_block]
        n_ahead = n_placed[own_block]
        n_placed[own_block] += 1
        # It takes a random place in its block, and whoever stood there goes to the end.
        place = first + np.uint32(uniform(tie_seed + vehicle) * (n_ahead + 1))
        lined_up[first + n_ahead] = lined_up[place]
        lined_up[place] = vehicle
    return lined_up, first_in


@inlined_kernel
def uniform(counter: int) -> float:
    """A random number in [0, 1) that depends on `counter` alone (SplitMix64's mixing)."""
    bits = np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(bits >> np.uint64(11)) * 2.0**-53
