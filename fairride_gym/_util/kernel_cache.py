"""Compiled kernels on disk. A stale, damaged or unwritable cache only means compiling again.

Each is one file, with a checksum. Its name is a hash of all that the machine code is made from, so
any installation with the same code finds it, and an edit compiles only the kernels that it reaches.
Numba's own cache would miss a change to a callee or a constant in another file, would run damaged
code, and has paths too long for Windows.
"""

import contextlib
import functools
import hashlib
import pickle
import sys
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from fairride_gym._util.console import notify
from fairride_gym._util.fingerprints import fingerprint
from fairride_gym._util.storage import atomic_path

_CHECKSUM_BYTES = 32
_NUMBA_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


class KernelCache:
    """One kernel's files. Numba calls these methods, which are those of its own cache."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    @property
    def cache_path(self) -> str:
        return str(_folders()[0])

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        name = self._file_name(signature, context.codegen())
        for folder in _folders():
            with contextlib.suppress(Exception):  # it is missing, or damaged in any way
                parts = pickle.loads(_checked((folder / name).read_bytes()))
                return CompileResult._rebuild(context, *parts)
        notify("compiling the simulator (first run only)")
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses, which hold only in this process
            return
        name = self._file_name(signature, compiled.codegen)
        without_listing = compiled._replace(type_annotation="")  # which takes long to write out
        content = dumps(without_listing._reduce())
        for folder in _folders():
            with contextlib.suppress(OSError):
                with atomic_path(folder / name) as partial:
                    partial.write_bytes(hashlib.sha256(content).digest() + content)
                return

    def flush(self) -> None:
        """Nothing needs removing, since changed code has another name."""

    def _file_name(self, signature: Any, codegen: Any) -> str:
        argument_types = tuple(getattr(signature, "args", signature))
        processor = codegen.magic_tuple()
        return fingerprint((self._kernel, argument_types, processor, _toolchain()))[:24] + ".bin"


def _folders() -> list[Path]:
    """Kernels are looked for in each of these, and saved in the first that can be written."""
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR, "fairride")]
    beside_the_source = Path(__file__).parents[1] / "__pycache__"
    return [Path(platformdirs.user_cache_dir("fairride"), "kernels"), beside_the_source]


def _checked(stored: bytes) -> bytes:
    content = stored[_CHECKSUM_BYTES:]
    if hashlib.sha256(content).digest() != stored[:_CHECKSUM_BYTES]:
        raise ValueError("The checksum does not match.")
    return content


@functools.cache
def _toolchain() -> str:
    """All that decides how a kernel is compiled, but its own code."""
    versions = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__)
    settings = [repr(getattr(numba.config, name, None)) for name in _NUMBA_SETTINGS]
    ours = [Path(__file__).with_name(name).read_bytes() for name in ("compiler.py", "structs.py")]
    return fingerprint((versions, np.__version__, settings, ours))
