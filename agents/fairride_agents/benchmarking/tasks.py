"""The benchmark's frozen tasks, and what is measured in each of their episodes."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from fairride_agents.evaluation.episodes import Day
from fairride_agents.evaluation.protocol import held_out_days, validation_days
from fairride_agents.outputs import read_json
from fairride_agents.policies.adapters import Variant
from fairride_gym import FairRideEnv
from fairride_gym.config import Config, Role

MANIFEST_PATH = Path(__file__).parent / "manifest.json"
MANIFEST = read_json(MANIFEST_PATH, "manifest of the benchmark", newest_version=1)
ENV: str = MANIFEST["env"]
"""The id of every task."""
TASKS: dict[str, dict[str, Any]] = {n: dict(t["settings"]) for n, t in MANIFEST["tasks"].items()}
"""Each task's settings, as in `gym.make(ENV, **TASKS["scarce"])`."""

OF_AN_ENTRY = Config.names(Role.DISPATCH)
METRICS = ("welfare", "welfare_in_time", "mean_utility", "fairness", "service_rate", "mean_wait")


def episodes_of(validation: bool) -> list[Day]:
    """Every task has the same seeds."""
    count, block = MANIFEST["episodes"], MANIFEST["block"]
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
