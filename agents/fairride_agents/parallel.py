"""Running many jobs here, on all local cores or on a Ray cluster, with the same results."""

import contextlib
import functools
import os
import pickle
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed
from dataclasses import dataclass
from typing import Any, TypeVar

import cloudpickle
import loky

from fairride_gym.errors import InputError, import_extra
from fairride_gym.notices import FairRideWarning, notify

Job = TypeVar("Job")
Result = TypeVar("Result")

_MAX_LOSSES = 3  # of workers, with no job finished in between
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_WORKER_ENV = _ONE_THREAD | {"FAIRRIDE_QUIET": "1"}  # the caller has shown the notices


@dataclass(frozen=True)
class Compute:
    """Where jobs run.

    Attributes:
        workers: local processes; None for one on each core, 1 for this process alone.
        ray: the address of a Ray cluster to use instead, or "auto" for the one running here.
    """

    workers: int | None = 1
    ray: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError(f"workers must be 1 or more, or None for all, not {self.workers}.")

    def run(
        self, function: Callable[[Job], Result], jobs: Sequence[Job]
    ) -> Iterator[tuple[int, Result]]:
        """Yield (index of the job, result) as jobs finish. Those of a lost worker run again.

        Each worker gets `function` once, so what it caches serves that worker's later jobs.
        """
        with self.start(function, len(jobs)) as run:
            yield from run(jobs)

    @contextlib.contextmanager
    def start(
        self, function: Callable[[Job], Result], most_jobs: int
    ) -> Iterator[Callable[[Sequence[Job]], Iterator[tuple[int, Result]]]]:
        """`run` for one round of jobs after another, on the same workers."""
        workers = min(self.workers or loky.cpu_count(), most_jobs)
        payload = self._pickled(function) if self.ray is not None or workers > 1 else None
        if payload is None:
            yield lambda jobs: enumerate(map(function, jobs))
        elif self.ray is not None:
            yield functools.partial(_on_ray, payload, address=self.ray)
        else:
            with contextlib.closing(_Processes(payload, workers)) as processes:
                yield processes.run

    def _pickled(self, function: Callable[..., Any]) -> bytes | None:
        try:
            return bytes(cloudpickle.dumps(function))
        except (TypeError, pickle.PicklingError) as error:
            if self.workers is not None or self.ray is not None:
                raise InputError(
                    f"A policy or a setting cannot be sent to other processes ({error}). "
                    "Use one worker."
                ) from error
            notify(f"using one core, since a policy or a setting cannot be sent to more ({error})")
            return None


class _Processes:
    def __init__(self, payload: bytes, workers: int) -> None:
        self._payload, self._workers = payload, workers
        self._pool, self._busy = self._new_pool(), False

    def _new_pool(self) -> Any:
        arguments = (self._payload, os.getpid())
        return loky.ProcessPoolExecutor(
            self._workers, initializer=_start_worker, initargs=arguments, env=_WORKER_ENV
        )

    def run(self, jobs: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        waiting, losses, self._busy = set(range(len(jobs))), 0, True
        while waiting:
            futures = {}
            for index in sorted(waiting):
                try:
                    futures[self._pool.submit(_call_installed, jobs[index])] = index
                except loky.BrokenProcessPool:
                    break
            for future in as_completed(futures):
                if not isinstance(future.exception(), loky.BrokenProcessPool):
                    waiting.remove(futures[future])
                    losses = 0
                    yield futures[future], future.result()
            if waiting:
                losses += 1
                if losses == _MAX_LOSSES:
                    raise InputError("Workers keep dying. Use fewer, or 1 to see the cause.")
                notify(f"a worker was lost; {len(waiting)} unfinished job(s) go to new ones")
                self.close()
                self._pool = self._new_pool()
        self._busy = False

    def close(self) -> None:
        self._pool.shutdown(kill_workers=self._busy)


_installed: list[bytes] = []


def _start_worker(payload: bytes, parent: int) -> None:
    def end_with_parent() -> None:  # or a killed training would go on writing to its folder
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    warnings.simplefilter("ignore", FairRideWarning)  # as for the notices
    _installed.append(payload)


def _call_installed(job: Any) -> Any:
    return _call(_installed[0], job)


def _call(payload: bytes, job: Any) -> Any:
    return _unpickled(payload)(job)


@functools.lru_cache(maxsize=1)
def _unpickled(payload: bytes) -> Any:
    return pickle.loads(payload)


def _on_ray(payload: bytes, jobs: Sequence[Any], address: str) -> Iterator[tuple[int, Any]]:
    ray = import_extra("ray", extra="ray", purpose="Running on a Ray cluster")
    if not ray.is_initialized():
        try:
            ray.init(address=address, logging_level="ERROR")
        except (ConnectionError, ValueError) as error:
            raise InputError(
                f"No Ray cluster answers at {address!r}. Start one with `ray start --head`."
            ) from error
    remote = ray.remote(num_cpus=1, max_retries=_MAX_LOSSES, scheduling_strategy="SPREAD")(_call)
    shared = ray.put(payload)
    running = {remote.remote(shared, job): index for index, job in enumerate(jobs)}
    try:
        while running:
            (finished,), _ = ray.wait(list(running))
            try:
                yield running.pop(finished), ray.get(finished)
            except ray.exceptions.RayTaskError as error:
                raise error.cause from error
    finally:
        for unfinished in running:
            ray.cancel(unfinished)
