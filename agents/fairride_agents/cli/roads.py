"""The roads of `fairride check` and `fairride calibrate`: the user's, or else a stand-in."""

from typing import Annotated, Any

from typer import Option

from fairride_gym.data.network import RoadNetwork
from fairride_gym.errors import InputError
from fairride_gym.io import inspect_network, inspect_stand_in
from fairride_gym.io.findings import Findings

NetworkOrStandIn = Annotated[
    str | None,
    Option(
        help="A folder of nodes and edges or of GMNS, a workbook, or an OpenStreetMap, GeoJSON, "
        "shapefile, GeoPackage, GraphML, MATSim, SUMO or TNTP file.",
        show_default="a stand-in, derived from the trips",
    ),
]


def inspect_roads(
    network: str | None,
    trips: list[str] | None,
    zones: str | None,
    of_network: dict[str, Any],
    of_trips: dict[str, Any],
) -> tuple[RoadNetwork, Findings]:
    if network is not None:
        return inspect_network(network, **of_network)
    if any(of_network.values()):
        raise InputError("network_columns and network_units describe a network. Add --network.")
    return inspect_stand_in(trips, zones=zones, **of_trips)
