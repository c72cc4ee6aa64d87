"""What is prepared from users' files, kept in one file that every process maps into memory.

The file is the header's length in 8 bytes, the header as JSON, the arrays that it lists, and a
CRC-32 of all that. The header and each array are padded to a multiple of 8 bytes.
"""

import contextlib
import hashlib
import json
import math
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from filelock import FileLock
from numpy.typing import NDArray

from fairride_gym._util.console import notify
from fairride_gym._util.storage import atomic_path, cache_folder, cache_root
from fairride_gym.io.files import reading

# Raise it when the layout changes, or when the same file would be read otherwise.
FORMAT_VERSION = 4
_HASHED_UP_TO = 64 << 20  # bytes


class Prepared(NamedTuple):
    arrays: dict[str, NDArray[Any]]  # read-only, once they come from the cache
    facts: dict[str, Any]  # plain JSON


def cached(
    what: str, files: Sequence[Path], settings: object, prepare: Callable[[], Prepared]
) -> Prepared:
    """What `prepare` makes of these files under these settings, made once for each content.

    `what` is a plural noun, for the cache's folder and for notices.
    """
    slot = f"v{FORMAT_VERSION}-" + _digest([[str(file.resolve()) for file in files], settings])
    content = _fingerprint(files)
    if prepared := _load(cache_root() / what / f"{slot}-{content}.bin"):  # even if read-only
        return prepared
    folder = cache_folder(what)
    path = folder / f"{slot}-{content}.bin"
    with FileLock(folder / f"{slot}.lock"):  # one process prepares, and the others wait
        if path.exists():
            if prepared := _load(path):
                return prepared
            notify(f"the cached {what} {path.name} are damaged, so they are prepared again")
        prepared = prepare()
        if _fingerprint(files) != content:
            return prepared  # a file changed meanwhile, so this is the result of neither content
        for outdated in [*folder.glob(f"{slot}-*"), *folder.glob(f".partial-*-{slot}-*")]:
            with contextlib.suppress(OSError):
                outdated.unlink()
        try:
            _save(path, prepared)
        except OSError as error:
            notify(f"cannot keep the prepared {what} in {folder}: {error.strerror}")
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


def _save(path: Path, prepared: Prepared) -> None:
    layout = [[name, array.dtype.str, array.shape] for name, array in prepared.arrays.items()]
    header = json.dumps({"arrays": layout, "facts": prepared.facts}).encode()
    header += b" " * (-len(header) % 8)
    parts = [memoryview(len(header).to_bytes(8, "little") + header)]
    for array in prepared.arrays.values():
        parts += [array.ravel().data, memoryview(bytes(-array.nbytes % 8))]
    checksum = 0
    with atomic_path(path) as partial, partial.open("wb") as file:
        for part in parts:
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
        for name, kind, shape in header["arrays"]:
            array = np.frombuffer(content, kind, math.prod(shape), offset)
            arrays[name] = array.reshape(shape)
            offset += array.nbytes + -array.nbytes % 8
        return Prepared(arrays, header["facts"])
    except (OSError, ValueError, KeyError, TypeError):
        return None
