"""The all-pairs travel-time table, kept in one file that every process maps into memory.

Each edge is rounded to the nearest tick, and the table is exact for those edges. A tick is a power
of two of a second, so sums of times are exact in floating point and the triangle inequality holds.

The file is the table, then `reach`, then a CRC-32 of both, all little-endian.
"""

import contextlib
import hashlib
import mmap
import os
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from filelock import FileLock
from scipy.sparse import csgraph, csr_array
from tqdm import tqdm

from fairride_gym._util.arrays import Indices, Ticks
from fairride_gym._util.console import notify
from fairride_gym._util.jit import kernel
from fairride_gym._util.storage import atomic_path, cache_folder, cache_root
from fairride_gym.data.shortest_paths import UNREACHED, rows_between
from fairride_gym.errors import InputError

FORMAT_VERSION = 1
REACH_STEP = 30.0  # seconds between the rungs of `TravelTimes.reach`
_RUNGS = 32
_FOLDER = "travel-times"
_QUIET_UP_TO = 3000  # nodes, as in a generated city: such a table takes a fraction of a second
_TICKS = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1.0)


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
        if longest / tick <= 0.95 * UNREACHED:  # room for the edges' rounding
            return tick
    raise InputError(
        f"{name} takes up to {longest / 3600:,.0f} hours to cross, over the limit of 17. "
        "Check that its travel times are in seconds."
    )


def open_travel_times(graph: csr_array, tick: float, stops: Indices) -> TravelTimes:
    """Map the table between `stops` of a graph in whole ticks, building it if it is not cached."""
    digest = hashlib.sha256(repr(tick).encode())
    n_nodes = len(stops)
    some = [stops] * (len(stops) < graph.shape[0])
    for array in (graph.indptr, graph.indices, graph.data, *some):
        digest.update(array.astype("<i8").tobytes())
    key = digest.hexdigest()[:24]
    if key not in _open_tables:
        name = f"v{FORMAT_VERSION}-{key}.bin"
        mapped = _map_if_whole(cache_root() / _FOLDER / name, n_nodes)
        cells = np.frombuffer(mapped or _build(graph, tick, stops, name), "<u2")
        cells.flags.writeable = False
        _open_tables[key] = TravelTimes(
            cells[: n_nodes**2].reshape(n_nodes, n_nodes),
            cells[n_nodes**2 : -2].reshape(n_nodes, _RUNGS, 2),
            tick,
        )
    return _open_tables[key]


def _build(graph: csr_array, tick: float, stops: Indices, name: str) -> mmap.mmap:
    """Into the cache or, if that fails, into memory."""
    try:
        path = cache_folder(_FOLDER) / name
        with FileLock(path.with_suffix(".lock")):  # one process builds, and the others wait
            if mapped := _map_if_whole(path, len(stops)):
                return mapped
            with atomic_path(path) as partial, partial.open("wb") as file:
                _write_table(graph, tick, stops, file.write)
            return _map(path)
    except OSError as error:
        notify(
            f"cannot keep the travel-time table in {cache_root()} ({error.strerror}), so each "
            "process builds its own; free some space, or set FAIRRIDE_CACHE to another folder"
        )
    memory = mmap.mmap(-1, _n_bytes(len(stops)))
    _write_table(graph, tick, stops, memory.write)
    return memory


def _n_bytes(n_nodes: int) -> int:
    return 2 * n_nodes * (n_nodes + 2 * _RUNGS) + 4


def _map(path: Path) -> mmap.mmap:
    with path.open("rb") as file:
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    # Look-ups are scattered over all of it. Asked to, Linux reads it from disk into 2 MB pages.
    with contextlib.suppress(AttributeError, OSError):
        mapped.madvise(mmap.MADV_HUGEPAGE)
    return mapped


def _map_if_whole(path: Path, n_nodes: int) -> mmap.mmap | None:
    if not os.access(path, os.R_OK):
        return None
    if path.stat().st_size == _n_bytes(n_nodes):
        mapped = _map(path)
        if zlib.crc32(memoryview(mapped)[:-4]).to_bytes(4, "little") == mapped[-4:]:
            return mapped
        mapped.close()
    notify(f"the cached table {path.name} is damaged")
    return None


def _write_table(
    graph: csr_array, tick: float, stops: Indices, write: Callable[[Any], int]
) -> None:
    if len(stops) > _QUIET_UP_TO:
        notify(
            f"building the travel-time table for {len(stops):,} nodes "
            f"({2 * len(stops) ** 2 / 1e6:,.0f} MB, first run only)"
        )
    radii = np.append(np.arange(1, _RUNGS) * REACH_STEP / tick, UNREACHED).astype(np.uint16)
    checksum = 0
    reach = []
    bar = tqdm(None, "travel times", len(stops), leave=False, unit="node", delay=2, disable=None)
    with bar:
        for rows in rows_between(graph, stops):
            if rows.max() == UNREACHED:
                raise InputError(
                    "The network has too many edges of under a second. Merge its short edges."
                )
            reach.append(_reach(rows, radii))
            cells = rows.astype("<u2", copy=False).data
            write(cells)
            checksum = zlib.crc32(cells, checksum)
            bar.update(len(rows))
        ladder = np.concatenate(reach, dtype="<u2").tobytes()
        write(ladder + zlib.crc32(ladder, checksum).to_bytes(4, "little"))


@kernel
def _reach(rows: Ticks, radii: Ticks) -> Ticks:
    """Each row holds a 0, so both scans end. A smaller radius can only narrow the span."""
    reach = np.empty((len(rows), len(radii), 2), np.uint16)
    for row in range(len(rows)):
        first = 0
        last = rows.shape[1]
        for rung in range(len(radii) - 1, -1, -1):
            while rows[row, first] > radii[rung]:
                first += 1
            while rows[row, last - 1] > radii[rung]:
                last -= 1
            reach[row, rung, 0] = first
            reach[row, rung, 1] = last
    return reach
