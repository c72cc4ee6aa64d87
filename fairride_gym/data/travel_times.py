"""The all-pairs travel-time table, kept in one file that every process maps into memory.

Each edge is rounded to the nearest tick, and the table is exact for those edges. A tick is a power
of two of a second, so sums of times are exact in floating point and the triangle inequality holds.

The file is the table, then `reach`, then a CRC-32 of both, all little-endian.
"""

import hashlib
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from filelock import FileLock
from scipy.sparse import csgraph, csr_array
from tqdm import tqdm

from fairride_gym.arrays import Ticks
from fairride_gym.errors import InputError
from fairride_gym.notices import notify
from fairride_gym.storage import atomic_path, cache_folder

FORMAT_VERSION = 1
REACH_STEP = 30.0  # seconds between the rungs of `TravelTimes.reach`
_RUNGS = 32
_TICKS = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1.0)
_LARGEST = 2**16 - 1
_CELLS_PER_CHUNK = 4_000_000


class TravelTimes(NamedTuple):
    """Shortest travel times, in the form that the kernels read."""

    to_from: Ticks  # (nodes, nodes) ticks to the row's node from the column's
    # (nodes, rungs, 2) the columns first:last that hold every time of up to
    # (rung + 1) * REACH_STEP in a row. The top rung is the whole row.
    reach: Ticks
    tick: float  # seconds


_open_tables: dict[str, TravelTimes] = {}


def choose_tick(graph: csr_array, name: str) -> float:
    """The finest tick at which the longest shortest path is sure to fit 16 bits."""
    hub = graph.shape[0] // 2
    longest = sum(csgraph.dijkstra(way, indices=hub).max() for way in (graph, graph.T))
    for tick in _TICKS:
        if longest / tick <= 0.95 * _LARGEST:  # room for the edges' rounding
            return tick
    raise InputError(
        f"{name} takes up to {longest / 3600:,.0f} hours to cross, over the limit of 17. "
        "Check that its travel times are in seconds."
    )


def open_travel_times(graph: csr_array, tick: float) -> TravelTimes:
    """Map the table of a graph whose weights are whole ticks, building it if it is not cached."""
    digest = hashlib.sha256(repr(tick).encode())
    for array in (graph.indptr, graph.indices, graph.data):
        digest.update(array.astype("<i8").tobytes())
    key = digest.hexdigest()[:24]
    if key not in _open_tables:
        n_nodes = graph.shape[0]
        path = cache_folder("travel-times") / f"v{FORMAT_VERSION}-{key}.bin"
        with FileLock(path.with_suffix(".lock")):  # one process builds, and the others wait
            if not _is_whole(path, n_nodes):
                _build(graph, tick, path)
            cells = np.asarray(np.memmap(path, dtype="<u2", mode="r"))
        _open_tables[key] = TravelTimes(
            cells[: n_nodes**2].reshape(n_nodes, n_nodes),
            cells[n_nodes**2 : -2].reshape(n_nodes, _RUNGS, 2),
            tick,
        )
    return _open_tables[key]


def _is_whole(path: Path, n_nodes: int) -> bool:
    if not path.exists():
        return False
    unread = 2 * n_nodes * (n_nodes + 2 * _RUNGS)
    checksum = 0
    with path.open("rb") as file:
        while block := file.read(min(unread, 1 << 20)):
            checksum = zlib.crc32(block, checksum)
            unread -= len(block)
        if unread == 0 and file.read() == checksum.to_bytes(4, "little"):
            return True
    notify(f"the cached table {path.name} is damaged")
    return False


def _build(graph: csr_array, tick: float, path: Path) -> None:
    n_nodes = graph.shape[0]
    notify(
        f"building the travel-time table for {n_nodes:,} nodes "
        f"({2 * n_nodes**2 / 1e6:,.0f} MB, first run only)"
    )
    backwards = csr_array(graph.T)
    chunks = np.array_split(np.arange(n_nodes), 1 + n_nodes**2 // _CELLS_PER_CHUNK)
    checksum, reach = 0, []
    with atomic_path(path) as partial, partial.open("wb") as file:
        for nodes in tqdm(chunks, "travel times", delay=5, leave=False, disable=None):
            ticks = csgraph.dijkstra(backwards, indices=nodes)
            if ticks.max() > _LARGEST:
                raise InputError("The edges are too short to time in ticks. Simplify the network.")
            rows = ticks.astype("<u2")
            reach.append(_reach(rows, tick))
            file.write(rows.data)
            checksum = zlib.crc32(rows.data, checksum)
        ladder = np.concatenate(reach).tobytes()
        file.write(ladder + zlib.crc32(ladder, checksum).to_bytes(4, "little"))


def _reach(rows: Ticks, tick: float) -> Ticks:
    radii = np.arange(1, _RUNGS + 1) * REACH_STEP / tick
    radii[-1] = _LARGEST
    reach = np.empty((len(rows), _RUNGS, 2), dtype="<u2")
    for row, spans in zip(rows, reach, strict=True):
        # The least time so far only falls, so each radius is met from one column on.
        from_left = np.minimum.accumulate(row)[::-1]
        from_right = np.minimum.accumulate(row[::-1])[::-1]
        spans[:, 0] = len(row) - np.searchsorted(from_left, radii, side="right")
        spans[:, 1] = np.searchsorted(from_right, radii, side="right")
    return reach
