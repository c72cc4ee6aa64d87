"""Shortest paths in whole ticks, from many sources on all cores."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.sparse import csr_array

from fairride_gym._util import usable_cores
from fairride_gym._util.arrays import Indices, Offsets, Ticks
from fairride_gym._util.jit import kernel

UNREACHED = 2**16 - 1
_VISITS_PER_JOB = 4_000_000  # about a tenth of a second


def rows_between(graph: csr_array, stops: Indices) -> Iterator[Ticks]:
    """The ticks to each of `stops` from each, some rows at a time and in order."""
    backwards = csr_array(graph.T)
    arrays = (backwards.indptr, backwards.indices, backwards.data)
    offsets, neighbour, ticks = (array.astype(np.uint32) for array in arrays)
    jobs = np.array_split(
        stops, min(1 + len(stops) * graph.shape[0] // _VISITS_PER_JOB, len(stops))
    )

    def search(goals: Indices) -> Ticks:
        return _search(offsets, neighbour, ticks, goals, stops)

    cores = usable_cores()
    with ThreadPoolExecutor(cores) as pool:
        for first in range(0, len(jobs), 8 * cores):  # so that few rows wait in memory
            yield from pool.map(search, jobs[first : first + 8 * cores])


@kernel
def _search(
    offsets: Offsets, neighbour: Offsets, ticks: Offsets, sources: Indices, stops: Indices
) -> Ticks:
    """Dijkstra's algorithm with a bucket for each time (Dial's), so that no heap is needed."""
    rows = np.empty((len(sources), len(stops)), np.uint16)
    time = np.empty(len(offsets) - 1, np.uint16)
    # A bucket is a linked list of entries. Entry 0 ends one, and each edge adds at most one.
    head = np.zeros(UNREACHED, np.uint32)
    entry_node, entry_next = np.empty((2, len(neighbour) + 2), np.uint32)
    for row in range(len(sources)):
        time[:] = UNREACHED
        time[sources[row]] = 0
        head[0] = 1
        entry_node[1] = sources[row]
        entry_next[1] = 0
        now = np.uint64(0)
        n_entries = np.uint64(2)
        latest = np.uint64(0)
        while now <= latest:
            entry = head[now]
            if entry == 0:
                now += np.uint64(1)
                continue
            node = entry_node[entry]
            head[now] = entry_next[entry]
            if time[node] != now:  # it was reached sooner by another way
                continue
            for edge in range(np.uint64(offsets[node]), np.uint64(offsets[node + np.uint32(1)])):
                arrival = now + ticks[edge]
                to = neighbour[edge]
                if arrival < time[to]:
                    time[to] = arrival
                    latest = max(latest, arrival)
                    entry_node[n_entries] = to
                    entry_next[n_entries] = head[arrival]
                    head[arrival] = n_entries
                    n_entries += np.uint64(1)
        for column in range(len(stops)):
            rows[row, column] = time[np.uint32(stops[column])]
    return rows
