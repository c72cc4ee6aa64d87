"""What is played, settled once for each policy: the id, the settings and the user's functions."""

import contextlib
import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from fairride_agents.copies import Copier
from fairride_agents.policies import models
from fairride_agents.policies.actions import options_of, settings_to_act
from fairride_agents.policies.adapters import Variant, fitted, innermost, origin_of
from fairride_agents.policies.controller import Controller
from fairride_agents.policies.origin import RULES, Origin
from fairride_agents.policies.pair_scoring import DISPATCH_ENV
from fairride_agents.policies.rules import FloorRule, LeadRule
from fairride_agents.task import (
    DEFAULT_ENV,
    Task,
    check_restorable,
    is_restorable,
    plain,
    preset_of,
    spelled,
)
from fairride_gym import FairRideEnv
from fairride_gym._util.arrays import Floats
from fairride_gym._util.console import notify
from fairride_gym.config import Config, RewardFunction, Role
from fairride_gym.data import RoadNetwork


@dataclasses.dataclass
class SummedReward:
    """The user's reward function, which keeps the episode's return whatever wrappers do to it."""

    reward: RewardFunction
    total: float = 0.0

    def __call__(self, before: Floats, after: Floats) -> float:
        reward = self.reward(before, after)
        with contextlib.suppress(TypeError, ValueError):  # the env refuses it, and says why
            self.total += float(reward)
        return reward


@dataclasses.dataclass(frozen=True)
class Entry:
    """All that one policy's episodes depend on. This is what is copied, printed and saved."""

    task: Task
    changes: dict[str, Any]  # the settings in which `task` differs from the one that all share
    origin: Origin
    cautions: tuple[str, ...]  # each goes after the policy's name
    copier: Copier  # of the policy and the task's functions

    def fresh(self, seed: int, blind: bool = False) -> tuple[FairRideEnv, Any]:
        """The env and the policy for an episode, with no memory of any other."""
        policy, *copies = self.copier(seed, blind)
        functions = dict(zip(self.task.config.functions, copies, strict=True))
        if "reward" in functions:
            functions["reward"] = SummedReward(functions["reward"])
        return self.task.fresh_env(list(functions.values())), policy

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"origin": Origin()}  # it may hold a city that no worker needs


def task_for(
    policies: Iterable[Any],
    env: str | None,
    given: Mapping[str, Any],
    default_env: str = DEFAULT_ENV,
) -> Task:
    """What `env` and the `given` settings leave open is as in the first policy's training.

    The user's own come before the shipped ones. The dates of training are not carried over, since
    they must not test it, nor its data if others are given.
    """
    runs = [run for each in policies for run in (each if isinstance(each, list) else [each])]
    runs.sort(key=lambda policy: getattr(innermost(policy), "is_shipped", False))
    origin = next((each for each in map(origin_of, runs) if each.env_id), None)
    chosen = {*Config.names(Role.ONLY_TRAINS), *given}
    if env:
        chosen.add("env")
    if origin is None:
        if env is None and any(map(options_of, runs)):
            default_env = DISPATCH_ENV
        return Task(env or default_env, dict(given), chosen=frozenset(chosen))
    # Trips bring roads of their own, unless the training had a network to match them to.
    brings_roads = given.get("trips") is not None and isinstance(origin.setting("city"), int)
    if moved := "network" in given or "city" in given or brings_roads:
        chosen.update(Config.names(Role.NETWORK))
    if moved or given.get("trips", True) is None:
        chosen.update(Config.names(Role.TRIPS))
        if given.get("trips") is None:
            chosen.update(Config.names(Role.NEEDS_TRIPS))
    if "supply" in given:
        chosen.add("n_vehicles")
    kept = {name: value for name, value in origin.settings.items() if name not in chosen}
    check_restorable(kept, "The controller was trained")
    return Task(env or str(origin.env_id), kept | dict(given), chosen=frozenset(chosen))


