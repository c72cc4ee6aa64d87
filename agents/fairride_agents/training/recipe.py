"""The choices behind training. docs/training.md gives the reasons at more length."""

import math
from dataclasses import dataclass

import numpy as np

from fairride_agents.controller import Layer, Steering
from fairride_gym import Config
from fairride_gym.arrays import Observation
from fairride_gym.matching.executors import THRESHOLD_EXECUTORS
from fairride_gym.observation import OBSERVATION_NAMES

DEFAULT_STEPS = 2_500_000

# What the network sees: entries that change slowly, since an action is held for minutes.
# A second name is subtracted from the first.
_INPUTS = (
    ("time_left",),
    ("recent_demand",),
    ("recent_service_rate",),
    ("available_share",),
    ("fleet_std",),
    ("fleet_mean", "fleet_worst_1"),
)


@dataclass(frozen=True)
class Recipe:
    decisions: int = 6  # in an episode; one period's action is lost in the day's noise
    days: int = 8  # in one update
    replicas: int = 8  # of each day, which are one another's baseline
    hidden_units: int = 16
    learning_rate: float = 3e-3  # falls to 0 in a straight line
    epochs: int = 4
    validations: int = 4  # in a run, after the one at the start

    def steps_per_update(self, config: Config) -> int:
        return self.days * self.replicas * config.n_periods


def steering_for(config: Config) -> Steering:
    """At output 0 a threshold all but follows the floor rule. Other executors get λ = 0.5.

    Lifting drivers far above a stranded one is wasted, but less so while there is time left for
    that one to catch up. So the lead starts wide and narrows.
    """
    if config.executor not in THRESHOLD_EXECUTORS:
        return Steering("lambda", centre=(0.5,), scale=(0.15,))
    spread = math.sqrt(config.length / 7200)  # earnings drift apart like a random walk
    centre = (600 * spread, 900 * spread)
    return Steering("distances", centre, scale=(0.35, 0.6), catch_up=1500 * spread)


def standardised_inputs(observations: list[Observation]) -> Layer:
    """The layer that picks `_INPUTS` and gives each mean 0 and spread 1 over `observations`."""
    picks = np.zeros((len(_INPUTS), len(OBSERVATION_NAMES)))
    for row, names in zip(picks, _INPUTS, strict=True):
        row[[OBSERVATION_NAMES.index(name) for name in names]] = (1, -1)[: len(names)]
    values = np.array(observations) @ picks.T
    spread = np.maximum(values.std(axis=0), 1e-3)
    return picks / spread[:, None], -values.mean(axis=0) / spread
