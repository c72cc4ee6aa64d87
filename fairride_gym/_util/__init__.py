"""What every layer needs: compiling, storage, the console, array types and numerics."""

import os


def usable_cores() -> int:
    """The cores that this process may run on, which in a container or a batch job is not all."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
