"""The episodes of training. They run on NumPy alone, so any number of workers can share them."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fairride_agents.evaluation.episodes import Day, steps
from fairride_agents.policies import Controller
from fairride_agents.task import Task
from fairride_agents.training import first_recipe
from fairride_gym import FairRideEnv
from fairride_gym._util.arrays import Floats, Observation


class Assignment(NamedTuple):
    """One episode to play."""

    controller: Controller
    day: Day
    spread: Floats | None = None  # of the noise on each output; None plays without any
    noise_seed: Sequence[int] = ()


class Rollout(NamedTuple):
    features: Floats  # (decisions, inputs) what the network saw
    outputs: Floats  # (decisions, outputs) what it answered, noise included
    rewards: Floats  # (decisions,) each until the next decision
    summary: dict[str, float]


class Roller:
    """Plays assignments. `decisions` is the recipe's."""

    def __init__(self, task: Task, decisions: int | None) -> None:
        self._task, self._decisions = task, decisions

    @functools.cached_property
    def _env(self) -> FairRideEnv:
        return self._task.make()

    def __call__(self, assignment: Assignment) -> Rollout:
        config = self._env.config
        holds = self._decisions if assignment.spread is not None else None
        decide_at = first_recipe.decision_steps(
            holds or config.n_steps, config.n_steps, assignment.day.seed
        )
        explorer = _Explorer(assignment, decide_at)
        played = list(steps(self._env, explorer, assignment.day))
        if holds and not config.reward:
            rewards = first_recipe.with_fairness_paid_last(played)
        else:
            rewards = np.array([step.reward for step in played])
        return Rollout(
            np.array(explorer.features),
            np.array(explorer.outputs),
            np.add.reduceat(rewards, decide_at),
            played[-1].info["summary"],
        )


class _Explorer:
    """The controller, with noise on its output and a note of each decision."""

    def __init__(self, assignment: Assignment, decide_at: list[int]) -> None:
        self._controller, self._decide_at, self._step = assignment.controller, set(decide_at), 0
        self._noise = np.zeros((len(decide_at), len(assignment.controller.steering.centre)))
        if assignment.spread is not None:
            rng = np.random.default_rng(assignment.noise_seed)
            self._noise = assignment.spread * rng.standard_normal(self._noise.shape)
        self.features: list[Floats] = []
        self.outputs: list[Floats] = []

    def __call__(self, observation: Observation) -> Any:
        controller = self._controller
        if self._step in self._decide_at:
            self.features.append(controller.features(observation))
            noise = self._noise[len(self.outputs)]
            self.outputs.append(controller.output(self.features[-1]) + noise)
        self._step += 1
        return controller.steering(observation, self.outputs[-1].tolist())
