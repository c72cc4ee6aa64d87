"""The choices behind training. docs/training.md gives the reasons, with what each is worth."""

from dataclasses import dataclass

import numpy as np

from fairride_agents.policies.controller import Layer
from fairride_agents.policies.steering import Steering
from fairride_gym import Config
from fairride_gym._util.arrays import Floats

DEFAULT_PERIODS = 2_500_000  # a run's length: this many steps, if each is one period


@dataclass(frozen=True)
class Recipe:
    """Stable-Baselines3's PPO, with its own defaults for whatever is not named here."""

    days: int = 16  # in one update
    replicas: int = 1  # of each day; several are one another's baseline
    hidden_units: int = 64
    hidden_layers: int = 2
    learning_rate: float = 1e-3  # falls to 0 in a straight line
    epochs: int = 10
    minibatches: int = 8
    gamma: float = 0.99
    gae_lambda: float = 0.95
    validations: int = 6  # in a run, after the one at the start
    decisions: int | None = None  # in an episode; set only in the runs of FairRide 1.0.0

    def steps_per_update(self, config: Config) -> int:
        return self.days * self.replicas * config.n_steps


def recipe_for(config: Config) -> Recipe:
    """Pairing pays where one noisy reward must teach many numbers, and not for λ alone."""
    return Recipe(days=4, replicas=4) if config.n_areas else Recipe()


def steering_for(config: Config) -> Steering:
    """An untrained network puts out 0, which is the middle of the action space."""
    if config.n_areas:
        size = 2 + config.n_areas
        return Steering("map", centre=(0.0,) * size, scale=(1.0,) * size)
    return Steering("lambda", centre=(0.5,), scale=(0.5,))


def standardised(picks: Floats, observations: Floats) -> Layer:
    """The layer that gives each row of `picks` mean 0 and spread 1 over `observations`."""
    values = observations @ picks.T
    spread = np.maximum(values.std(axis=0), 1e-3)
    return picks / spread[:, None], -values.mean(axis=0) / spread
