"""Policies as text: what `--controller` takes, and what an evaluation records."""

import contextlib
import dataclasses
import pkgutil
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fairride_agents.policies import rules
from fairride_agents.policies.adapters import as_policy
from fairride_agents.policies.loading import load_controller, load_runs
from fairride_agents.policies.model_files import load_model
from fairride_agents.task import is_restorable, plain
from fairride_gym import InputError

_RULES: dict[str, Callable[..., rules.Policy]] = {
    "": rules.FixedLambda,
    "floor": rules.FloorRule,
    "lead": rules.LeadRule,
    "rising": rules.RisingLambda,
    "switch": rules.SwitchingLambda,
    "constant": rules.ConstantAction,
}
_IMPORT_PATH = re.compile(r"[^\W\d][\w.]*:[^\W\d][\w.]*")


def read_policy(text: str, env: str | None = None, trusted: bool = False) -> Any:
    """A fixed λ, a rule, "pretrained" (for `env`), a run's folder, a model.zip or module:name.

    A folder with a run for each seed gives a list.
    """
    path = Path(text)
    if text == "pretrained":
        return load_controller(text, env)
    if path.suffix == ".zip" and path.is_file():
        return load_model(path, trusted)
    if path.exists():
        return load_runs(path)
    if rule := _rule_in(text):
        return rule
    if _IMPORT_PATH.fullmatch(text):
        return _imported(text)
    return load_controller(text)  # which says that there is none


def source_of(policy: Any) -> str | None:
    """Text from which `read_policy` gives a rule or a module's function back, if there is any."""
    for word, rule in _RULES.items():
        if type(policy) is rule:
            numbers = ",".join(repr(float(value)) for value in vars(policy).values())
            return f"{word}:{numbers}" if word else numbers
    name = str(plain(policy))
    usable = _IMPORT_PATH.fullmatch(name) and is_restorable(name)
    if usable and not hasattr(policy, "__self__") and not name.startswith("__main__:"):
        with contextlib.suppress(ImportError, AttributeError):
            # A decorated function may bear the name of the bare one.
            return name if pkgutil.resolve_name(name) is policy else None
    return None


def _rule_in(text: str) -> rules.Policy | None:
    """Such as "0.9" or "lead:600,300"."""
    word, _, parameters = text.rpartition(":")
    if word not in _RULES:
        return None
    try:
        numbers = [float(number) for number in parameters.split(",")]
    except ValueError:
        if not word:
            return None
        raise InputError(f"{text!r} needs a number after the colon.") from None
    if len(numbers) > len(dataclasses.fields(_RULES[word])):  # type: ignore[arg-type]
        raise InputError(f"{text!r} has too many numbers. See --help.")
    return _RULES[word](*numbers)


def _imported(text: str) -> Any:
    try:
        found = pkgutil.resolve_name(text)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"{text!r} cannot be imported ({error}). Put its module in this folder or on "
            "PYTHONPATH."
        ) from error
    if isinstance(found, type):
        raise InputError(f"{text!r} is a class. Make an instance in its module, and name that.")
    return list(map(as_policy, found)) if isinstance(found, list) else as_policy(found)
