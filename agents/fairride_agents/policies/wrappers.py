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
        bare, normalisers = copies[0].unwrapped, list(map(_normalisers, copies))
        known = self._replace(copies=copies, wrappers=_active(copies[0]), normalisers=normalisers)
        return known._replace(scenario=getattr(bare, "scenario", None), spec=bare.spec)

    def with_env(self, env: Any) -> Self:
        """From one env, or from one of Gymnasium's vector envs."""
        if not isinstance(env, gym.vector.VectorEnv):
            return self.with_copies([env])
        bare: Any = env.unwrapped
        if hasattr(bare, "env_fns") and not hasattr(bare, "envs"):  # they are in other processes
            known = self.with_copies([bare.env_fns[0]()])
            if known.normalisers[0] and not bare.closed:
                each = [SimpleNamespace(obs_rms=rms) for rms in bare.get_attr("obs_rms")]
                known = known._replace(normalisers=[[wrapper] for wrapper in each])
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
    for kind in (type(each.unwrapped) for each in training.copies[:1]):
        if not (isinstance(env, kind) or kind.__module__ == FairRideEnv.__module__):
            warn(
                f"{name} was trained in {kind.__name__}, but plays without what that class "
                "changes. Register it with gym.register, and give its id as env."
            )
    inside = _Frozen(wrap, [])
    sample = inside(env)
    if not isinstance(sample, gym.Env) or sample.unwrapped is not env:
        raise InputError(f"The wrap of {name} must return the env that it is given, in wrappers.")
    if _normalisers(sample):
        inside = _Frozen(wrap, _statistics(sample, training, name))
    wanted, given = training.wrappers, _active(sample)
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
            wrapper.obs_rms, wrapper.update_running_mean = statistics, False
        return wrapped


def _active(env: Any) -> list[str]:
    names = (type(wrapper).__name__ for wrapper in wrappers_of(env))
    return [name for name in names if name not in PASSIVE_WRAPPERS]


def _normalisers(env: Any) -> list[Any]:
    return [wrapper for wrapper in wrappers_of(env) if "obs_rms" in vars(wrapper)]


def _statistics(sample: Env, training: TrainingEnv, name: str) -> list[Any]:
    """Those that `wrap` restores itself, or else those of the env of training."""
    own = _normalisers(sample)
    sets = [own] if _all_trained(own, 0) else training.normalisers
    if (
        not sets
        or len(sets[0]) != len(own)
        or not _all_trained(sets[0], training.steps // len(sets))
    ):
        raise InputError(
            f"{name} plays behind NormalizeObservation, but the statistics of its training are "
            "not at hand. Pass Wrapped(policy, wrap, trained_env=env), or have wrap set the "
            "wrapper's obs_rms to the saved ones and its update_running_mean to False."
        )
    if sets[1:]:
        notify(f"{name} plays with the pooled statistics of its {len(sets)} NormalizeObservations")
    pooled = [copy.deepcopy(wrapper.obs_rms) for wrapper in sets[0]]
    for others in sets[1:]:
        for total, wrapper in zip(pooled, others, strict=True):
            if not data_equivalence((part := wrapper.obs_rms).mean, total.mean, exact=True):
                total.update_from_moments(part.mean, part.var, part.count)
    return pooled


def _all_trained(normalisers: Sequence[Any], steps: int) -> bool:
    return all(
        are_trained(w.obs_rms, not getattr(w, "update_running_mean", True), steps)
        for w in normalisers
    )


def _behave_alike(inside: Wrap, training: TrainingEnv) -> bool | None:
    """Play in a copy of the env of training and inside `wrap`. None if there is no copy."""
    if not training.copies or training.scenario is None:
        return None
    outer = training.copies[0]
    active = (w for w in wrappers_of(outer) if type(w).__name__ not in PASSIVE_WRAPPERS)
    try:
        theirs = copy.deepcopy(next(active, outer.unwrapped))
    except (TypeError, pickle.PicklingError):  # a wrapper holds a file or a lock
        return None
    ours = inside(copy.deepcopy(outer.unwrapped))
    spaces = [(env.observation_space, env.action_space) for env in (ours, theirs)]
    if spaces[0] != spaces[1]:
        return False
    for wrapper, frozen in zip(_normalisers(theirs), _normalisers(ours), strict=False):
        wrapper.obs_rms, wrapper.update_running_mean = frozen.obs_rms, False
    date = next(iter(training.scenario.playable(training.scenario.dates)), None)
    actions = copy.deepcopy(theirs.action_space)
    actions.seed(0)
    results: list[Any] = [env.reset(seed=0, options={"date": date}) for env in (ours, theirs)]
    while data_equivalence(results[0][0], results[1][0], exact=True):
        if any(any(result[2:4]) for result in results):
            return True
        action = actions.sample()
        results = [env.step(copy.deepcopy(action)) for env in (ours, theirs)]
        if len({env.get_wrapper_attr("dispatcher").lambdas[-1] for env in (ours, theirs)}) > 1:
            break
    return False