def enter(task: Task, policies: Mapping[str, Any]) -> dict[str, Entry]:
    """Settle how each policy plays on the episodes of `task`. What would be misread is refused."""
    entries: dict[str, Entry] = {}
    for name, policy in policies.items():
        origin = origin_of(policy, name)
        if origin.env_id is None and task.config.trips is not None and models.is_model(policy):
            notify(f"{name} has no env attached, so its dates of training cannot be checked")
        changes = _changes(policy, origin, task)
        check_restorable(changes, f"{name} was trained")
        alike = (entry.task for entry in entries.values() if _is_same(entry.changes, changes))
        own = next(alike, None) or task.with_settings(**changes)  # a task loads its city once
        # Fitting calls the user's `wrap`, which may do anything to the env that it is given.
        env = own.fresh_env(Copier(tuple(own.config.functions.values()))(0))
        if isinstance(policy, Variant):
            policy.check(env)
        ready = fitted(policy.policy if isinstance(policy, Variant) else policy, env, name)
        cautions = (*origin.cautions(own.config), *_disagreement(origin, task, changes))
        copier = Copier((ready, *own.config.functions.values()))
        entries[name] = Entry(own, changes, origin, cautions, copier)
    return entries


def _is_same(one: Any, other: Any) -> bool:
    """Unlike for `==`, the order of features counts, and a user's object is only itself."""
    if isinstance(one, dict) and isinstance(other, dict):
        return list(one) == list(other) and all(_is_same(one[key], other[key]) for key in one)
    return one is other or (isinstance(one, str | int | float) and one == other)


def _changes(policy: Any, origin: Origin, task: Task) -> dict[str, Any]:
    """A `Variant`'s settings, and the observation and action that the policy needs."""
    varied = policy.settings if isinstance(policy, Variant) else {}
    fairness_in = varied.get("fairness_in", task.config.fairness_in)
    inner = innermost(policy)
    shared = Origin(task.env_id, task.settings)
    kind = shared.setting("observation")
    given = shared.setting("features") or {}
    features = dict(given) if origin.env_id is None or isinstance(inner, Controller) else {}
    for name, own in (origin.setting("features") or {}).items():
        is_chosen = task.chosen is None or "features" in task.chosen
        stands_in = is_chosen or own == plain(given.get(name)) or not is_restorable(own)
        features[name] = given.get(name, own) if stands_in else own
    if origin.env_id:
        kind = origin.setting("observation")
    elif isinstance(inner, FloorRule | LeadRule) and fairness_in == "forecast":
        kind = "relative"  # which alone has the fleet's earnings on the scale of the threshold
    changes = {} if kind == shared.setting("observation") else {"observation": kind}
    if not _is_same(features, dict(given)):
        changes["features"] = features or None
    return settings_to_act(policy, task.config) | changes | varied


def _disagreement(origin: Origin, task: Task, changes: Mapping[str, Any]) -> Iterator[str]:
    """Settings that the task took from another policy's training, and not from the caller."""
    if task.chosen is None or origin.env_id is None:
        return
    played = Origin(task.env_id, task.settings)
    names = {*origin.settings, *task.settings}
    if "env" not in task.chosen:
        names |= {*preset_of(origin.env_id), *preset_of(task.env_id)}
    names -= {*task.chosen, *changes, *RULES, "features", "observation"}
    differing = [n for n in sorted(names) if _differ(origin.setting(n), played.setting(n))]
    if differing:
        then, now = (spelled({n: each.setting(n) for n in differing}) for each in (origin, played))
        yield (
            f"was trained with {then}, but plays with {now}, as another policy was trained. "
            "Choose these settings yourself, or evaluate the policies apart."
        )


def _differ(then: Any, now: Any) -> bool:
    """Networks and tables in memory are all recorded alike, so their content is compared."""
    if isinstance(then, RoadNetwork) and isinstance(now, RoadNetwork):
        return then.key != now.key
    if type(then) is type(now) and hasattr(then, "equals"):
        return not then.equals(now)
    return bool(plain(then) != plain(now))
