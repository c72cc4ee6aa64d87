"""What a policy was trained for, set against the env that it is to play in."""

from collections.abc import Mapping
from typing import Any

from fairride_agents.task import plain
from fairride_gym import Config
from fairride_gym.errors import warn
from fairride_gym.registration import PRESETS

# The settings that change what an action does.
_RULES = ("executor", "pooling", "lookahead")


def rules_of(config: Config) -> dict[str, Any]:
    rules = {name: plain(getattr(config, name)) for name in _RULES}
    return rules | {"shifts": config.shifts is not None}  # they change what h is


def recorded_rules(record: Mapping[str, Any]) -> dict[str, Any]:
    """From a controller's record of training. Version 1 has only the id and its settings."""
    settings = PRESETS.get(record["env"], {}) | record["settings"]
    derived = {name: settings.get(name, getattr(Config, name)) for name in _RULES}
    return derived | {"shifts": False} | dict(record.get("rules", {}))


def warn_of_other_rules(name: str, trained: Mapping[str, Any], config: Config) -> None:
    differences = [
        f"with {rule}={trained[rule]!r}, not {value!r}"
        for rule, value in rules_of(config).items()
        if trained[rule] != value
    ]
    if differences:
        warn(
            f"{name} was trained {' and '.join(differences)}, so it may do worse here than a "
            "fixed λ. Train one for these rules."
        )


def check_record(record: Any) -> None:
    """Raise a `ValueError` unless this is a controller's record of training, or empty."""
    if not isinstance(record, dict):
        raise ValueError("its record of training is missing")
    kinds = {"env": str, "settings": dict, "city": str, "dates": list, "curve": list}
    for name, kind in kinds.items() if record else ():
        if not isinstance(record.get(name), kind):
            raise ValueError(f"its record of training has no usable {name!r}")
    if not all(isinstance(date, str) for date in record.get("dates", ())):
        raise ValueError("its dates of training are no dates")
    for point in record.get("curve", ()):
        for name in ("steps", "score", "mean_utility", "fairness"):
            float(point[name])
