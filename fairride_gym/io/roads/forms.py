"""Telling which form a network comes in. A file goes by its content, not by its name."""

import os
from pathlib import Path
from typing import Any

from fairride_gym.errors import InputError
from fairride_gym.io.files import existing_path, kind_of, open_text, reading, table_files
from fairride_gym.io.roads.draft import Draft, NetworkOptions
from fairride_gym.io.roads.from_graphs import load_graphml, read_graph
from fairride_gym.io.roads.from_lines import draft_by_tags, read_gis
from fairride_gym.io.roads.from_models import read_matsim, read_sumo, read_tntp
from fairride_gym.io.roads.from_osm import read_osm, read_pbf
from fairride_gym.io.roads.from_tables import TABLE_NAME, read_folder, read_tables
from fairride_gym.io.roads.xml_stream import root_tag

_EXPECTED = (
    "a folder with nodes.csv and edges.csv, a GMNS folder, a workbook, or an OpenStreetMap, "
    "GeoJSON, shapefile, GeoPackage, GraphML, MATSim, SUMO or TNTP file"
)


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
        if path.is_dir() and not table_files(path) and len(shapes := [*path.glob("*.shp")]) == 1:
            path = shapes[0]  # a shapefile is several files, and so often comes as a folder
        return _read_file(path, options) if path.is_file() else read_folder(path, options)


def _read_file(path: Path, options: NetworkOptions) -> Draft:
    if (root := kind_of(path)) == "workbook":
        return read_tables(path, path, path.name, options.columns)
    if root in ("shapefile", "geopackage"):
        return read_gis(path, options)
    if root != "pbf":
        with open_text(path, _EXPECTED) as file:
            head = file.read(10_000).lstrip()
        if head.startswith("{"):
            return read_gis(path, options)
        if "<NUMBER OF " in head.upper():
            return read_tntp(path)
        root = "graphml" if "<graphml" in head else root_tag(path) if head.startswith("<") else ""
    if root == "graphml":
        return read_graph(load_graphml(path), path.name, options.columns)
    if root not in ("network", "net", "osm", "pbf"):
        raise InputError(f"{path} is not a road network. Give {_EXPECTED}.")
    if options.columns:
        raise InputError(f"The format of {path} has fixed names. Leave out network_columns.")
    if root in ("osm", "pbf"):
        return draft_by_tags(read_osm(path) if root == "osm" else read_pbf(path), {})
    if root == "net":
        return read_sumo(path, projection_is_given="coordinates" in options.units)
    return read_matsim(path)
