"""Reading a road network from whichever form it comes in."""

import os
from collections.abc import Mapping
from typing import Any

from fairride_gym.data.network import RoadNetwork
from fairride_gym.errors import InputError
from fairride_gym.io.files import existing_path, reading
from fairride_gym.io.findings import Findings
from fairride_gym.io.roads import plausibility
from fairride_gym.io.roads.assembly import assemble
from fairride_gym.io.roads.draft import Draft
from fairride_gym.io.roads.options import NetworkOptions


def read_network(
    source: Any,
    *,
    columns: Mapping[str, str | None] | None = None,
    units: Mapping[str, str] | None = None,
) -> RoadNetwork:
    """The largest strongly connected part of a road network, with a warning of what is in doubt.

    Args:
        source: a folder of tables, a network's file, a networkx graph, or a pair of node and edge
            tables. docs/data-formats.md lists the forms.
        columns: role to column name, for columns that are not recognised by their names.
        units: the units of "travel_time", "length", "speed" and "coordinates".
    """
    network, findings = inspect_network(source, columns=columns, units=units)
    findings.announce()
    return network


def inspect_network(
    source: Any,
    *,
    columns: Mapping[str, str | None] | None = None,
    units: Mapping[str, str] | None = None,
) -> tuple[RoadNetwork, Findings]:
    """Like `read_network`, but silent, and with the findings that `fairride check` prints."""
    options = NetworkOptions.checked(columns, units)
    if isinstance(source, RoadNetwork):
        if options.columns or options.units:
            raise InputError("A RoadNetwork is read already. Leave out its columns and units.")
        return source, _judge_built(source)
    draft = _read_draft(source, options)
    return assemble(draft, options), draft.findings


def _judge_built(network: RoadNetwork) -> Findings:
    doubts, speed = list(plausibility.judge_network(network)), plausibility.typical_speed(network)
    if speed is not None and (doubt := plausibility.judge_speed(speed)):
        doubts.insert(0, f"{doubt}. Check that its times are in seconds.")
    return Findings(warnings=[f"{network.name}: {doubt}" for doubt in doubts])


def _read_draft(source: Any, options: NetworkOptions) -> Draft:
    # Each form imports its own parser, which keeps the start of an environment short.
    if hasattr(source, "is_directed"):
        from fairride_gym.io.roads.from_graphs import read_graph

        return read_graph(source, str(source.name or "the graph"), options.columns)

    from fairride_gym.io.roads import from_gmns, from_tables

    if isinstance(source, list | tuple) and len(source) == 2:
        return from_tables.read_tables(source[0], source[1], "the network", options.columns)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Cannot read a road network from this {type(source).__name__}. "
            "Give a path, a networkx graph, or a pair of node and edge tables."
        )
    path = existing_path(source, "network")
    if from_tables.TABLE_NAME.fullmatch(path.name):
        path = path.parent
    if path.is_file():
        from fairride_gym.io.roads.file_forms import read_file

        return read_file(path, options)
    with reading(path):
        folder = path / "base" if (path / "base" / "nodes.csv").exists() else path  # FleetPy's
        city, name = path.resolve().parent.name, path.resolve().name
        name = f"{city}/{name}" if name == "network" else name
        if from_gmns.is_gmns(folder):
            return from_gmns.read_gmns(folder, name, options)
        return from_tables.read_folder(folder, name, options.columns)
