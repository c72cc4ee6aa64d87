"""The recipe of FairRide 1.0.0, kept so that its runs resume. New runs use none of it.

Its network steers `LeadRule`'s distances from six slow inputs. An action is held for a sixth of
the day, and the worst driver's part of the reward is paid at the end.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fairride_agents.evaluation.episodes import Step
from fairride_agents.policies.steering import Steering
from fairride_gym import Config
from fairride_gym._util.arrays import Floats
from fairride_gym.matching.executors import THRESHOLD_EXECUTORS
from fairride_gym.observation import OBSERVATION_NAMES

# What a `run.json` of format 1 leaves unsaid.
UNRECORDED: dict[str, Any] = {"hidden_layers": 1, "minibatches": 1, "gamma": 1.0, "gae_lambda": 1.0}

# A second name is subtracted from the first.
_INPUTS = (
    ("time_left",),
    ("recent_demand",),
    ("recent_service_rate",),
    ("available_share",),
    ("fleet_std",),
    ("fleet_mean", "fleet_worst_1"),
)


def steering_for(config: Config) -> Steering:
    if config.executor not in THRESHOLD_EXECUTORS:
        return Steering("lambda", centre=(0.5,), scale=(0.15,))
    spread = math.sqrt(config.length / 7200)  # earnings drift apart like a random walk
    centre = (600 * spread, 900 * spread)
    return Steering("distances", centre, scale=(0.35, 0.6), catch_up=1500 * spread)


def picks() -> Floats:
    """(inputs, observations) what the network sees."""
    matrix = np.zeros((len(_INPUTS), len(OBSERVATION_NAMES)))
    for row, names in zip(matrix, _INPUTS, strict=True):
        row[[OBSERVATION_NAMES.index(name) for name in names]] = (1, -1)[: len(names)]
    return matrix


def decision_steps(decisions: int, n_steps: int, seed: int) -> list[int]:
    """Shifted from day to day, because the trained controller is asked at every step."""
    if decisions >= n_steps:
        return list(range(n_steps))
    shift = np.random.default_rng(seed).random()
    later = np.rint((np.arange(1, decisions) + shift - 0.5) * n_steps / decisions)
    return [0, *later.astype(int).tolist()]


def with_fairness_paid_last(played: Sequence[Step]) -> Floats:
    rewards = np.array([step.info["reward_efficiency"] for step in played])
    rewards[-1] += sum(step.info["reward_fairness"] for step in played)
    return rewards
