"""What is known of a policy's training, and how that differs from where it is to play."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, Self

from fairride_agents.legacy import records
from fairride_agents.policies.fingerprints import changed_functions, fingerprints
from fairride_agents.task import DEFAULT_ENV, plain, preset_of
from fairride_gym.config import Config, Role
from fairride_gym.data.splits import dates_touched, split_for_training
from fairride_gym.registration import PRESETS
from fairride_gym.simulation import Scenario

RULES = Config.names(Role.CHANGES_ACTION)


class Origin(NamedTuple):
    """Where a policy was trained. By default, nothing is known."""

    env_id: str | None = None
    settings: Mapping[str, Any] = {}  # those that are not the id's own
    dates: frozenset[str] = frozenset()  # that it has seen, or that were set aside to validate it
    rules: Mapping[str, Any] = {}
    functions: Mapping[str, str] = {}  # the fingerprints of the user's
    seed: int | None = None
    unfinished: tuple[str, ...] = ()  # a caution for each run of it that stopped early

    @classmethod
    def of_record(cls, record: Mapping[str, Any]) -> Self:
        """From a controller's record of training."""
        origin = cls(record["env"], record["settings"])
        rules = {name: origin.setting(name) for name in RULES} | {"shifts": False}
        return origin._replace(
            dates=records.dates_seen(record),
            rules=rules | record.get("rules", {}),
            functions=record.get("functions", {}),
            seed=record.get("seed"),
            unfinished=tuple(record.get("unfinished", ())),
        )

    @classmethod
    def of_env(cls, scenario: Scenario, spec: Any) -> Self:
        """From the env that a model still has."""
        config = scenario.config
        env_id = spec.id if spec else DEFAULT_ENV
        if env_id in PRESETS:
            given = vars(config)
            preset = vars(Config.from_settings(PRESETS[env_id]))
        else:  # the entry point of a user's id may set anything, so ask what it was given
            given = spec.kwargs
            preset = preset_of(env_id)
        names = [field.name for field in dataclasses.fields(Config) if field.name in given]
        settings = {
            name: given[name] for name in names if plain(given[name]) != plain(preset.get(name))
        }

        seen = dates_touched(scenario.dates, config.midnights)
        if config.split in ("train", "validation"):
            dates = scenario.playable(scenario.all_dates)
            seen |= set(dates) - set(split_for_training(dates, None, config.midnights).test)
        recorded = frozenset(scenario.recorded_dates(seen))
        return cls(env_id, settings, recorded, rules_of(config), fingerprints(config))

    def setting(self, name: str) -> Any:
        settings = {**preset_of(self.env_id or DEFAULT_ENV), **self.settings}
        return settings.get(name, getattr(Config, name))

    def cautions(self, config: Config) -> Iterator[str]:
        """Why it may not do under `config` what it learned. Each goes after the policy's name."""
        yield from self.unfinished

        now = rules_of(config)
        other_rules = {name: then for name, then in self.rules.items() if now[name] != then}
        if other_rules:
            differences = " and ".join(
                f"with {name}={then!r}, not {now[name]!r}" for name, then in other_rules.items()
            )
            yield (
                f"was trained {differences}, so it may do worse here than a fixed λ. "
                "Train one for these rules."
            )

        changed = set(changed_functions(self.functions, config))
        changed -= {"reward", "network", *other_rules}
        if changed:
            yield (
                f"was trained with another definition of {' and '.join(sorted(changed))}. "
                "Restore the function, or train again."
            )


def rules_of(config: Config) -> dict[str, Any]:
    rules = {name: plain(getattr(config, name)) for name in RULES}
    return rules | {"shifts": config.shifts is not None}  # they change what earnings are
