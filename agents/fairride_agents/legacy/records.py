"""What earlier releases left out of a record of training, worked out from its settings."""

from collections.abc import Iterable, Mapping
from typing import Any

from fairride_agents.task import plain, preset_of
from fairride_gym.config import Config, Role
from fairride_gym.data.splits import dates_touched

Record = Mapping[str, Any]


def dates_seen(record: Record) -> frozenset[str]:
    """1.0.0, which recorded no rules, left out the dates that episodes ran into after midnight."""
    if "rules" in record:
        return frozenset(record["dates"])
    window = _settings(record, ("start", "n_periods", "period"))
    return frozenset(dates_touched(record["dates"], Config(**window).midnights))


def conditions(record: Record, names: Iterable[str]) -> dict[str, Any]:
    """Those of learned values, of which 1.2.0 listed only some."""
    return _settings(record, names) | dict(record["conditions"])


def names_other_trips(record: Record, config: Config) -> bool:
    """1.2.0 knew the trips of learned values only by the settings that name them."""
    recorded = _settings(record, Config.names(Role.TRIPS))
    return any(then != plain(getattr(config, name)) for name, then in recorded.items())


def _settings(record: Record, names: Iterable[str]) -> dict[str, Any]:
    given = preset_of(record["env"]) | record["settings"]
    return {name: plain(given.get(name, getattr(Config, name))) for name in names}
