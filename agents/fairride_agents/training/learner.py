"""PPO, one update at a time, with a state that is plain arrays."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from stable_baselines3 import PPO
from stable_baselines3.common import logger, utils

from fairride_agents.controller import Layer
from fairride_agents.training.paired_days import PairedDays
from fairride_agents.training.recipe import Recipe


class Learner:
    """Each update is seeded by its number, so a resumed run equals an unbroken one."""

    def __init__(
        self, days: PairedDays, recipe: Recipe, seed: int, n_updates: int, logs: Path
    ) -> None:
        torch.set_num_threads(1)  # the network is tiny, and results must not depend on the cores
        self._days, self._seed = days, seed
        self._model = PPO(
            "MlpPolicy",
            days,
            learning_rate=lambda _: recipe.learning_rate * (1 - (days.update - 1) / n_updates),
            n_steps=days.decisions,  # a rollout is one whole episode of every replica
            batch_size=days.decisions * days.num_envs,
            n_epochs=recipe.epochs,
            gamma=1.0,  # only the day's end counts
            gae_lambda=1.0,
            policy_kwargs={"net_arch": [recipe.hidden_units]},
            seed=seed,
            device="cpu",
        )
        self._policy = self._model.policy
        self._policy.log_std.requires_grad_(False)  # less noise would be less signal
        for parameter in self._policy.action_net.parameters():
            torch.nn.init.zeros_(parameter)  # start exactly at the steering's centre
        self._model.set_logger(logger.configure(str(logs), ["tensorboard"]))

    def update(self) -> None:
        entropy = np.random.SeedSequence([self._seed, self._days.update])
        utils.set_random_seed(int(entropy.generate_state(1)[0]))
        rollout = self._days.decisions * self._days.num_envs
        self._model.learn(rollout, reset_num_timesteps=False, log_interval=None)  # type: ignore[arg-type]

    def log(self, steps: int, values: dict[str, float]) -> None:
        for name, value in values.items():
            self._model.logger.record(name, value)
        self._model.logger.dump(steps)

    def layers(self) -> list[Layer]:
        linear = (self._policy.mlp_extractor.policy_net[0], self._policy.action_net)
        return [(_array(layer.weight), _array(layer.bias)) for layer in linear]

    def state(self) -> dict[str, NDArray[Any]]:
        arrays = {
            f"policy/{name}": _array(value) for name, value in self._policy.state_dict().items()
        }
        for index, moments in self._policy.optimizer.state_dict()["state"].items():
            arrays |= {f"adam/{index}/{name}": _array(value) for name, value in moments.items()}
        return arrays

    def restore(self, arrays: dict[str, NDArray[Any]]) -> None:
        weights, optimiser = {}, self._policy.optimizer.state_dict()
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
