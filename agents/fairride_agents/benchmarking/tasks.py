"""The benchmark's frozen tasks, and what is measured in each of their episodes."""

import hashlib
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from fairride_agents.evaluation.episodes import Day
from fairride_agents.evaluation.protocol import held_out_days, validation_days
from fairride_agents.outputs import read_json
from fairride_agents.policies.adapters import Variant
from fairride_gym import FairRideEnv
from fairride_gym._util.arrays import Floats
from fairride_gym.config import Config, Role

MANIFEST_PATH = Path(__file__).parent / "manifest.json"
MANIFEST = read_json(MANIFEST_PATH, "manifest of the benchmark", newest_version=1)
ENV: str = MANIFEST["env"]
"""The id of every task."""
TASKS: dict[str, dict[str, Any]] = {n: dict(t["settings"]) for n, t in MANIFEST["tasks"].items()}
"""Each task's settings, as in `gym.make(ENV, **TASKS["scarce"])`."""

OF_AN_ENTRY = Config.names(Role.DISPATCH)
METRICS = ("welfare", "welfare_in_time", "mean_utility", "fairness", "service_rate", "mean_wait")
REFERENCE = "The paper's dispatcher"


class Method(NamedTuple):
    """One entry's episodes.

    Attributes:
        results: by task and metric, (training seeds, episodes).
        trained_in: the tasks whose city it was trained in; None without a record of training.
        dispatch: by task, the settings that it brought.
        learns: whether it is known to have been trained.
    """

    results: dict[str, dict[str, Floats]]
    trained_in: list[str] | None
    dispatch: dict[str, dict[str, Any]]
    learns: bool = False

    @property
    def metrics(self) -> list[str]:
        return list(next(iter(self.results.values())))

    @property
    def cities_seen(self) -> int:
        return len(self.trained_in or ())

    def of(self, metric: str) -> list[Floats]:
        return [results[metric] for results in self.results.values()]

    def without(self, metrics: Collection[str]) -> Self:
        results = {
            task: {metric: values for metric, values in own.items() if metric not in metrics}
            for task, own in self.results.items()
        }
        return self._replace(results=results)

    def equals(self, other: "Method", metric: str = "welfare") -> bool:
        """In every episode, but for the last digits, which differ between processors."""
        if self.results.keys() != other.results.keys():
            return False
        pairs = [(own[metric], other.results[task][metric]) for task, own in self.results.items()]
        return all(a.shape == b.shape and np.allclose(a, b, rtol=1e-9, atol=0) for a, b in pairs)


def episodes_of(validation: bool) -> list[Day]:
    """Every task has the same seeds."""
    count = MANIFEST["episodes"]
    block = MANIFEST["block"]
    return validation_days((), count) if validation else held_out_days((), count, block)


def papers_dispatcher(lam: float) -> Variant:
    """REASSIGN on what a trip pays now. An idle vehicle stays where it is."""
    return Variant(lam, lookahead=False, fairness_in="pay", rebalancing=False)


def welfare_in_time(env: FairRideEnv) -> float:
    """The welfare if whatever is ridden after the episode's end were unpaid."""
    config = env.dispatcher.config
    trips = env.trip_log()
    late = trips["dropped_off_at"] - np.maximum(trips["picked_up_at"], config.length)
    earnings = env.utilities
    earnings -= np.bincount(trips["vehicle"], np.maximum(late, 0.0), len(earnings))
    weight = config.fairness_weight
    return float((1 - weight) * earnings.mean() + weight * earnings.min())


def episode_hash(env: FairRideEnv) -> str:
    """Of the roads, the requests and the size of the fleet."""
    dispatcher = env.dispatcher
    digest = hashlib.sha256(f"{dispatcher.network.n_nodes} {len(env.utilities)}".encode())
    for column in dispatcher.requests:  # in milliseconds, where no processor's last bit matters
        digest.update(np.rint(1000.0 * column).astype("<i8").tobytes())
    return digest.hexdigest()[:16]
