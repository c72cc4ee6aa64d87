"""The flags of the commands that read a network and its trips without making an environment."""

from collections.abc import Sequence
from typing import Annotated, Any

from typer import Option

from fairride_agents.cli.options import parse_settings
from fairride_gym.errors import InputError, suggest

_OF_NETWORK = ("network_columns", "network_units")
_OF_TRIPS = ("columns", "where", "timezone", "date_order", "max_snap_distance")

NetworkPath = Annotated[
    str,
    Option(
        help="A folder of nodes and edges or of GMNS, a workbook, or an OpenStreetMap, GeoJSON, "
        "shapefile, GeoPackage, GraphML, MATSim, SUMO or TNTP file."
    ),
]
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


def split_settings(
    command: str, pairs: list[str] | None, also: Sequence[str] = ()
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords for reading the network, and those for the trips."""
    settings, known = parse_settings(pairs), (*_OF_NETWORK, *_OF_TRIPS, *also)
    for name in settings.keys() - known:
        raise InputError(f"{command} has no setting {name!r}. {suggest(name, known)}")
    of_network = {name.removeprefix("network_"): settings.pop(name, None) for name in _OF_NETWORK}
    return of_network, settings
