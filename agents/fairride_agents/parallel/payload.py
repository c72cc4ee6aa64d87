"""The function that jobs run, as it travels to workers."""

import functools
import pickle
from typing import Any

MAX_LOSSES = 3  # of workers, after which the job itself is taken to be the cause


def call(payload: bytes, job: Any) -> Any:
    """Run a job. A worker unpickles the function once, so what it caches serves later jobs."""
    return _unpickled(payload)(job)


@functools.lru_cache(maxsize=1)
def _unpickled(payload: bytes) -> Any:
    return pickle.loads(payload)
