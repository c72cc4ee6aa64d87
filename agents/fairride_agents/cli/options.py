"""The flags that the commands share, and how they are read."""

import json
import shlex
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from fairride_agents.controller import Controller, load_controller
from fairride_agents.policies import FixedLambda, FloorRule, Policy, RisingLambda, SwitchingLambda
from fairride_agents.protocol import MAX_EPISODES
from fairride_agents.task import DEFAULT_ENV, Task
from fairride_gym.errors import InputError

POLICY_HELP = "A run's folder, 'pretrained', a fixed λ, floor:GAP, rising:START or switch:SHARE."

Env = Annotated[str | None, Option(help="The environment's id.", show_default=DEFAULT_ENV)]
Network = Annotated[
    Path | None, Option(help="Your road network.", show_default="the built-in synthetic city")
]
Trips = Annotated[
    list[Path] | None,
    Option(help="A file or folder of trips. Repeat it for more.", show_default="synthetic demand"),
]
Zones = Annotated[Path | None, Option(help="The zones' shapes, for trips that have zone ids.")]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="NAME=VALUE", help="Any setting of the environment. Repeat it for more."
    ),
]
Seed = Annotated[int, Option(min=0, max=2**32 - 1, help="Fixes all randomness.")]
Out = Annotated[
    Path | None, Option(help="A new folder for the results.", show_default="a new one under runs/")
]
Episodes = Annotated[int, Option(min=1, max=MAX_EPISODES, help="Test episodes for each policy.")]
Workers = Annotated[int | None, Option(min=1, help="Local processes.", show_default="all cores")]
Ray = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Run on this Ray cluster ('auto' for the local one)."),
]

_ABOUT_THE_DATA = ("network", "trips", "zones", "columns", "timezone", "date_order", "dates")
_RULES: dict[str, Callable[[float], Policy]] = {
    "": FixedLambda,
    "floor": FloorRule,
    "rising": RisingLambda,
    "switch": SwitchingLambda,
}


def parse_settings(pairs: list[str] | None) -> dict[str, Any]:
    """Read `--set name=value` flags. A value is JSON if it can be, and text otherwise."""
    settings = {}
    for pair in pairs or []:
        name, equals, text = pair.partition("=")
        if not equals or not name.strip():
            raise InputError(f"--set needs name=value, as in n_vehicles=2000, but got {pair!r}.")
        try:
            value = json.loads({"True": "true", "False": "false", "None": "null"}.get(text, text))
        except json.JSONDecodeError:
            value = text
        settings[name.strip()] = value
    return settings


def read_settings(
    network: Path | None, trips: list[Path] | None, zones: Path | None, settings: list[str] | None
) -> dict[str, Any]:
    """The settings that the shared flags give."""
    files = {
        "network": network,
        "trips": trips[0] if trips and len(trips) == 1 else trips,
        "zones": zones,
    }
    return parse_settings(settings) | {name: value for name, value in files.items() if value}


def read_task(
    env: str | None,
    network: Path | None,
    trips: list[Path] | None,
    zones: Path | None,
    settings: list[str] | None,
    policies: Sequence[Policy] = (),
) -> Task:
    """The task that the shared flags describe.

    What they leave open is as in the training of the first controller among `policies`, except
    for its dates, which must not become test dates, and its data if the network is another.
    """
    given = read_settings(network, trips, zones, settings)
    records = (p.training for p in policies if isinstance(p, Controller) and p.training)
    record: dict[str, Any] = next(records, {"env": DEFAULT_ENV, "settings": {}})
    dropped = _ABOUT_THE_DATA if "network" in given else ("dates",)
    kept = {name: value for name, value in record["settings"].items() if name not in dropped}
    return Task(env or record["env"], kept | given)


def typed_path(path: Path) -> str:
    """A path as it would be typed at a shell in the current folder."""
    inside = path.is_relative_to(Path.cwd())
    return shlex.quote(str(path.relative_to(Path.cwd()) if inside else path))


def read_policy(text: str) -> Policy:
    """A policy from a flag: a fixed λ, a rule such as floor:600, "pretrained" or a run's folder."""
    rule, _, parameter = text.rpartition(":")
    if rule in _RULES and not Path(text).exists():
        try:
            number = float(parameter)
        except ValueError:
            if rule:
                raise InputError(f"{text!r} needs a number after the colon.") from None
        else:
            return _RULES[rule](number)
    return load_controller(text)
