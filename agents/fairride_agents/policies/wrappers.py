"""Putting a policy back inside the Gymnasium wrappers that it was trained in."""

import copy
import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, NamedTuple, Self

import gymnasium as gym
from gymnasium.utils.env_checker import data_equivalence

from fairride_agents.policies.rules import Policy
from fairride_agents.task import PASSIVE_WRAPPERS, wrappers_of
from fairride_gym import FairRideEnv, InputError
from fairride_gym._util.console import notify
from fairride_gym.errors import warn
from fairride_gym.simulation import Scenario

Env = gym.Env[Any, Any]
Wrap = Callable[[Any], Env]

USE_WRAPPED = "Give it as Wrapped(model, wrap), where wrap(env) adds the wrappers of training."


class InWrappers(NamedTuple):
    """A policy that plays in `wrap(env)`."""

    policy: Policy
    wrap: Wrap


class TrainingEnv(NamedTuple):
    """What is known of the env that a policy was trained in. By default, nothing."""

    copies: Sequence[Env] = ()  # those that are in this process
    wrappers: list[str] | None = None  # the names of those that are not passive, outermost first
    scenario: Scenario | None = None
    spec: Any = None
    normalisers: Sequence[Sequence[Any]] = ()  # for each env, its NormalizeObservation wrappers
    normaliser: Any = None  # Stable-Baselines3's VecNormalize
    steps: int = 0  # for which the policy was trained

    def with_copies(self, copies: Sequence[Env]) -> Self:
        bare = copies[0].unwrapped
        return self._replace(
            copies=copies,
            wrappers=_active(copies[0]),
            scenario=getattr(bare, "scenario", None),
            spec=bare.spec,
            normalisers=[_normalisers(each) for each in copies],
        )

    def with_env(self, env: Any) -> Self:
        """From one env, or from one of Gymnasium's vector envs."""
        if not isinstance(env, gym.vector.VectorEnv):
            return self.with_copies([env])
        bare: Any = env.unwrapped
        if hasattr(bare, "env_fns") and not hasattr(bare, "envs"):  # they are in other processes
            known = self.with_copies([bare.env_fns[0]()])
            if known.normalisers[0] and not bare.closed:
                stand_ins = [[SimpleNamespace(obs_rms=rms)] for rms in bare.get_attr("obs_rms")]
                known = known._replace(normalisers=stand_ins)
        else:
            known = self.with_copies(bare.envs)
        if env is bare:
            return known
        outer = _normalisers(env)
        return known._replace(  # a vector wrapper has no copy in which to try `wrap` out
            copies=() if _active(env) else known.copies,
            wrappers=[*_active(env), *(known.wrappers or ())],
            normalisers=[[*outer, *inner] for inner in known.normalisers],
        )


def as_in_training(wrap: Wrap | None, env: FairRideEnv, training: TrainingEnv, name: str) -> Wrap:
    """`wrap`, with the running statistics of training, frozen. None stands for no wrappers."""
    if training.copies:
        _warn_of_a_subclass(type(training.copies[0].unwrapped), env, name)
    inside = _Frozen(wrap, [])
    sample = inside(env)
    if not isinstance(sample, gym.Env) or sample.unwrapped is not env:
        raise InputError(f"The wrap of {name} must return the env that it is given, in wrappers.")
    if _normalisers(sample):
        inside = _Frozen(wrap, _statistics(sample, training, name))

    wanted = training.wrappers
    given = _active(sample)
    if wanted is None or not (wanted or given):
        return inside
    alike = _behave_alike(inside, training)
    if wanted != given and not alike:
        raise InputError(
            f"{name} was trained behind {' and '.join(wanted) or 'no wrapper'}, but would be "
            f"played behind {' and '.join(given) or 'none'}. {USE_WRAPPED}"
        )
    if alike is False:
        warn(
            f"In a trial episode, the wrap of {name} gave other observations or actions than the "
            "wrappers of its training. Unless they draw random numbers, check their arguments."
        )
    return inside


def _warn_of_a_subclass(trained_in: type, env: FairRideEnv, name: str) -> None:
    is_ours = trained_in.__module__.startswith("fairride_gym.")
    if not (is_ours or isinstance(env, trained_in)):
        warn(
            f"{name} was trained in {trained_in.__name__}, but plays without what that class "
            "changes. Register it with gym.register, and give its id as env."
        )


