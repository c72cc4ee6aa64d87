"""A wrapper for libraries that record each step's info."""

from typing import Any

import gymnasium as gym
import numpy as np

_STEP_INFO = (
    *("lambda", "threshold", "batch_fairness", "batch_optimal_fairness", "requests", "served"),
    *("reward_efficiency", "reward_fairness"),
)


class FlatInfo(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """The same info keys from `reset` and every step, with NumPy numbers, for Minari and TorchRL.

    The summary becomes `summary_welfare` and so on, which are 0 until the episode ends or is
    truncated. A date becomes a number such as 20160329. Beside an observation that has a
    `city` of its own, the info's is named `city_number`, since TorchRL keeps both in one dict.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self._blank: dict[str, Any] = {}

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._blank = dict.fromkeys([*_STEP_INFO, *self._summary()], np.float64(0))
        for name in info.keys() & {"date", "city"}:
            self._blank[name] = np.int64(str(info[name]).replace("-", ""))
        if "city" in info and isinstance(observation, dict) and "city" in observation:
            info = {name: value for name, value in info.items() if name != "city"}
            self._blank["city_number"] = self._blank.pop("city")
        return observation, info | self._blank

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        flat = info | self._blank | {name: np.float64(info[name]) for name in _STEP_INFO}
        flat.pop("summary", None)
        if terminated or truncated:
            flat |= self._summary()
        return observation, reward, terminated, truncated, flat

    def _summary(self) -> dict[str, np.float64]:
        summary = self.get_wrapper_attr("summary")()
        return {f"summary_{name}": np.float64(value) for name, value in summary.items()}
