"""The benchmark's frozen tasks, and what is measured in each of their episodes."""

import dataclasses
import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from fairride_agents.evaluation.episodes import Day
from fairride_agents.evaluation.protocol import held_out_days, validation_days
from fairride_agents.outputs import read_json
from fairride_agents.policies.adapters import Variant
from fairride_agents.task import plain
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


def measure(env: FairRideEnv) -> dict[str, Any]:
    """What the benchmark adds to an episode's summary.

    `welfare_in_time` leaves unpaid whatever is ridden after the episode's end. `hash` identifies
    the roads, the requests and the size of the fleet, and `rules` is what no entry may set.
    """
    dispatcher, trips = env.dispatcher, env.trip_log()
    config, earnings = dispatcher.config, env.utilities
    late = trips["dropped_off_at"] - np.maximum(trips["picked_up_at"], config.length)
    earnings -= np.bincount(trips["vehicle"], np.maximum(late, 0.0), len(earnings))
    weight = config.fairness_weight

    digest = hashlib.sha256(f"{dispatcher.network.n_nodes} {len(earnings)}".encode())
    for column in dispatcher.requests:  # in milliseconds, where no processor's last bit matters
        digest.update(np.rint(1000.0 * column).astype("<i8").tobytes())
    fixed = (field.name for field in dataclasses.fields(config) if field.name not in OF_AN_ENTRY)
    return {
        "welfare_in_time": float((1 - weight) * earnings.mean() + weight * earnings.min()),
        "hash": digest.hexdigest()[:16],
        "rules": {name: plain(getattr(config, name)) for name in fixed},
    }
