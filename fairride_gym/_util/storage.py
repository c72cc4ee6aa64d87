"""Where cached data lives, and how any file is written so that no reader sees half of it."""

import atexit
import functools
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

from fairride_gym._util.console import notify


def cache_root() -> Path:
    """`FAIRRIDE_CACHE` or, without it, the user's cache. It may be read-only."""
    return Path(os.environ.get("FAIRRIDE_CACHE") or platformdirs.user_cache_dir("fairride"))


def cache_folder(name: str) -> Path:
    """A writable folder inside the cache or, failing that, a temporary one."""
    root = cache_root()
    try:
        (root / name).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root / name).close()
    except OSError:
        root = _stand_in_for(root)
        (root / name).mkdir(parents=True, exist_ok=True)
    return root / name


@functools.cache
def _stand_in_for(root: Path) -> Path:
    notify(f"cannot write to {root}, so nothing is kept for the next run; set FAIRRIDE_CACHE")
    folder = Path(tempfile.mkdtemp(prefix="fairride-"))
    owner = os.getpid()

    @atexit.register
    def remove() -> None:
        if os.getpid() == owner:  # not when a forked child ends
            shutil.rmtree(folder, ignore_errors=True)

    return folder


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a hidden path to write to, which becomes `path` only if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # The suffix stays, since many writers choose their format by it.
    partial = path.with_name(f".partial-{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """Yield a hidden folder to fill. Its files appear in `path` only if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # An existing folder is kept, since it may be a mount point or someone's working directory.
    existed = path.is_dir()
    partial = (path if existed else path.parent) / f".partial-{uuid.uuid4().hex[:8]}"
    partial.mkdir()
    try:
        yield partial
        if existed:
            for entry in sorted(partial.iterdir()):
                entry.replace(path / entry.name)
        else:
            partial.rename(path)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
