"""The choices behind training, and its episodes. These run on NumPy alone, in any worker."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from fairride_agents.evaluation.episodes import Day, steps
from fairride_agents.policies.controller import Controller
from fairride_agents.policies.controller_files import Layer
from fairride_agents.policies.steering import Steering
from fairride_gym import Config, FairRideEnv
from fairride_gym._util.arrays import Floats, Observation
from fairride_gym.matching.executors import THRESHOLD_EXECUTORS

DEFAULT_PERIODS = 2_500_000  # a run's length: this many steps, if each is one period


class Rollout(NamedTuple):
    features: Floats  # (decisions, inputs) what the network saw
    outputs: Floats  # (decisions, outputs) what it answered, noise included
    rewards: Floats  # (decisions,) each until the next decision
    summary: dict[str, float]


class Explorer:
    """A controller with noise of size `spread` on each output, and a note of each decision."""

    def __init__(self, controller: Controller, spread: Any = 0, seed: Sequence[int] = ()) -> None:
        self.controller = controller
        self.spread = spread
        self._rng = np.random.default_rng(seed)
        self.features: list[Floats] = []
        self.outputs: list[Floats] = []

    def __call__(self, observation: Observation, decide: bool = True) -> Any:
        if decide:
            self.features.append(self.controller.features(observation))
            output = self.controller.output(self.features[-1])
            self.outputs.append(output + self.spread * self._rng.standard_normal(len(output)))
        return self.controller.steering(observation, self.outputs[-1].tolist())

    def rollout(self, rewards: Any, summary: dict[str, float]) -> Rollout:
        return Rollout(np.array(self.features), np.array(self.outputs), np.array(rewards), summary)


@dataclass(frozen=True)
class Recipe:
    """Stable-Baselines3's PPO, with its own defaults for whatever is not named here."""

    days: int = 16  # episodes in one update
    replicas: int = 1  # of each episode; several are one another's baseline
    hidden_units: int = 64
    hidden_layers: int = 2
    learning_rate: float = 1e-3  # falls to 0 in a straight line
    epochs: int = 10
    minibatches: int = 8
    gamma: float = 0.99
    gae_lambda: float = 0.95
    validations: int = 6  # in a run, after the one at the start

    learns_spread: ClassVar[bool] = True

    def n_decisions(self, config: Config) -> int:
        return config.n_steps

    def picks(self, names: Sequence[str]) -> Floats:
        """(inputs, observations) what the network sees: everything."""
        return np.eye(len(names))

    def steering(self, config: Config) -> Steering:
        """An untrained network puts out 0, which is the middle of the action space."""
        if config.n_areas:
            size = 2 + config.n_areas
            return Steering("map", centre=(0.0,) * size, scale=(1.0,) * size)
        if config.observation == "relative" and config.executor in THRESHOLD_EXECUTORS:
            return Steering("stretched", centre=(0.0,), scale=(0.5,))
        return Steering("lambda", centre=(0.5,), scale=(0.5,))

    def play(self, env: FairRideEnv, explorer: Explorer, day: Day) -> Rollout:
        played = list(steps(env, explorer, day))
        return explorer.rollout([step.reward for step in played], played[-1].info["summary"])


def recipe_for(config: Config) -> Recipe:
    """Replicas pay if one reward must teach many numbers, or the observation hides its scale."""
    is_noisy = config.n_areas or config.observation == "relative"
    return Recipe(days=4, replicas=4) if is_noisy else Recipe()


def standardised(picks: Floats, observations: Floats) -> Layer:
    """The layer that gives each row of `picks` mean 0 and spread 1 over `observations`."""
    values = observations @ picks.T
    spread = np.maximum(values.std(axis=0), 1e-3)
    return picks / spread[:, None], -values.mean(axis=0) / spread


def against_the_other_replicas(rewards: Floats, replicas: int) -> Floats:
    """(episodes, decisions) rewards, each less the mean of its neighbouring rows, its replicas.

    An episode's demand and fleet move its return a hundred times as much as the policy does. This
    takes them out, with a baseline that no action of the episode's own changes.
    """
    if replicas == 1:
        return rewards
    by_day = rewards.reshape(-1, replicas, rewards.shape[1])
    others = (by_day.sum(axis=1, keepdims=True) - by_day) / (replicas - 1)
    paired: Floats = (by_day - others).reshape(rewards.shape)
    return paired
