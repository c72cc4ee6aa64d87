"""The flags that the commands share, and how they are read."""

import enum
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from fairride_agents.evaluation.protocol import MAX_EPISODES
from fairride_agents.task import DEFAULT_ENV
from fairride_gym._util.console import typed
from fairride_gym.config import Config, Role
from fairride_gym.errors import InputError, suggest

_OF_NETWORK = ("network_columns", "network_units")
_OF_TRIPS = tuple(name for name in Config.names(Role.TRIPS) if name not in Config.PATHS)
_MAPPINGS = ("columns", "where", "units", "network_columns", "network_units")
POLICY_HELP = (
    "The folder of a run, of seeds or of learned values, 'pretrained', module:policy, a "
    "Stable-Baselines3 model.zip, a fixed λ, floor:GAP, lead:GAP,LEAD, rising:START, "
    "switch:SHARE or constant:λ,PATIENCE."
)

Env = Annotated[
    str | None,
    Option(
        help="An environment's id, or module:id for one that your module registers.",
        show_default=DEFAULT_ENV,
    ),
]
Network = Annotated[
    Path | None,
    Option(
        help="Your road network.",
        show_default="a stand-in from --trips, or else the synthetic city",
    ),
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
Episodes = Annotated[
    int | None,
    Option(
        min=1,
        max=MAX_EPISODES,
        help="Test episodes for each policy.",
        show_default="200, or 16 of 24 hours; in a demo, 40 or 8",
    ),
]
Workers = Annotated[int | None, Option(min=1, help="Local processes.", show_default="all cores")]
Ray = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Run on this Ray cluster ('auto' for the local one)."),
]
Metrics = Annotated[
    list[str] | None,
    Option(
        "--metric",
        help="jain, worst_tenth, worst_area_service_rate or module:function. Repeat it for more.",
    ),
]
Objective = Annotated[str, Option(help="The metric that tuning and verdicts go by.")]


class Format(enum.Enum):
    PDF = "pdf"
    SVG = "svg"
    PNG = "png"


Figures = Annotated[Format | None, Option(help="Also save each figure, in this format.")]
Trust = Annotated[
    bool, Option("--trust", help="Load a model.zip. That unpickles it, which can run any code.")
]


# For the commands that read a network and its trips without making an environment.
TripPaths = Annotated[
    list[str] | None, Option(help="A CSV, Parquet or Excel file, or a folder. Repeat it for more.")
]
ZonesPath = Annotated[
    str | None, Option(help="A shapefile, GeoJSON or GeoPackage, for trips with zone ids.")
]
ReadingSettings = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help=f"Such as {', '.join(_OF_NETWORK + _OF_TRIPS)}."),
]


def parse_settings(pairs: list[str] | None) -> dict[str, Any]:
    """Read `--set name=value` flags. A value is JSON if it can be, and text otherwise."""
    settings: dict[str, Any] = {}
    for pair in pairs or []:
        name, equals, text = pair.partition("=")
        if not equals or not name.strip():
            raise InputError(f"--set needs name=value, as in n_vehicles=2000, but got {pair!r}.")
        value = _parse_value(text)
        earlier = settings.get(name := name.strip())
        # One message after another may each name an entry of `columns`, say.
        is_more = name in _MAPPINGS and isinstance(earlier, dict) and isinstance(value, dict)
        settings[name] = {**settings[name], **value} if is_more else value
    return settings


def parse_vary(pairs: list[str] | None) -> dict[str, list[Any]] | None:
    """Read `--vary name=value,value`."""
    if not pairs:
        return None
    name, _, text = pairs[0].partition("=")
    if len(pairs) > 1 or not name.strip() or not text.strip():
        raise InputError("Give --vary once, with values, as in --vary n_vehicles=1000,2000,3000.")
    values = _parse_value(f"[{text}]")  # whole, since a value may hold commas of its own
    if isinstance(values, str):
        values = [_parse_value(part.strip()) for part in text.split(",")]
    return {name.strip(): values}


def _parse_value(text: str) -> Any:
    try:
        return json.loads({"True": "true", "False": "false", "None": "null"}.get(text, text))
    except json.JSONDecodeError:
        return text


def split_settings(
    command: str, pairs: list[str] | None, also: Sequence[str] = ()
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords for reading the network, and those for the trips."""
    settings = parse_settings(pairs)
    known = (*_OF_NETWORK, *_OF_TRIPS, *also)
    for name in settings.keys() - known:
        raise InputError(f"{command} has no setting {name!r}. {suggest(name, known)}")
    of_network = {name.removeprefix("network_"): settings.pop(name, None) for name in _OF_NETWORK}
    return of_network, settings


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


def typed_path(path: Path) -> str:
    """A path as it would be typed at a shell in the current folder."""
    inside = path.is_relative_to(Path.cwd())
    return typed(path.relative_to(Path.cwd()) if inside else path)
