"""From what the caller hands over to policies by name, and to each method's training seeds."""

import difflib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fairride_agents.evaluation.rows import ALL, PUBLISHED, Row, row_named
from fairride_agents.policies.adapters import as_policy, default_name, innermost, origin_of
from fairride_gym import InputError
from fairride_gym.config.checks import as_builtin


def named(policies: Any) -> dict[str, Any]:
    """Each is a policy, a list of training seeds or a published `Row`."""
    policies = as_builtin(policies)
    if isinstance(policies, Mapping):
        return {str(name): _method(as_builtin(each)) for name, each in policies.items()}
    if not isinstance(policies, list | tuple):
        policies = [] if policies is None else [policies]
    found: dict[str, Any] = {}
    for each in policies:
        if isinstance(each, str) and each == ALL:
            found |= PUBLISHED
            continue
        policy = _policy(each)
        name = policy.name if isinstance(policy, Row) else default_name(policy)
        if name in found and not isinstance(policy, Row):
            name = f"{name} {len(found) + 1}"
        found[name] = policy
    return found


def _method(given: Any) -> Any:
    return list(map(as_policy, given)) if isinstance(given, list | tuple) else _policy(given)


def _policy(given: Any) -> Any:
    if isinstance(given, Row):
        return given
    if not isinstance(given, str | Path):
        return as_policy(given)
    if row := row_named(str(given)):
        return row
    if given == ALL:
        raise InputError(f"{ALL!r} stands for many rows. Give it in a list, or name each.")
    if nearest := difflib.get_close_matches(str(given), PUBLISHED, n=1):
        raise InputError(f"No published row is named {given!r}. Did you mean {nearest[0]!r}?")
    raise InputError(
        f"Load the controller first: load_controller({str(given)!r}). Only a published row is "
        "given by its name, and `fairride benchmark` lists those."
    )


def runs_of(name: str, policy: Any) -> dict[str, Any]:
    """A method's runs by name. Any other policy is its own one run."""
    runs = policy if isinstance(policy, list) else [policy]
    if len(runs) == 1:
        return {name: runs[0]}
    if not runs or len({id(innermost(run)) for run in runs}) < len(runs):
        raise InputError(f"{name} needs a list of different runs, one for each training seed.")
    seeds = [origin_of(run).seed for run in runs]
    if None in seeds or len(set(seeds)) < len(runs):
        return {f"{name}, run {number}": run for number, run in enumerate(runs, 1)}
    return {f"{name}, seed {seed}": run for seed, run in zip(seeds, runs, strict=True)}
