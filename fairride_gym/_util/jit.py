"""The decorators for kernels: the functions that Numba compiles to machine code.

Kernels release the GIL, and are serial, because Numba's threads do not survive a fork.
`compiler.py` says how they are compiled, and `kernel_cache.py` how they are kept.
"""

import contextlib
import gc
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.extending import intrinsic

from fairride_gym._util.compiler import KernelCompiler
from fairride_gym._util.console import clear_progress
from fairride_gym._util.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, and keep the result on disk where that is possible."""
    return _callable_from_python(function, releases_gil=True)


def brief_kernel(function: Function) -> Function:
    """A kernel that keeps the GIL, since getting it back would take longer than the kernel does."""
    return _callable_from_python(function, releases_gil=False)


def inner_kernel(function: Function) -> Function:
    """A kernel that only kernels call. It gets no machine code but as a part of theirs."""
    options = _OPTIONS | {"no_cpython_wrapper": True}
    return cast(Function, numba.njit(function, pipeline_class=KernelCompiler, **options))


def inlined_kernel(function: Function) -> Function:
    """A helper that is compiled into its callers, which spares the cost of passing arrays."""
    return cast(Function, numba.njit(function, inline="always", error_model="numpy"))


def _callable_from_python(function: Function, *, releases_gil: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    options = _OPTIONS | {"nopython": True, "nogil": releases_gil}
    return cast(Function, _Kernel(function, {}, options))


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """What `numba.njit` gives, with our compiler and our cache."""

    def __init__(self, function: Any, local_types: dict[str, Any], options: dict[str, Any]) -> None:
        super().__init__(function, local_types, options, KernelCompiler)
        self._cache = KernelCache(self)
        self._as_inner = inner_kernel(function)

    @property
    def _numba_type_(self) -> Any:
        """Other kernels call it as an inner kernel, which is compiled sooner."""
        return numba.typeof(self._as_inner)

    def compile(self, signature: Any) -> Any:
        with _interrupt_postponed(), global_compiler_lock, _garbage_kept():
            try:
                return super().compile(signature)
            finally:
                clear_progress()


@contextlib.contextmanager
def _interrupt_postponed() -> Iterator[None]:
    """Ctrl-C takes effect at the block's end. LLVM's callbacks would lose it, or crash of it."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    handler = signal.getsignal(signal.SIGINT)
    if not (is_main_thread and callable(handler)):
        yield
        return
    frames = []
    signal.signal(signal.SIGINT, lambda _, frame: frames.append(frame))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if frames:
            handler(signal.SIGINT, frames[0])


@contextlib.contextmanager
def _garbage_kept() -> Iterator[None]:
    """Collect cycles only at the block's end. Looking for them would take a fifth of a compile."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.collect(0)
            gc.enable()


def _type_a_prefetch(_typing_context: Any, _address: Any) -> Any:
    """In a kernel: start loading the memory at an address, without waiting for it."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        pointer = ir.IntType(8).as_pointer()
        word = ir.IntType(32)
        declared = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], declared)
        address = builder.inttoptr(arguments[0], pointer)
        for_reading = word(0)
        into_every_cache = word(3)
        as_data = word(1)
        builder.call(function, [address, for_reading, into_every_cache, as_data])

    return numba.void(numba.uintp), generate


prefetch: Callable[[int], None] = (
    (lambda _: None) if numba.config.DISABLE_JIT else intrinsic(_type_a_prefetch)
)
