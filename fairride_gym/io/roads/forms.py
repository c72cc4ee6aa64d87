"""Telling which form a network comes in. A file goes by its content, not by its name."""

import os
from pathlib import Path
from typing import Any

from fairride_gym._util.console import typed
from fairride_gym.errors import InputError
from fairride_gym.io.files import existing_path, open_text, reading
from fairride_gym.io.roads.draft import Draft, NetworkOptions
from fairride_gym.io.roads.from_graphs import load_graphml, read_graph
from fairride_gym.io.roads.from_lines import read_geojson
from fairride_gym.io.roads.from_models import read_matsim, read_sumo, read_tntp
from fairride_gym.io.roads.from_osm import read_osm
from fairride_gym.io.roads.from_tables import TABLE_NAME, read_folder, read_tables
from fairride_gym.io.roads.xml_stream import root_tag

_EXPECTED = (
    "a folder with nodes.csv and edges.csv, a GMNS folder, or a GraphML, MATSim, SUMO, "
    "OpenStreetMap, GeoJSON or TNTP file"
)
_TO_GEOJSON = "ogr2ogr -t_srs EPSG:4326 roads.geojson {}"
_CONVERTIBLE = {  # by a mark among the first bytes
    b"OSMHeader": ("an OpenStreetMap PBF file", "osmium cat {} -o roads.osm"),
    b"SQLite format 3": ("a GeoPackage", f"{_TO_GEOJSON} LAYER (the streets', like edges)"),
    b"\x00\x00\x27\x0a": ("a shapefile", _TO_GEOJSON),
}


def read_draft(source: Any, options: NetworkOptions) -> Draft:
    if hasattr(source, "is_directed"):
        return read_graph(source, str(source.name or "the graph"), options.columns)
    if isinstance(source, list | tuple) and len(source) == 2:
        return read_tables(source[0], source[1], "the network", options.columns)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Cannot read a road network from this {type(source).__name__}. "
            "Give a path, a networkx graph, or a pair of node and edge tables."
        )
    path = existing_path(source, "network")
    path = path.parent if TABLE_NAME.fullmatch(path.name) else path
    with reading(path):
        return _read_file(path, options) if path.is_file() else read_folder(path, options)


def _read_file(path: Path, options: NetworkOptions) -> Draft:
    _refuse_convertible(path)
    with open_text(path, _EXPECTED) as file:
        head = file.read(10_000).lstrip()
    if head.startswith("{"):
        return read_geojson(path, options)
    if "<NUMBER OF " in head.upper():
        return read_tntp(path, options)
    root = "graphml" if "<graphml" in head else root_tag(path) if head.startswith("<") else ""
    if root == "graphml":
        return read_graph(load_graphml(path), path.name, options.columns)
    if root not in ("network", "net", "osm"):
        raise InputError(f"{path} is no road network. Give {_EXPECTED}.")
    if options.columns:
        raise InputError(f"The format of {path} fixes its names. Leave out network_columns.")
    if root == "net":
        return read_sumo(path, projection_is_given="coordinates" in options.units)
    return read_matsim(path) if root == "network" else read_osm(path)


def _refuse_convertible(path: Path) -> None:
    with reading(path), path.open("rb") as file:
        head = file.read(16)
    for mark, (kind, command) in _CONVERTIBLE.items():
        if mark in head:
            cure = command.format(typed(path))
            raise InputError(f"{path} is {kind}, which is not read. Convert it with: {cure}")
