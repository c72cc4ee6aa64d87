"""Prepared trips, kept in one file that every process maps into memory.

The file is the header's length in 8 bytes, the header as JSON padded to a multiple of 8 bytes,
the arrays of `_ARRAYS` in order, and a CRC-32 of all that. Numbers are little-endian.
"""

import contextlib
import dataclasses
import hashlib
import json
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from filelock import FileLock

from fairride_gym._util.console import notify
from fairride_gym._util.storage import atomic_path, cache_folder, cache_root
from fairride_gym.data.recorded import Trips
from fairride_gym.io.files import reading
from fairride_gym.io.trips.report import TripReport

Prepared = tuple[Trips, TripReport]

# Raise it when the layout changes, or when the same file would be read otherwise.
FORMAT_VERSION = 3
_ARRAYS = {  # widest first, so that each is aligned
    "time": "<f8",
    "origin": "<i4",
    "destination": "<i4",
    "zone_start": "<i4",
    "zone_nodes": "<i4",
    "passengers": "u1",
}
_HASHED_UP_TO = 64 << 20  # bytes


def cached(files: Sequence[Path], settings: object, prepare: Callable[[], Prepared]) -> Prepared:
    """What `prepare` makes of these files under these settings, made once for each content."""
    slot = f"v{FORMAT_VERSION}-" + _digest([[str(file.resolve()) for file in files], settings])
    content = _fingerprint(files)
    if prepared := _load(cache_root() / "trips" / f"{slot}-{content}.bin"):  # even if read-only
        return prepared
    folder = cache_folder("trips")
    path = folder / f"{slot}-{content}.bin"
    with FileLock(folder / f"{slot}.lock"):  # one process prepares, and the others wait
        if path.exists():
            if prepared := _load(path):
                return prepared
            notify(f"the cached trips {path.name} are damaged, so they are read again")
        prepared = prepare()
        if _fingerprint(files) != content:
            return prepared  # a file changed meanwhile, so this is the result of neither content
        for outdated in [*folder.glob(f"{slot}-*"), *folder.glob(f".partial-*-{slot}-*")]:
            with contextlib.suppress(OSError):
                outdated.unlink()
        try:
            _save(path, *prepared)
        except OSError as error:
            notify(f"cannot keep the prepared trips in {folder}: {error.strerror}")
            return prepared
        return _load(path) or prepared


def _fingerprint(files: Sequence[Path]) -> str:
    marks: list[object] = []
    for path in files:
        with reading(path), path.open("rb") as file:
            stat = path.stat()
            if stat.st_size <= _HASHED_UP_TO:
                marks.append(hashlib.file_digest(file, "sha256").hexdigest())
            else:  # too slow to hash at every start; unlike mtime, ctime cannot be set back
                marks.append([stat.st_size, stat.st_ino, stat.st_mtime_ns, stat.st_ctime_ns])
    return _digest(marks)


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:24]


def _save(path: Path, trips: Trips, report: TripReport) -> None:
    arrays = [np.ascontiguousarray(getattr(trips, name), kind) for name, kind in _ARRAYS.items()]
    lengths = [len(array) for array in arrays]
    header = json.dumps({"lengths": lengths, "report": dataclasses.asdict(report)}).encode()
    header += b" " * (-len(header) % 8)
    start, checksum = memoryview(len(header).to_bytes(8, "little") + header), 0
    with atomic_path(path) as partial, partial.open("wb") as file:
        for part in (start, *(array.data for array in arrays)):
            file.write(part)
            checksum = zlib.crc32(part, checksum)
        file.write(checksum.to_bytes(4, "little"))


def _load(path: Path) -> Prepared | None:
    try:
        content = np.asarray(np.memmap(path, mode="r"))
        if zlib.crc32(content[:-4].data).to_bytes(4, "little") != content[-4:].tobytes():
            return None
        offset = 8 + int.from_bytes(content[:8].tobytes(), "little")
        header = json.loads(content[8:offset].tobytes())
        arrays = {}
        for (name, kind), length in zip(_ARRAYS.items(), header["lengths"], strict=True):
            arrays[name] = np.frombuffer(content, kind, length, offset)
            offset += arrays[name].nbytes
        report = TripReport(**header["report"])
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return Trips(resolution=report.resolution, **arrays), report
