"""What is known of a policy's training, and how that differs from where it is to play."""

import dataclasses
import dis
import functools
import hashlib
import inspect
import sys
from collections.abc import Iterator, Mapping
from types import CellType, CodeType
from typing import Any, NamedTuple, Self

from fairride_agents.task import DEFAULT_ENV, plain, preset_of
from fairride_gym.config import Config, Role
from fairride_gym.data import RoadNetwork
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

    @classmethod
    def of_record(cls, record: Mapping[str, Any]) -> Self:
        """From a controller's record of training. Version 1 has only the id and its settings."""
        origin, dates = cls(record["env"], record["settings"]), record["dates"]
        if "rules" not in record:  # its dates also lack those that episodes ran into
            window = {name: origin.setting(name) for name in ("start", "n_periods", "period")}
            dates = dates_touched(dates, Config(**window).midnights)
        rules = {name: origin.setting(name) for name in RULES} | {"shifts": False}
        return origin._replace(
            dates=frozenset(dates),
            rules=rules | record.get("rules", {}),
            functions=record.get("functions", {}),
            seed=record.get("seed"),
        )

    @classmethod
    def of_env(cls, scenario: Scenario, spec: Any) -> Self:
        """From the env that a model still has."""
        config, env_id = scenario.config, spec.id if spec else DEFAULT_ENV
        if env_id in PRESETS:
            given, own = vars(config), vars(Config.from_settings(PRESETS[env_id]))
        else:  # the entry point of a user's id may set anything, so ask what it was given
            given, own = spec.kwargs, preset_of(env_id)
        names = [field.name for field in dataclasses.fields(Config) if field.name in given]
        settings = {n: given[n] for n in names if plain(given[n]) != plain(own.get(n))}
        seen = dates_touched(scenario.dates, config.midnights)
        if config.split in ("train", "validation"):
            dates = scenario.playable(scenario.all_dates)
            seen |= set(dates) - set(split_for_training(dates, None, config.midnights).test)
        recorded = frozenset(scenario.recorded_dates(seen))
        return cls(env_id, settings, recorded, rules_of(config), fingerprints(config))

    def setting(self, name: str) -> Any:
        settings = {**preset_of(self.env_id or DEFAULT_ENV), **self.settings}
        return settings.get(name, getattr(Config, name))

    def doubts(self, config: Config) -> Iterator[str]:
        """Why it may not do under `config` what it learned. Each goes after the policy's name."""
        now = rules_of(config)
        if other := [name for name, value in self.rules.items() if now[name] != value]:
            differences = (f"with {name}={self.rules[name]!r}, not {now[name]!r}" for name in other)
            yield (
                f"was trained {' and '.join(differences)}, so it may do worse here than a fixed λ. "
                "Train one for these rules."
            )
        if changed := {*changed_functions(self.functions, config)} - {"reward", "network", *other}:
            yield (
                f"was trained with another definition of {' and '.join(sorted(changed))}. "
                "Restore the function, or train again."
            )


def rules_of(config: Config) -> dict[str, Any]:
    rules = {name: plain(getattr(config, name)) for name in RULES}
    return rules | {"shifts": config.shifts is not None}  # they change what earnings are


def fingerprints(config: Config) -> dict[str, str]:
    """Of the user's functions and network, since a name may come to mean another."""
    network = config.network
    return ({"network": f"key:{network.key}"} if isinstance(network, RoadNetwork) else {}) | {
        name: f"{sys.implementation.cache_tag}:{digest.hexdigest()[:12]}"
        for name, function in config.functions.items()
        for digest in [hashlib.sha256(repr(_definition(function, [])).encode())]
    }


def changed_functions(recorded: Mapping[str, str], config: Config) -> Iterator[str]:
    """Fingerprints from another version of Python cannot be compared, and pass."""
    for name, now in fingerprints(config).items():
        if (then := recorded.get(name, now)) != now and then.split(":")[0] == now.split(":")[0]:
            yield name


def _definition(thing: Any, seen: list[Any]) -> Any:
    """Code, with the constants and its module's functions that it uses, but not its memory."""
    if isinstance(thing, functools.partial):
        thing = (thing.func, thing.args, *thing.keywords.items())
    if isinstance(thing, tuple):
        return [_definition(part, seen) for part in thing]
    if isinstance(thing, str | int | float):
        return thing
    # An alias of a type, as NumPy 2.5 has them, is callable and yet has no `__call__`.
    function = thing if inspect.isroutine(thing) else getattr(thing, "__call__", thing)  # noqa: B004
    owner = getattr(function, "__self__", None)
    function = getattr(getattr(thing, "py_func", function), "__func__", function)
    if not inspect.isfunction(function) or function in seen:
        return None
    if seen and function.__module__ != seen[0].__module__:
        return None
    seen.append(function)
    code = list(_instructions(function.__code__))
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    outer = function.__globals__ | {
        n: cell.cell_contents for n, cell in cells if cell != CellType()
    }
    memory = {name for kind, name in code if kind in ("STORE_GLOBAL", "STORE_DEREF")}
    used = [name for kind, name in code if kind in ("LOAD_GLOBAL", "LOAD_DEREF")]
    values = [outer.get(name) for name in used if name not in memory] + _parameters(owner)
    return code, _definition((function.__defaults__, function.__kwdefaults__, *values), seen)


def _parameters(owner: Any) -> list[Any]:
    """An object's attributes that its methods read and never write, once it is made."""
    code = [
        instruction
        for kind in type(owner).__mro__
        for name, method in vars(kind).items()
        if inspect.isfunction(method) and (name == "__call__" or not name.startswith("__"))
        for instruction in _instructions(method.__code__)
    ]
    read, written = ({n for kind, n in code if kind == f"{use}_ATTR"} for use in ("LOAD", "STORE"))
    return [inspect.getattr_static(owner, name, None) for name in sorted(read - written)]


def _instructions(code: CodeType) -> Iterator[tuple[str, Any]]:
    """Without what differs between a notebook's cell and a module, or between two processes."""
    for each in dis.get_instructions(code):
        if isinstance(each.argval, CodeType):
            yield from _instructions(each.argval)
        elif isinstance(each.argval, frozenset):
            yield each.opname, sorted(map(repr, each.argval))
        elif each.opname not in ("PUSH_NULL", "EXTENDED_ARG", "NOP"):
            is_jump = each.opcode in dis.hasjrel
            yield each.opname.replace("METHOD", "ATTR"), None if is_jump else each.argval
