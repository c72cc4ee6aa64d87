"""What the policies' training means for a test: the settings to carry over, the dates to avoid."""

import pkgutil
from collections.abc import Iterable, Mapping
from typing import Any

from fairride_agents.policies import models, trained_for
from fairride_agents.policies.adapters import Variant, innermost, training_env
from fairride_agents.policies.controller import Controller
from fairride_agents.task import DEFAULT_ENV, Task, was_in_memory
from fairride_gym import Config, InputError
from fairride_gym._util.console import notify
from fairride_gym.data.splits import dates_touched, split_for_training
from fairride_gym.registration import PRESETS

_ABOUT_THE_NETWORK = ("network_columns", "network_units")
_ABOUT_THE_TRIPS = ("trips", "zones", "columns", "timezone", "date_order")
_ONLY_FOR_TRAINING = ("dates", "split", "reward")


def task_for(policies: Iterable[Any], env: str | None, given: Mapping[str, Any]) -> Task:
    """What `env` and the `given` settings leave open is as in the first controller's training.

    Its dates are not carried over, since they must not test it, nor its data if others are given.
    """
    records = (p.training for p in policies if isinstance(p, Controller) and p.training)
    record: dict[str, Any] = next(records, {"env": DEFAULT_ENV, "settings": {}})
    dropped = {*_ONLY_FOR_TRAINING, *given}
    if "network" in given or given.get("trips", True) is None:
        dropped.update(_ABOUT_THE_TRIPS, () if given.get("trips") is not None else ["pool_dates"])
    if "network" in given:
        dropped.update(_ABOUT_THE_NETWORK)
    kept = {name: value for name, value in record["settings"].items() if name not in dropped}
    check_restorable(kept, "The controller was trained")
    return Task(env or record["env"], kept | dict(given))


def check_restorable(settings: Mapping[str, Any], made: str) -> None:
    for name, value in settings.items():
        if was_in_memory(value) or _is_lost_function(value):
            raise InputError(
                f"{made} with {name}={value}, which was not stored. Give {name} again."
            )


def _is_lost_function(value: Any) -> bool:
    if not (isinstance(value, str) and value.startswith("__main__:")):
        return False
    try:
        pkgutil.resolve_name(value)
    except AttributeError:
        return True
    return False


def dates_of_training(policy: Any, name: str, config: Config) -> set[str]:
    """Those whose trips `policy` is known to have seen, or that were set aside to validate it."""
    inner = innermost(policy)
    if isinstance(inner, Controller):
        record = inner.training
        if not record or "rules" in record:  # since version 2 the dates hold those run into
            return set(record.get("dates", ()))
        settings = PRESETS.get(record["env"], {}) | record["settings"]
        window = {key: settings[key] for key in ("start", "n_periods", "period") if key in settings}
        return dates_touched(record["dates"], Config(**window).midnights)
    scenario = training_env(policy, name).scenario
    if scenario is None:
        if models.is_model(inner) and config.trips is not None:
            notify(f"{name} has no env attached, so its dates of training cannot be checked")
        return set()
    midnights = scenario.config.midnights
    seen = dates_touched(scenario.dates, midnights)
    if scenario.config.split in ("train", "validation"):
        dates = scenario.playable(scenario.all_dates)
        seen |= set(dates) - set(split_for_training(dates, None, midnights).test)
    return scenario.recorded_dates(seen)


def warn_of_models_for_other_rules(policies: Mapping[str, Any], task: Task) -> None:
    for name, policy in policies.items():
        if scenario := training_env(policy, name).scenario:
            played = task.with_settings(**policy.settings) if isinstance(policy, Variant) else task
            trained = trained_for.rules_of(scenario.config)
            trained_for.warn_of_other_rules(name, trained, played.config)
