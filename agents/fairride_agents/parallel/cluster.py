"""Jobs on a Ray cluster, and what to tell the user when it fails."""

import importlib
import socket
from collections.abc import Callable, Iterator, Sequence
from types import ModuleType
from typing import Any

from fairride_agents.parallel.processes import MAX_LOSSES
from fairride_gym._util.console import notify
from fairride_gym.errors import InputError, MissingExtraError, import_extra

# NumPy draws the episodes, and may draw others in another version.
_SAME_ON_EVERY_NODE = ("fairride_gym", "numpy")
_PATIENCE = 5  # seconds without a result before we look for dead nodes


class Cluster:
    """A connection to a Ray cluster, whose workers all get one pickled function."""

    def __init__(self, payload: bytes, address: str) -> None:
        self._ray = ray = import_extra("ray", extra="ray", purpose="Running on a Ray cluster")
        if not ray.is_initialized():
            _connect(ray, address)
        options = {"num_cpus": 1, "max_retries": MAX_LOSSES, "scheduling_strategy": "SPREAD"}
        self._task = ray.remote(**options)(checked_call())
        self._payload = ray.put(payload)
        self._dead_before = self._dead_nodes()

    def run(self, jobs: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        ray = self._ray
        running = {self._task.remote(self._payload, job): index for index, job in enumerate(jobs)}
        try:
            while running:
                finished, _ = ray.wait(list(running), timeout=_PATIENCE)
                if finished:
                    yield running.pop(finished[0]), self._result(finished[0])
                if not finished or not running:
                    self._report_dead_nodes()
        finally:
            for unfinished in running:
                ray.cancel(unfinished)

    def _result(self, finished: Any) -> Any:
        errors = self._ray.exceptions
        try:
            return self._ray.get(finished)
        except errors.RayTaskError as error:
            cause = error.cause
            if isinstance(cause, ImportError) and not isinstance(cause, MissingExtraError):
                raise InputError(
                    f"A Ray node has other software than this machine ({cause}). Install the same "
                    "FairRide, NumPy and modules of your own on every node, and restart Ray there."
                ) from error
            raise cause from error
        except errors.OutOfMemoryError as error:
            raise InputError(
                "A Ray node ran out of memory. Give it fewer jobs at a time, with a smaller "
                "`ray start --num-cpus`."
            ) from error
        except errors.WorkerCrashedError as error:
            raise InputError(
                f"A job lost its Ray worker {MAX_LOSSES + 1} times: it crashes, or its node lacks "
                "memory. Run it without Ray and with --workers 1 to see where it crashes, or read "
                "Ray's python-core-worker-*.log on the node."
            ) from error
        except (errors.NodeDiedError, errors.LocalRayletDiedError, errors.ObjectLostError) as error:
            raise InputError(
                "A Ray node died, and its job could not be run again. Check `ray status`, restart "
                "the node and repeat the command. Training goes on with --resume."
            ) from error

    def _dead_nodes(self) -> dict[str, str]:
        """The address of each, by its id."""
        nodes = self._ray.nodes()
        return {node["NodeID"]: node["NodeManagerAddress"] for node in nodes if not node["Alive"]}

    def _report_dead_nodes(self) -> None:
        for node, address in self._dead_nodes().items():
            if node not in self._dead_before:
                notify(
                    f"the Ray node at {address} died, so its unfinished jobs go to the others, "
                    "with the same results. To bring it back, run `ray start` there"
                )
        if not self._ray.cluster_resources().get("CPU"):
            notify("no Ray node has a CPU, so the jobs wait. Add a node with `ray start`")


def _connect(ray: ModuleType, address: str) -> None:
    try:
        ray.init(address=address, logging_level="ERROR")
    except (ConnectionError, RuntimeError, ValueError) as error:
        ray.shutdown()  # or the next attempt would take the half-made connection for a whole one
        if isinstance(error, getattr(ray.exceptions, "AuthenticationError", ())):  # Ray 2.52 on
            raise InputError(
                f"The Ray cluster at {address!r} refused the login. Set RAY_AUTH_MODE here as it "
                "is there, and put the token that `ray get-auth-token` prints on its head node "
                "in RAY_AUTH_TOKEN."
            ) from error
        if "Version mismatch" in str(error):
            versions = " ".join(str(error).partition("Version mismatch:")[2].split())
            raise InputError(
                f"The Ray cluster at {address!r} runs other versions. {versions}. Install the "
                "cluster's versions of Ray and Python here."
            ) from error
        if isinstance(error, RuntimeError):
            raise
        raise InputError(
            f"No Ray cluster answers at {address!r}. Start one with `ray start --head`, or join "
            "this machine to yours with `ray start --address`."
        ) from error


def checked_call() -> Callable[[bytes, Any], Any]:
    """Runs a job, but only on a node that would give the results that this machine gives."""
    ours = {name: importlib.import_module(name).__version__ for name in _SAME_ON_EVERY_NODE}

    # A nested function travels whole, so it also runs on a node that lacks this module.
    def run_job(payload: bytes, job: Any) -> Any:
        for name, version in ours.items():
            if (theirs := importlib.import_module(name).__version__) != version:
                raise ImportError(f"{socket.gethostname()} has {name} {theirs}, not {version}")
        from fairride_agents.parallel.processes import unpickled

        return unpickled(payload)(job)

    return run_job
