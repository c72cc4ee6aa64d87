"""Policies that need no training. A policy is any callable from an observation to an action."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from fairride_gym import FairRideEnv
from fairride_gym._util.arrays import Floats, Observation
from fairride_gym.action import MOST_PATIENCE
from fairride_gym.errors import InputError, warn
from fairride_gym.observation import HALF_GAP, OBSERVATION_NAMES, RELATIVE_BOUNDS
from fairride_gym.simulation.describing import EARNINGS_UNIT

Policy = Callable[[Any], Any]

_RELATIVE_NAMES = tuple(RELATIVE_BOUNDS)
_ABSOLUTE = {name: place for place, name in enumerate(OBSERVATION_NAMES)}
_RELATIVE = {name: place for place, name in enumerate(_RELATIVE_NAMES)}
_TIME_LEFT = _ABSOLUTE["time_left"]  # the same place in both
# In an absolute observation, the first entry of each pair is never above the second.
_ORDERED_PAIRS = [
    ("efficient_fairness", "optimal_fairness"),
    *pairwise(("fleet_min", "fleet_worst_1", "fleet_worst_5", "fleet_p5", "fleet_p10")),
]
_ROUNDING = 1e-5


@dataclass(frozen=True)
class FixedLambda:
    """The same λ throughout."""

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
    """λ is 0 until the share `after` of the episode has passed, and then 1."""

    after: float = 0.5

    def __post_init__(self) -> None:
        _check_share("The share of the episode", self.after)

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


@dataclass(frozen=True)
class LeadRule:
    """The floor rule, with the threshold at most a lead above the worst driver.

    Lifting drivers far above a stranded one is wasted, but less so while that one has time to
    catch up. So the lead narrows in a straight line, from `lead + catch_up` seconds to `lead`.
    """

    gap: float = 600.0
    lead: float = 300.0
    catch_up: float = 1500.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 <= value < math.inf:
                raise InputError(f"The lead rule's {name} is 0 seconds or more, not {value!r}.")

    def __call__(self, observation: Observation) -> float:
        lead = self.lead + self.catch_up * float(observation[_TIME_LEFT])
        return lambda_for_gap(observation, self.gap, lead)

    def __str__(self) -> str:
        return f"lead rule, {self.gap:g} s, {self.lead + self.catch_up:g} to {self.lead:g} s"


@dataclass(frozen=True)
class ConstantAction:
    """For an env with `n_areas`: one λ and one patience, and no value for any area."""

    lam: float = 1.0
    patience: float = 0.0
    n_areas: int = 16  # `evaluate` sets the env's

    def __post_init__(self) -> None:
        _check_share("λ", self.lam)
        if not 0 <= self.patience <= MOST_PATIENCE:
            raise InputError(f"Patience is from 0 to {MOST_PATIENCE}, not {self.patience!r}.")

    def __call__(self, observation: Observation) -> Floats:
        action = np.zeros(2 + int(self.n_areas))
        action[0] = 1 - 2 * math.cbrt(1 - self.lam)
        action[1] = 2 * self.patience / MOST_PATIENCE - 1
        return action

    def __str__(self) -> str:
        return f"λ = {self.lam:g}, patience {self.patience:g}"


def lambda_for_gap(observation: Observation, gap: float, lead: float = math.inf) -> float:
    """The largest λ whose threshold is `gap` under the mean and at most `lead` over the minimum."""
    entries = np.asarray(observation).tolist()
    earnings_in = _in_absolute if _is_absolute(entries) else _in_relative
    mean, worst, optimal = earnings_in(entries)
    floor = min(mean - gap / EARNINGS_UNIT, worst + lead / EARNINGS_UNIT)
    if floor <= 0:
        return 0.0
    return 1.0 if floor >= optimal else floor / optimal


def _in_absolute(entries: list[float]) -> tuple[float, float, float]:
    """The fleet's mean and least earnings, and the batch's optimal fairness."""
    mean = entries[_ABSOLUTE["fleet_mean"]]
    worst = entries[_ABSOLUTE["fleet_min"]]
    return mean, worst, entries[_ABSOLUTE["optimal_fairness"]]


def _in_relative(entries: list[float]) -> tuple[float, float, float]:
    """The same. The worst driver's distance from the mean, and ratio to it, give the mean."""
    squashed_gap = entries[_RELATIVE["worst_gap"]]
    worst_ratio = entries[_RELATIVE["worst_ratio"]]
    mean = HALF_GAP * squashed_gap / max((1 - squashed_gap) * (1 - worst_ratio), 1e-9)
    return mean, worst_ratio * mean, entries[_RELATIVE["optimal_fairness_ratio"]] * mean


def _is_absolute(entries: list[float]) -> bool:
    """The length tells, unless features make a relative observation as long as an absolute one.

    Then its content gives it away, since it breaks the order of the absolute entries.
    """
    if len(entries) < len(OBSERVATION_NAMES):
        return False
    if all(
        entries[_ABSOLUTE[lower]] <= entries[_ABSOLUTE[higher]] + _ROUNDING
        for lower, higher in _ORDERED_PAIRS
    ):
        return True
    bounds = RELATIVE_BOUNDS.values()
    if all(0 <= entry <= bound for entry, bound in zip(entries, bounds, strict=False)):
        raise InputError(
            f"A rule reads {len(entries)} numbers as the absolute observation, but these are not "
            "one. If they are the relative observation with features, give the rule "
            f"observation[:{len(_RELATIVE_NAMES)}], as evaluate does."
        )
    return True


LAMBDA_RULES = (FixedLambda, RisingLambda, SwitchingLambda, FloorRule, LeadRule)


@dataclass(frozen=True)
class Rearranged:
    """A policy that is given only these entries of the observation, in this order."""

    policy: Policy
    columns: list[int]

    def __call__(self, observation: Observation) -> Any:
        return self.policy(observation[self.columns])


def by_name(rule: Policy, env: FairRideEnv, name: str) -> Policy:
    """A rule expects the built-in entries first. This finds them wherever `env` has put them."""
    names = tuple(env.observation_names)
    if isinstance(rule, FixedLambda):
        return rule
    if env.observation_space.shape != (len(names),):
        warn(
            "The env's observation_names do not list every entry of its observation, so rules may "
            "read the wrong ones. List them all, or add your own with the setting features."
        )
    needed = OBSERVATION_NAMES if env.config.observation == "absolute" else _RELATIVE_NAMES
    return Rearranged(rule, columns_of(needed, names, name))


def columns_of(needed: Sequence[str], given: Sequence[str], name: str) -> list[int]:
    if lacking := [each for each in needed if each not in given]:
        raise InputError(
            f"{name} needs the observations {', '.join(lacking)}, which this env does not give. "
            "Play it with the settings that it was made for."
        )
    return [given.index(each) for each in needed]


def _check_share(what: str, value: float) -> None:
    if not 0 <= value <= 1:
        raise InputError(f"{what} must be from 0 to 1, not {value!r}.")