def are_trained(statistics: Any, frozen: bool, steps: int) -> bool:
    """Whether running statistics can be those of `steps` of training, or were fixed on purpose."""
    return bool(statistics.count >= (1 if frozen else max(steps / 2, 1)))


@dataclass(frozen=True)
class _Frozen:
    wrap: Wrap | None
    statistics: list[Any]

    def __call__(self, env: Any) -> Env:
        wrapped: Env = self.wrap(env) if self.wrap else env
        for wrapper, statistics in zip(_normalisers(wrapped), self.statistics, strict=False):
            _freeze(wrapper, statistics)
        return wrapped


def _freeze(normaliser: Any, statistics: Any) -> None:
    normaliser.obs_rms = statistics
    normaliser.update_running_mean = False


def _active(env: Any) -> list[str]:
    names = (type(wrapper).__name__ for wrapper in wrappers_of(env))
    return [name for name in names if name not in PASSIVE_WRAPPERS]


def _normalisers(env: Any) -> list[Any]:
    return [wrapper for wrapper in wrappers_of(env) if "obs_rms" in vars(wrapper)]


def _statistics(sample: Env, training: TrainingEnv, name: str) -> list[Any]:
    """Those that `wrap` restores itself, or else those of the envs of training."""
    own = _normalisers(sample)
    by_env = [own] if _all_trained(own, 0) else training.normalisers
    fits = bool(by_env) and len(by_env[0]) == len(own)
    if not (fits and _all_trained(by_env[0], training.steps // len(by_env))):
        raise InputError(
            f"{name} plays behind NormalizeObservation, but the statistics of its training are "
            "not at hand. Pass Wrapped(policy, wrap, trained_env=env), or have wrap set the "
            "wrapper's obs_rms to the saved ones and its update_running_mean to False."
        )
    first, *others = by_env
    if others:
        notify(
            f"{name} plays with the pooled statistics of its {len(by_env)} NormalizeObservations"
        )
    pooled = [copy.deepcopy(wrapper.obs_rms) for wrapper in first]
    for normalisers in others:
        for total, wrapper in zip(pooled, normalisers, strict=True):
            part = wrapper.obs_rms
            if not data_equivalence(part.mean, total.mean, exact=True):
                total.update_from_moments(part.mean, part.var, part.count)
    return pooled


def _all_trained(normalisers: Sequence[Any], steps: int) -> bool:
    for wrapper in normalisers:
        is_frozen = not getattr(wrapper, "update_running_mean", True)
        if not are_trained(wrapper.obs_rms, is_frozen, steps):
            return False
    return True


def _behave_alike(inside: Wrap, training: TrainingEnv) -> bool | None:
    """Play in a copy of the env of training and inside `wrap`. None if there is no copy."""
    if not training.copies or training.scenario is None:
        return None
    original = training.copies[0]
    active = (each for each in wrappers_of(original) if type(each).__name__ not in PASSIVE_WRAPPERS)
    try:
        theirs = copy.deepcopy(next(active, original.unwrapped))
    except (TypeError, pickle.PicklingError):  # a wrapper holds a file or a lock
        return None
    ours = inside(copy.deepcopy(original.unwrapped))
    if ours.observation_space != theirs.observation_space:
        return False
    if ours.action_space != theirs.action_space:
        return False
    for wrapper, frozen in zip(_normalisers(theirs), _normalisers(ours), strict=False):
        _freeze(wrapper, frozen.obs_rms)
    dates = training.scenario.playable(training.scenario.dates)
    return _play_alike(ours, theirs, dates[0] if dates else None)


def _play_alike(ours: Env, theirs: Env, date: str | None) -> bool:
    """Whether the same random actions lead to the same λs and observations, to the end."""
    actions = copy.deepcopy(theirs.action_space)
    actions.seed(0)
    our_observation, _ = ours.reset(seed=0, options={"date": date})
    their_observation, _ = theirs.reset(seed=0, options={"date": date})
    has_ended = False
    while data_equivalence(our_observation, their_observation, exact=True):
        if has_ended:
            return True
        action = actions.sample()
        our_observation, _, *our_ends, _ = ours.step(copy.deepcopy(action))
        their_observation, _, *their_ends, _ = theirs.step(copy.deepcopy(action))
        has_ended = any(our_ends) or any(their_ends)
        if _last_lambda(ours) != _last_lambda(theirs):
            return False
    return False


def _last_lambda(env: Env) -> float:
    return float(env.get_wrapper_attr("dispatcher").lambdas[-1])
