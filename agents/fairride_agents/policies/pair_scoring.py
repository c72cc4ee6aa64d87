"""Policies that value options, as in `FairRide-Dispatch-v0`: telling them, and their settings."""

import contextlib
import copy
import sys
from collections.abc import Callable, Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from fairride_agents.copies import Copier, seeded_globals
from fairride_gym import InputError, pair_scoring
from fairride_gym.config import Config
from fairride_gym.observation import observation_space
from fairride_gym.registration import PRESETS

DISPATCH_ENV = "FairRide-Dispatch-v0"
USUAL_SIZE: int = PRESETS[DISPATCH_ENV]["max_options"]

_TRIAL_ROWS = 3  # the real ones in a trial's observation


def is_torch_module(candidate: Any) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(candidate, torch.nn.Module)


def size_of_model(model: Any) -> int | None:
    """The `max_options` that a Stable-Baselines3 model was trained with, if any."""
    space = getattr(model, "observation_space", None)
    if isinstance(space, gym.spaces.Dict) and {"options", "mask"} <= space.keys():
        return int(np.prod(space["mask"].shape or ()))
    return None


def values_options(function: Callable[..., Any]) -> bool:
    """Nothing on a function says what it takes, so a copy of it is shown some options."""
    if not is_torch_module(function):
        return _reads_options(function, _trial_observation())
    observation = _trial_observation()
    if _reads_options(function, _as_tensors(observation)):
        return True
    # One that picks a column passes for a head, but also takes what a policy for λ is given.
    plain_observation = np.zeros(len(observation_space(Config())[0]), np.float32)
    return _takes_rows(function) and _answer(function, plain_observation) is None


class TorchScorer:
    """A torch module as a policy. It is given tensors: the real rows, or the whole observation."""

    def __init__(self, module: Any, name: str) -> None:
        self._module = copy.deepcopy(module).cpu().eval()
        self._takes_dict = _reads_options(self._module, _as_tensors(_trial_observation()))
        if not (self._takes_dict or _takes_rows(self._module)):
            n_columns = _trial_observation()["options"].shape[1]
            raise InputError(
                f"{name} values no options. Its forward must take a tensor (rows, {n_columns}) and "
                "return a value for each row, or else take the whole observation as a dict."
            )

    def __call__(self, observation: Mapping[str, Any]) -> Any:
        torch = sys.modules["torch"]
        with torch.no_grad():
            if self._takes_dict:
                return self._module(_as_tensors(observation)).squeeze().numpy()
            is_real = observation["mask"]
            rows = torch.from_numpy(observation["options"][is_real])
            action = np.zeros(len(is_real), np.float32)
            action[is_real] = self._module(rows).numpy().ravel()
            return action


def _takes_rows(module: Any) -> bool:
    rows = _as_tensors(_trial_observation())["options"][:_TRIAL_ROWS]
    return _size(_answer(module, rows)) == _TRIAL_ROWS


def _reads_options(function: Callable[..., Any], observation: Mapping[str, Any]) -> bool:
    """Also if it then fails, so that its own error shows in the env that it was made for."""
    watched = _Watched(observation)
    answer = _answer(function, watched)
    return bool(watched.read & {"options", "mask"}) or _size(answer) == USUAL_SIZE


def _answer(function: Callable[..., Any], observation: Any) -> Any:
    """That of a fresh copy, or None if it fails."""
    (fresh,) = Copier((function,))(0)
    with seeded_globals(0), np.errstate(all="ignore"), contextlib.suppress(Exception):
        return fresh(observation)
    return None


def _size(answer: Any) -> int:
    if isinstance(answer, list):
        return len(answer)
    return int(np.prod(getattr(answer, "shape", 0)))


class _Watched(dict[str, Any]):
    """A dict that notes which keys are read."""

    def __init__(self, content: Mapping[str, Any]) -> None:
        super().__init__(content)
        self.read: set[Any] = set()

    def __getitem__(self, key: str) -> Any:
        self.read.add(key)
        return super().__getitem__(key)


def _trial_observation() -> dict[str, Any]:
    """A few vehicles that can only wait."""
    _, city = observation_space(Config(observation="relative"))
    space = pair_scoring.observation_space(USUAL_SIZE, city)
    observation = {name: np.zeros(part.shape or (), part.dtype) for name, part in space.items()}
    observation["mask"][:_TRIAL_ROWS] = True
    observation["vehicle"][:] = np.where(observation["mask"], np.arange(USUAL_SIZE), -1)
    observation["request"][:] = -1
    return observation


def _as_tensors(observation: Mapping[str, Any]) -> dict[str, Any]:
    torch = sys.modules["torch"]
    return {name: torch.as_tensor(part) for name, part in observation.items()}
