"""Jobs on local processes, which are replaced when they die."""

import contextlib
import functools
import multiprocessing
import os
import pickle
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import as_completed
from multiprocessing.connection import Connection
from typing import Any

import loky

from fairride_gym._util.console import notify
from fairride_gym.errors import FairRideWarning, InputError

MAX_LOSSES = 3  # of workers, after which the job itself is taken to be the cause
_WORKER_ENV = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    "FAIRRIDE_QUIET": "1",  # the caller has shown the notices
    # loky restarts a worker that grows by 300 MB, and counts the shared travel-time table.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",
}


class Processes:
    """A pool of workers that all hold one pickled function."""

    def __init__(self, payload: bytes, workers: int) -> None:
        self._payload = payload
        self._workers = workers
        # Nothing is ever sent. The system closes our end if we are killed, and the workers see it.
        self._lifeline, self._our_end = multiprocessing.Pipe(duplex=False)
        self._pool = self._new_pool()
        self._busy = False

    def _new_pool(self) -> Any:
        arguments = (self._payload, self._lifeline)
        return loky.ProcessPoolExecutor(
            self._workers, initializer=_start_worker, initargs=arguments, env=_WORKER_ENV
        )

    def run(self, jobs: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        waiting = set(range(len(jobs)))
        losses = 0
        self._busy = True
        while waiting:
            futures = {}
            loss = None
            try:
                for index in sorted(waiting):
                    futures[self._pool.submit(_call_installed, jobs[index])] = index
            except loky.BrokenProcessPool as error:
                loss = error
            for future in as_completed(futures):
                if isinstance(future.exception(), loky.BrokenProcessPool):
                    loss = future.exception()
                else:
                    waiting.remove(futures[future])
                    losses = 0
                    yield futures[future], future.result()
            if loss is not None:
                losses += 1
                if losses == MAX_LOSSES:
                    raise InputError(f"Workers keep dying. {explain_loss(loss)}") from loss
                notify(
                    f"a worker died, so {len(waiting)} unfinished job(s) go to new ones, with the "
                    f"same results. {explain_loss(loss)}"
                )
                self._pool.shutdown(kill_workers=True)
                self._pool = self._new_pool()
        self._busy = False

    def close(self) -> None:
        self._pool.shutdown(kill_workers=self._busy)
        self._lifeline.close()
        self._our_end.close()


def explain_loss(loss: BaseException) -> str:
    """The likely cause and the cure. loky tells how a worker ended only in its message."""
    alone = "Run with --workers 1 (in Python, workers=1) to see where."
    fewer = "Use fewer with --workers (in Python, workers=)."
    if "un-serialize" in str(loss):
        return f"A job or its result could not be passed between processes. {alone}"
    match re.findall(r"(SIG\w+|EXIT)\((-?\d+)\)", str(loss)):
        case [("SIGKILL", _), *_]:
            return f"It was killed, most likely for lack of memory. {fewer}"
        case [("SIGTERM" | "SIGINT" | "SIGHUP" as signal, _), *_]:
            return f"Another program ended it ({signal}). Check the limits of your job scheduler."
        case [("EXIT", code), *_]:
            return f"Its code, such as a policy's, ended it with exit code {code}. {alone}"
        case [(signal, _), *_]:
            return f"It crashed in compiled code ({signal}). {alone}"
    return f"It crashed or ran out of memory. {fewer} With 1, the cause shows."  # as on Windows


_installed: list[bytes] = []


def _start_worker(payload: bytes, lifeline: Connection) -> None:
    def end_with_parent() -> None:  # or a killed training would go on writing to its folder
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    warnings.simplefilter("ignore", FairRideWarning)  # as for the notices
    _installed.append(payload)


def _call_installed(job: Any) -> Any:
    return unpickled(_installed[0])(job)


@functools.lru_cache(maxsize=1)
def unpickled(payload: bytes) -> Any:
    """A worker unpickles the function once, so what it caches serves later jobs."""
    return pickle.loads(payload)
