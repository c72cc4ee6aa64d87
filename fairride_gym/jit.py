"""The decorator for compiled kernels: Numba, with a disk cache that can never stop a run.

Numba's cache does not notice a change to a callee in another file, so kernels that call each
other share a file. Kernels are serial, because Numba's threads do not survive a fork.
"""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core.caching import FunctionCache
from numba.extending import intrinsic

from fairride_gym.notices import notify

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, and keep the result on disk where that is possible."""
    compiled = numba.njit(function, error_model="numpy", nogil=True)
    if not numba.config.DISABLE_JIT:
        compiled._cache = _ForgivingCache(function)
    return cast(Function, compiled)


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


class _ForgivingCache:
    """Numba's cache, except that a damaged or unwritable one means compiling, not raising."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module = function.__module__.removeprefix("fairride_gym.")
        self._disk = None
        with contextlib.suppress(RuntimeError):  # no cache folder is writable
            self._disk = FunctionCache(function)
        self.cache_path = self._disk.cache_path if self._disk else None

    def load_overload(self, signature: object, context: object) -> object:
        try:
            compiled = self._disk.load_overload(signature, context) if self._disk else None
        except Exception:  # damaged bytes can raise anything while they are unpickled
            compiled = None
            self.flush()
        if compiled is None:
            notify(f"compiling {self._module} (first run only)")
        return compiled

    def save_overload(self, signature: object, compiled: object) -> None:
        if self._disk:
            with contextlib.suppress(OSError):
                self._disk.save_overload(signature, compiled)

    def flush(self) -> None:
        if self._disk:
            with contextlib.suppress(OSError):
                self._disk.flush()
