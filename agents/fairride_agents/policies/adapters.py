"""Turning what a user hands over into something that plays truly in an env, or refusing it."""

import numbers
import reprlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import gymnasium as gym

from fairride_agents.policies import models, pair_scoring, wrappers
from fairride_agents.policies.controller import Controller
from fairride_agents.policies.origin import Origin
from fairride_agents.policies.rules import (
    LAMBDA_RULES,
    ConstantAction,
    FixedLambda,
    Policy,
    by_name,
)
from fairride_agents.task import plain
from fairride_gym import FairRideEnv, InputError
from fairride_gym.config import Config, Role
from fairride_gym.errors import check_call, suggest

# The settings that change how an episode is dispatched, and not which it is or how it is scored.
OF_DISPATCH = Config.names(Role.DISPATCH | Role.COMPARABLE)


@dataclass(frozen=True)
class Wrapped:
    """A policy that was trained inside `wrap(env)`, and is to be scored there.

    Running statistics, such as `NormalizeObservation`'s, are copied from training and frozen.

    Args:
        policy: a Stable-Baselines3 model, or a callable from `wrap(env)`'s observation to action.
        wrap: a function that puts the wrappers around the env that it is given.
        trained_env: the wrapped env or vector env of training, unless a model still has it.
    """

    policy: Any
    wrap: Callable[[Any], gym.Env[Any, Any]]
    trained_env: Any = None

    def __post_init__(self) -> None:
        if not callable(self.wrap):
            raise InputError("Give Wrapped a function that wraps an env, as in lambda env: W(env).")
        if not (callable(self.policy) or models.is_model(self.policy)):
            raise InputError(
                f"Wrapped needs a model or a function, not {reprlib.repr(self.policy)}."
            )


class Variant:
    """A policy with settings of dispatch of its own, to compare dispatchers on the same episodes.

    For example `Variant(0.4, executor="welfare")`, or `Variant(1, rebalancing=my_rebalancer)`.
    """

    # The variant that this one was made from, if it keeps that one's executor
    base: "Variant | None" = None

    def __init__(self, policy: Any, **settings: Any) -> None:
        for name in settings.keys() - set(OF_DISPATCH):
            raise InputError(
                f"A Variant changes only the dispatch, so that all play the same episodes, "
                f"and not {name}. {suggest(name, OF_DISPATCH)}"
            )
        if isinstance(policy, Variant):
            if "executor" not in settings:
                self.base = policy
            settings = policy.settings | settings
            policy = policy.policy
        self.policy: Any = as_policy(policy)
        self.settings: dict[str, Any] = settings

    def check(self, env: FairRideEnv) -> None:
        """Refuse an env that the executor was not made for. Only learned values have such envs."""
        if self.base is not None:
            self.base.check(env)

    def __str__(self) -> str:
        parts = [default_name(self.policy)]
        for name, value in self.settings.items():
            without_module = str(plain(value)).rpartition(":")[2]
            parts.append(f"{name}={without_module}")
        return ", ".join(parts)


def as_policy(candidate: Any) -> Any:
    """A number becomes a rule, and whatever is no policy is refused."""
    if isinstance(candidate, numbers.Real):
        return FixedLambda(float(candidate))
    if callable(candidate) or models.is_model(candidate):
        return candidate
    if isinstance(candidate, Wrapped | Variant):
        return candidate
    raise InputError(
        f"{reprlib.repr(candidate)} is no policy. Give a function from observation to action, "
        "a number, a Stable-Baselines3 model or the result of load_controller."
    )


def default_name(policy: Any) -> str:
    if isinstance(policy, Wrapped):
        return default_name(policy.policy)
    if isinstance(policy, Controller):
        return "PPO"
    describes_itself = str(policy) != repr(policy)
    return str(policy) if describes_itself else getattr(policy, "__name__", "policy")


def innermost(policy: Any) -> Any:
    """The policy itself, without `Variant` and `Wrapped`."""
    return innermost(policy.policy) if isinstance(policy, Variant | Wrapped) else policy


def fitted(policy: Any, env: FairRideEnv, name: str) -> Policy | wrappers.InWrappers:
    """`policy` made ready to play in `env`. What would be misread there is refused."""
    if isinstance(policy, Controller):
        return policy.fitted_to(env, name)
    if isinstance(policy, (*LAMBDA_RULES, ConstantAction)):
        return _fitted_rule(policy, env, name)
    if isinstance(policy, Wrapped) or models.is_model(policy):
        return _as_in_training(policy, env, name)
    if env.config.max_options and pair_scoring.is_torch_module(policy):
        return pair_scoring.TorchScorer(policy, name)
    cure = "A policy takes one observation. Give an executor as Variant(λ, executor=...)."
    check_call(policy, cure, "observation")
    return policy  # type: ignore[no-any-return]


def _fitted_rule(rule: Policy, env: FairRideEnv, name: str) -> Policy:
    n_areas = env.config.n_areas
    if isinstance(rule, ConstantAction):
        if not n_areas:
            raise InputError(f"{name} gives a map, and this env takes λ alone. Set n_areas.")
        return replace(rule, n_areas=n_areas)
    if n_areas:
        raise InputError(
            f"{name} gives λ alone, and this env takes a map too. Use ConstantAction, or "
            "Variant(policy, n_areas=None, periods_per_step=1) to play it without the map."
        )
    return by_name(rule, env, name)


def _as_in_training(policy: Any, env: FairRideEnv, name: str) -> wrappers.InWrappers:
    """A model or a `Wrapped`, behind the wrappers and the normalisation of its training."""
    wrap = policy.wrap if isinstance(policy, Wrapped) else None
    training = training_env(policy, name)
    inside = wrappers.as_in_training(wrap, env, training, name)
    actor = innermost(policy)
    if models.is_model(actor):
        actor = models.fitted(actor, inside(env), training, name)
    elif env.config.max_options and pair_scoring.is_torch_module(actor):
        actor = pair_scoring.TorchScorer(actor, name)
    elif isinstance(actor, Controller) and inside(env).observation_space == env.observation_space:
        actor = actor.fitted_to(env, name)
    return wrappers.InWrappers(actor, inside)


def origin_of(policy: Any, name: str = "A model") -> Origin:
    """From the first record of training in it, or else from the env that it still has."""
    for part in _parts(policy):
        record = getattr(part, "training", None)
        if isinstance(record, dict) and record:
            origin = Origin.of_record(record)
            return origin._replace(settings={**origin.settings, **getattr(part, "in_memory", {})})
    known = training_env(policy, name)
    return Origin.of_env(known.scenario, known.spec) if known.scenario else Origin()


def _parts(policy: Any) -> Iterator[Any]:
    """The policy, each variant that it was made from, and the policy inside them."""
    yield policy
    if isinstance(policy, Variant) and policy.base is not None:
        yield from _parts(policy.base)
    else:
        yield innermost(policy)


def training_env(policy: Any, name: str) -> wrappers.TrainingEnv:
    """What is known of the env that a user's policy was trained in."""
    if isinstance(policy, Variant):
        return training_env(policy.policy, name)
    inner = innermost(policy)
    known = models.attached_env(inner, name) if models.is_model(inner) else wrappers.TrainingEnv()
    if isinstance(policy, Wrapped) and policy.trained_env is not None:
        return known.with_env(policy.trained_env)._replace(steps=0)
    return known
