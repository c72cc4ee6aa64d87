"""Telling a network's file by its content, and what to do with one that is not read."""

from pathlib import Path

from fairride_gym._util.console import typed
from fairride_gym.errors import InputError
from fairride_gym.io.files import open_text, reading
from fairride_gym.io.roads.draft import Draft
from fairride_gym.io.roads.from_geojson import read_geojson
from fairride_gym.io.roads.from_matsim import read_matsim
from fairride_gym.io.roads.from_osm import read_osm
from fairride_gym.io.roads.from_sumo import read_sumo
from fairride_gym.io.roads.from_tntp import read_tntp
from fairride_gym.io.roads.options import NetworkOptions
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


def read_file(path: Path, options: NetworkOptions) -> Draft:
    _refuse_convertible(path)
    with open_text(path, _EXPECTED) as file:
        head = file.read(10_000).lstrip()
    if head.startswith("{"):
        return read_geojson(path, options)
    if "<NUMBER OF " in head.upper():
        return read_tntp(path, options)
    root = "graphml" if "<graphml" in head else root_tag(path) if head.startswith("<") else ""
    if root == "graphml":
        from fairride_gym.io.roads.from_graphs import load_graphml, read_graph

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
