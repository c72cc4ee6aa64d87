"""Running many jobs here, on all local cores or on a Ray cluster, with the same results."""

import contextlib
import pickle
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import cloudpickle
import loky

from fairride_agents.parallel.cluster import Cluster
from fairride_agents.parallel.processes import Processes
from fairride_gym._util.console import notify
from fairride_gym.errors import InputError

Job = TypeVar("Job")
Result = TypeVar("Result")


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
            yield Cluster(payload, self.ray).run
        else:
            with contextlib.closing(Processes(payload, workers)) as processes:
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
