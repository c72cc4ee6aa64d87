"""The vector env that PPO trains on: several replicas of each day, rewarded against each other."""

import copy
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from fairride_agents.controller import Layer, Steering
from fairride_agents.protocol import training_days
from fairride_agents.training.recipe import Recipe
from fairride_gym import FairRideEnv
from fairride_gym.arrays import Floats, Observation
from fairride_gym.reward import REWARD_UNIT

_ACTION_LIMIT = 10.0


class PairedDays(VecEnv):
    """Plays the days of one update after another. A step holds an action for many periods.

    A day's demand and fleet move its return a hundred times as much as the policy does. So each
    reward has the mean of the day's other replicas taken off, which no action of its own changes.
    """

    def __init__(
        self,
        env: FairRideEnv,
        dates: Sequence[str],
        seed: int,
        recipe: Recipe,
        inputs: Layer,
        steering: Steering,
    ) -> None:
        self.update = 0
        self.mean_welfare = 0.0  # of the last finished episodes
        self.decisions = min(recipe.decisions, env.config.n_periods)
        self._template, self._dates, self._seed = env, dates, seed
        self._recipe, self._inputs, self._steering = recipe, inputs, steering
        super().__init__(
            recipe.days * recipe.replicas,
            gym.spaces.Box(-np.inf, np.inf, inputs[1].shape),
            gym.spaces.Box(-_ACTION_LIMIT, _ACTION_LIMIT, (len(steering.centre),)),
        )

    def reset(self) -> NDArray[np.float32]:
        self._envs: list[FairRideEnv] = []
        self._observations: list[Observation] = []
        self._hold_until: list[list[int]] = []
        self._decision = 0
        for day in training_days(self._dates, self._recipe.days, self._seed, self.update):
            observation = day.start(self._template)
            for _ in range(self._recipe.replicas):
                self._envs.append(copy.deepcopy(self._template))
                self._observations.append(observation)
                self._hold_until.append(self._ends_of_holds(day.seed))
        return self._features()

    def step_async(self, actions: NDArray[np.float32]) -> None:
        self._actions = actions.tolist()

    def step_wait(self) -> VecEnvStepReturn:
        earned = np.array([self._hold(index) for index in range(self.num_envs)])
        rewards = _minus_the_others(earned.reshape(self._recipe.days, -1)).ravel()
        self._decision += 1
        done = self._decision == self.decisions
        if done:
            self.mean_welfare = float(np.mean([env.summary()["welfare"] for env in self._envs]))
            self.update += 1
        features = self.reset() if done else self._features()
        return features, rewards, np.full(self.num_envs, done), [{} for _ in self._envs]

    def _ends_of_holds(self, seed: int) -> list[int]:
        """Shifted from day to day, because the trained controller is asked at every period."""
        n_periods, shift = self._template.config.n_periods, np.random.default_rng(seed).random()
        ends = (np.arange(1, self.decisions) + shift - 0.5) * n_periods / self.decisions
        return [*np.rint(ends).astype(int).tolist(), n_periods]

    def _hold(self, index: int) -> float:
        env, action, total = self._envs[index], self._actions[index], 0.0
        observation, config, done = self._observations[index], env.config, False
        for _ in range(self._hold_until[index][self._decision] - env.dispatcher.period):
            observation, reward, done, _, info = env.step(self._steering(observation, action))
            total += reward if config.reward else info["reward_efficiency"]
        self._observations[index] = observation
        if done and not config.reward:  # paid at the end, since early leads in fairness wash out
            total += config.fairness_weight * env.utilities.min() / REWARD_UNIT
        return total

    def _features(self) -> NDArray[np.float32]:
        weights, biases = self._inputs
        return (np.array(self._observations) @ weights.T + biases).astype(np.float32)

    # The rest of `VecEnv`, which reaches into the envs.

    def close(self) -> None:
        self._template.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self._template, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        setattr(self._template, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        envs = (self._envs[index] for index in self._get_indices(indices))
        return [getattr(env, method_name)(*args, **kwargs) for env in envs]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def _minus_the_others(rewards: Floats) -> Floats:
    others: Floats = (rewards.sum(axis=1, keepdims=True) - rewards) / (rewards.shape[1] - 1)
    return rewards - others
