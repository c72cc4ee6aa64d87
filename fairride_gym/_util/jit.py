"""The decorator for compiled kernels: Numba, with a disk cache that can never stop a run.

Kernels release the GIL, and are serial, because Numba's threads do not survive a fork.
"""

import contextlib
import functools
import hashlib
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from llvmlite import ir
from numba.extending import intrinsic

from fairride_gym._util.console import notify

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, and keep the result on disk where that is possible."""
    return _cached(function, nogil=True)


def brief_kernel(function: Function) -> Function:
    """A kernel that keeps the GIL, since getting it back would take longer than the kernel does."""
    return _cached(function, nogil=False)


def _cached(function: Function, *, nogil: bool) -> Function:
    folder, users_folder = _cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder  # Numba reads it only now
    try:
        options = {"error_model": "numpy", "nogil": nogil, "no_cfunc_wrapper": True}
        compiled = numba.njit(function, cache=bool(folder), **options)
    finally:
        numba.config.CACHE_DIR = users_folder
    # The attribute is private. Under a Numba without it, kernels are cached all the same.
    if hasattr(getattr(compiled, "_cache", None), "load_overload"):
        compiled._cache = _ForgivingCache(compiled._cache)
    return cast(Function, compiled)


def inner_kernel(function: Function) -> Function:
    """A kernel that only kernels call. With no way in from Python, it compiles sooner."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(function, error_model="numpy", **options))


def inlined_kernel(function: Function) -> Function:
    """A helper that is compiled into its callers, which spares the cost of passing arrays."""
    return cast(Function, numba.njit(function, inline="always", error_model="numpy"))


def _prefetch(_typing_context: Any, _address: Any) -> Any:
    """In a kernel: start loading the memory at an address, without waiting for it."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        declared = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], declared)
        for_reading, into_every_cache, as_data = word(0), word(3), word(1)
        address = builder.inttoptr(arguments[0], pointer)
        builder.call(function, [address, for_reading, into_every_cache, as_data])

    return numba.void(numba.uintp), generate


prefetch: Callable[[int], None] = (
    (lambda _: None) if numba.config.DISABLE_JIT else intrinsic(_prefetch)
)


@functools.cache
def _cache_folder() -> str:
    """The first that is writable, or "". Its name changes with any source that a kernel can see.

    Numba's own key is the kernel's file alone, and misses a change to a callee or a constant.
    """
    sources = {path: path.read_bytes() for path in _PACKAGE.rglob("*.py")}
    with_kernels = {path for path, text in sources.items() if f"{__name__} import".encode() in text}
    imported = {
        _PACKAGE / f"{module.decode().replace('.', '/')}.py"
        for path in with_kernels
        for module in re.findall(rb"from fairride_gym\.([\w.]+) import", sources[path])
    }
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())
    for path in sorted(with_kernels | imported):
        digest.update(sources.get(path, b""))
    places = (
        numba.config.CACHE_DIR,
        _PACKAGE / "__pycache__",
        platformdirs.user_cache_dir("fairride"),
    )
    for place in filter(None, places):
        folder = Path(place, f"kernels-{digest.hexdigest()[:12]}")
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return str(folder)
    return ""


class _ForgivingCache:
    """Numba's cache, except that a damaged or full one means compiling, not raising."""

    def __init__(self, cache: Any) -> None:
        self._disk, self.cache_path = cache, cache.cache_path

    def load_overload(self, *arguments: object) -> object:
        try:
            compiled = self._disk.load_overload(*arguments)
        except Exception:  # damaged bytes can raise anything while they are unpickled
            compiled = None
            self.flush()
        if compiled is None:
            notify("compiling the simulator (first run only)")
        return compiled

    def save_overload(self, *arguments: object) -> None:
        with contextlib.suppress(OSError):
            self._disk.save_overload(*arguments)

    def flush(self) -> None:
        with contextlib.suppress(OSError):
            self._disk.flush()
