"""Stable-Baselines3's PPO, one update at a time, with a state that is plain arrays."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from numpy.typing import NDArray
from stable_baselines3 import PPO
from stable_baselines3.common import logger
from stable_baselines3.common.vec_env import DummyVecEnv

from fairride_agents.copies import seeded_globals
from fairride_agents.policies.controller_files import Layer
from fairride_agents.training.recipe import Recipe, Rollout, against_the_other_replicas
from fairride_gym._util.arrays import Floats


class _Spaces(gym.Env[Any, Any]):
    """Tells PPO the network's shape. The episodes themselves are played by the workers."""

    def __init__(self, n_inputs: int, n_outputs: int) -> None:
        self.observation_space = gym.spaces.Box(-np.inf, np.inf, (n_inputs,))
        self.action_space = gym.spaces.Box(-1.0, 1.0, (n_outputs,))


class Learner:
    """Each update is seeded by its number, so a resumed run equals an unbroken one.

    Stable-Baselines3 draws from the process's own generators, which other threads use too. So all
    that it draws is drawn inside `seeded_globals`, where threads take turns.

    Args:
        shape: the decisions in an episode, and the network's inputs and outputs.
    """

    def __init__(self, recipe: Recipe, shape: tuple[int, int, int], seed: int, logs: Path) -> None:
        torch.set_num_threads(1)  # the network is tiny, and results must not depend on the cores
        self._recipe = recipe
        self._seed = seed
        self._share_left = 1.0
        n_decisions, n_inputs, n_outputs = shape
        n_episodes = recipe.days * recipe.replicas
        with seeded_globals(seed):
            self._model = PPO(
                "MlpPolicy",
                DummyVecEnv([functools.partial(_Spaces, n_inputs, n_outputs)] * n_episodes),
                learning_rate=lambda _: recipe.learning_rate * self._share_left,
                n_steps=n_decisions,  # a rollout is whole episodes
                batch_size=n_decisions * n_episodes // recipe.minibatches,
                n_epochs=recipe.epochs,
                gamma=recipe.gamma,
                gae_lambda=recipe.gae_lambda,
                policy_kwargs={"net_arch": [recipe.hidden_units] * recipe.hidden_layers},
                seed=seed,
                device="cpu",
            )
        self._policy = self._model.policy
        self._policy.log_std.requires_grad_(recipe.learns_spread)
        for parameter in self._policy.action_net.parameters():
            torch.nn.init.zeros_(parameter)  # start exactly at the steering's centre
        self._model.set_logger(logger.configure(str(logs), ["tensorboard"]))

    def update(self, rollouts: Sequence[Rollout], number: int, n_updates: int) -> None:
        self._share_left = 1 - number / n_updates
        self._fill_the_buffer(rollouts)
        entropy = np.random.SeedSequence([self._seed, number])
        with seeded_globals(int(entropy.generate_state(1)[0])):
            self._model.train()

    def _fill_the_buffer(self, rollouts: Sequence[Rollout]) -> None:
        features = np.stack([each.features for each in rollouts], axis=1, dtype=np.float32)
        outputs = np.stack([each.outputs for each in rollouts], axis=1, dtype=np.float32)
        earned = np.array([each.rewards for each in rollouts])
        rewards = against_the_other_replicas(earned, self._recipe.replicas).T
        with torch.no_grad():
            values, log_probabilities, _ = self._policy.evaluate_actions(
                torch.as_tensor(features).flatten(0, 1), torch.as_tensor(outputs).flatten(0, 1)
            )
        values = values.reshape(rewards.shape)
        log_probabilities = log_probabilities.reshape(rewards.shape)

        buffer = self._model.rollout_buffer
        buffer.reset()
        for step, reward in enumerate(rewards):
            starts = np.full(len(rollouts), step == 0)
            buffer.add(
                features[step], outputs[step], reward, starts, values[step], log_probabilities[step]
            )
        all_ended = np.ones(len(rollouts), bool)
        buffer.compute_returns_and_advantage(torch.zeros(len(rollouts)), all_ended)

    def log(self, steps: int, values: dict[str, float]) -> None:
        for name, value in values.items():
            self._model.logger.record(name, value)
        self._model.logger.dump(steps)

    def layers(self) -> list[Layer]:
        linear = [*list(self._policy.mlp_extractor.policy_net)[::2], self._policy.action_net]
        return [(_array(layer.weight), _array(layer.bias)) for layer in linear]

    def spread(self) -> Floats:
        """Of the noise that explores each output."""
        return np.exp(_array(self._policy.log_std))

    def state(self) -> dict[str, NDArray[Any]]:
        arrays = {
            f"policy/{name}": _array(value) for name, value in self._policy.state_dict().items()
        }
        for index, moments in self._policy.optimizer.state_dict()["state"].items():
            arrays |= {f"adam/{index}/{name}": _array(value) for name, value in moments.items()}
        return arrays

    def restore(self, arrays: dict[str, NDArray[Any]]) -> None:
        weights = {}
        optimiser = self._policy.optimizer.state_dict()
        for key, array in arrays.items():
            match key.split("/"):
                case ["policy", name]:
                    weights[name] = torch.tensor(array, dtype=torch.float32)
                case ["adam", index, name]:
                    moments = optimiser["state"].setdefault(int(index), {})
                    moments[name] = torch.tensor(array, dtype=torch.float32)
        self._policy.load_state_dict(weights)
        self._policy.optimizer.load_state_dict(optimiser)

    def close(self) -> None:
        self._model.logger.close()


def _array(tensor: Any) -> NDArray[np.float64]:
    return np.array(tensor.detach().numpy(), dtype=np.float64)
