"""Policies that need no training. A policy is any callable from an observation to λ."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fairride_gym.arrays import Observation
from fairride_gym.errors import InputError
from fairride_gym.observation import EARNINGS_UNIT, OBSERVATION_NAMES

Policy = Callable[[Observation], Any]

_TIME_LEFT, _FLEET_MIN, _FLEET_MEAN, _OPTIMAL_FAIRNESS = map(
    OBSERVATION_NAMES.index, ("time_left", "fleet_min", "fleet_mean", "optimal_fairness")
)


@dataclass(frozen=True)
class FixedLambda:
    """The same λ all day."""

    value: float

    def __post_init__(self) -> None:
        _check_share("A fixed λ", self.value)

    def __call__(self, observation: Observation) -> float:
        return float(self.value)

    def __str__(self) -> str:
        return f"λ = {self.value:g}"


@dataclass(frozen=True)
class RisingLambda:
    """λ rises in a straight line from `start` to 1."""

    start: float = 0.0

    def __post_init__(self) -> None:
        _check_share("The first λ", self.start)

    def __call__(self, observation: Observation) -> float:
        return 1 - (1 - self.start) * float(observation[_TIME_LEFT])

    def __str__(self) -> str:
        return f"rising from {self.start:g}"


@dataclass(frozen=True)
class SwitchingLambda:
    """λ is 0 until the share `after` of the day has passed, and 1 from then on."""

    after: float = 0.5

    def __post_init__(self) -> None:
        _check_share("The share of the day", self.after)

    def __call__(self, observation: Observation) -> float:
        return float(observation[_TIME_LEFT] <= np.float32(1 - self.after))

    def __str__(self) -> str:
        return f"switch at {self.after:.0%}"


@dataclass(frozen=True)
class FloorRule:
    """The λ that puts the threshold `gap` seconds under the fleet's mean earnings."""

    gap: float = 600.0

    def __post_init__(self) -> None:
        if not self.gap >= 0:
            raise InputError(f"The floor rule's gap is 0 seconds or more, not {self.gap!r}.")

    def __call__(self, observation: Observation) -> float:
        return lambda_for_gap(observation, self.gap)

    def __str__(self) -> str:
        return f"floor rule, {self.gap:g} s"


def lambda_for_gap(observation: Observation, gap: float, lead: float = math.inf) -> float:
    """The largest λ whose threshold is `gap` under the mean and at most `lead` over the minimum."""
    floor = min(
        float(observation[_FLEET_MEAN]) - gap / EARNINGS_UNIT,
        float(observation[_FLEET_MIN]) + lead / EARNINGS_UNIT,
    )
    best = float(observation[_OPTIMAL_FAIRNESS])
    return 0.0 if floor <= 0 else 1.0 if floor >= best else floor / best


class _ModelPolicy:
    """A Stable-Baselines3 model's most likely action, with its `VecNormalize` if it has one."""

    def __init__(self, model: Any) -> None:
        # Not the model itself, whose envs and log files cannot be sent to a worker.
        self._network = getattr(model, "policy", model)
        self._normaliser = getattr(model, "get_vec_normalize_env", lambda: None)()

    def __call__(self, observation: Observation) -> Any:
        if self._normaliser is not None:
            observation = self._normaliser.normalize_obs(observation)
        return self._network.predict(observation, deterministic=True)[0]


def as_policy(candidate: Any) -> Policy:
    """A policy from a callable, a Stable-Baselines3 model or a number."""
    if hasattr(candidate, "predict"):
        return _ModelPolicy(candidate)
    if isinstance(candidate, numbers.Real):
        return FixedLambda(float(candidate))
    if not callable(candidate):
        raise InputError(
            f"{candidate!r} is no policy. Give a function from observation to λ, a number, "
            "a Stable-Baselines3 model or the result of load_controller."
        )
    policy: Policy = candidate
    return policy


def _check_share(what: str, value: float) -> None:
    if not 0 <= value <= 1:
        raise InputError(f"{what} must be from 0 to 1, not {value!r}.")
