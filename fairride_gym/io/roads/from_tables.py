"""A network as a table of nodes and a table of edges: our own form, FleetPy's, and GMNS."""

import functools
import re
from collections import Counter
from pathlib import Path

from fairride_gym.errors import InputError
from fairride_gym.io.files import open_text, table_files
from fairride_gym.io.roads.access import CAR_MODES, modes_in
from fairride_gym.io.roads.columns import (
    EDGE_VOCABULARY,
    NODE_VOCABULARY,
    Column,
    choose_columns,
    find_road_type,
)
from fairride_gym.io.roads.draft import Draft, NetworkOptions
from fairride_gym.io.roads.units import UNITS, parse_unit
from fairride_gym.io.tabular.cells import is_blank, to_id
from fairride_gym.io.tabular.names import (
    ColumnMapping,
    Vocabulary,
    header_score,
    unused_names,
)
from fairride_gym.io.tabular.tables import Needs, first_cells, open_table, read_whole

_SUFFIXES = r"\.(csv|tsv|txt|parquet|xls[xmb]?|ods)(\.(gz|bz2|xz|zst|zip))?"
TABLE_NAME = re.compile(f"(node|edge|link)s?{_SUFFIXES}", re.IGNORECASE)
_NODE_NEEDS: Needs = {
    ("node_id",): "node_id",
    ("longitude", "x"): "lon or x",
    ("latitude", "y"): "lat or y",
}
_END_NEEDS: Needs = {("source",): "source", ("target",): "target"}
_EDGE_NEEDS = _END_NEEDS | {("travel_time", "length"): "travel_time (seconds) or length (metres)"}
_GMNS_NODE_VOCABULARY = NODE_VOCABULARY | {"type": ["nodetype"], "zone": ["zoneid"]}
_LINK_VOCABULARY = EDGE_VOCABULARY | {
    "travel_time": [],  # GMNS has none, and tools that add one differ in its unit
    "speed": ["freespeed", *EDGE_VOCABULARY["speed"]],
    "lanes": ["lanes"],
    # Beside `directed`, `dir_flag` only says which way the link's shape is drawn.
    "oneway": ["directed", "dirflag", "oneway"],
    "road_type": ["facilitytype", "linktypename", *EDGE_VOCABULARY["road_type"]],
}
_CONFIG_VOCABULARY = {"length": ["longlength"], "speed": ["speed"], "coordinates": ["crs"]}
_GROUP_VOCABULARY = {"group": ["usegroup"], "uses": ["uses"]}


def _tables_named(folder: Path, stem: str) -> list[Path]:
    """The files with a name like `stem`.csv, where `stem` is a pattern."""
    name = re.compile(f"({stem}){_SUFFIXES}", re.IGNORECASE)
    return [path for path in table_files(folder, "*") if name.fullmatch(path.name)]


def _only_table(folder: Path, *stems: str) -> Path:
    """The table with the first of these names that the folder holds."""
    found = next(filter(None, (_tables_named(folder, stem) for stem in stems)), [])
    if len(found) != 1:
        raise InputError(
            f"{folder} holds {len(found) or 'no'} tables of {stems[0]}. Give a folder with one "
            "nodes.csv and one edges.csv, or GMNS's node.csv and link.csv, or the network's own "
            "file, such as a folder's roads.shp."
        )
    return found[0]


def _stated_projection(folder: Path) -> dict[str, str]:
    if not (folder / "crs.info").is_file():
        return {}
    with open_text(folder / "crs.info", "a projection like EPSG:32632") as file:
        return {"coordinates": file.read(100_000).strip()}


def read_folder(path: Path, options: NetworkOptions) -> Draft:
    """Read the nodes and edges in a folder, in the projection that its `crs.info` names."""
    folder = path / "base" if (path / "base" / "nodes.csv").exists() else path  # FleetPy's
    city = path.resolve().parent.name
    name = path.resolve().name
    name = f"{city}/{name}" if name == "network" else name
    has = {stem for stem in ("node", "link", "edges") if _tables_named(folder, stem)}
    if has == {"node", "link"}:
        return _read_gmns(folder, name, options)
    nodes = _only_table(folder, "nodes", "node")
    edges = _only_table(folder, "edges", "edge|links?")
    draft = read_tables(nodes, edges, name, options.columns)
    draft.units = _stated_projection(folder)
    draft.folder = folder
    return draft


def read_tables(nodes: object, edges: object, name: str, mapping: ColumnMapping) -> Draft:
    node_columns, _ = _read_columns(nodes, NODE_VOCABULARY, _NODE_NEEDS, mapping)
    edge_columns, unused = _read_columns(edges, EDGE_VOCABULARY, _EDGE_NEEDS, mapping)
    return Draft(name, node_columns, edge_columns, unused=unused)


def _read_columns(
    source: object, vocabulary: Vocabulary, needs: Needs, mapping: ColumnMapping
) -> tuple[dict[str, Column], list[str]]:
    """A table's columns by role, and the names of the others."""
    table = open_table(source, lambda names: header_score(names, vocabulary, mapping))
    names = table.columns
    chosen = choose_columns(names, vocabulary, mapping, table.name)
    if "road_type" in vocabulary:
        chosen |= find_road_type(names, chosen, mapping, functools.partial(first_cells, table))
    cells = read_whole(table, chosen, needs, "network_columns")
    columns = {role: Column(names[at], cells[role].to_pylist()) for role, at in chosen.items()}
    return columns, list(unused_names(names, chosen).values())


def _read_gmns(folder: Path, name: str, options: NetworkOptions) -> Draft:
    """With the units of config.csv, and the groups of use_group.csv."""
    node_table, link_table = (_only_table(folder, stem) for stem in ("node", "link"))
    nodes, _ = _read_columns(node_table, _GMNS_NODE_VOCABULARY, _NODE_NEEDS, options.columns)
    links, unused = _read_columns(link_table, _LINK_VOCABULARY, _END_NEEDS, options.columns)
    units = _stated_projection(folder) | _stated_units(folder, options)
    draft = Draft(name, nodes, links, units, unused, lengths_are_optional=True)
    if "speed" in links and "speed" not in units | dict(options.units):
        draft.warn(
            "no config.csv states the unit of its speeds, so bare numbers are read in km/h. "
            'If that is wrong, add the setting network_units={"speed": "mph"}.'
        )
    if "modes" in links:
        groups = _groups_with_cars(folder)
        column, cells = links["modes"]
        links["modes"] = Column(column, ["car" if modes_in(c) & groups else c for c in cells])
    draft.leave_out_centroids(_centroids(nodes))
    if "lanes" in links and not all(
        no_lanes := [to_id(n) == 0 for n in draft.edges["lanes"].cells]
    ):
        draft.leave_out(no_lanes, "which have no lanes for cars")
    return draft


def _centroids(nodes: dict[str, Column]) -> set[int | str]:
    """The nodes whose type says so, and those that are a zone of their own number."""
    ids = [to_id(cell) for cell in nodes["node_id"].cells]
    found = set()
    if "type" in nodes:
        typed = zip(ids, nodes["type"].cells, strict=True)
        found |= {id_ for id_, kind in typed if "centroid" in str(kind).lower()}
    if "zone" in nodes:
        zones = [to_id(cell) for cell in nodes["zone"].cells]
        sizes = Counter(zones)
        alone = {
            id_ for id_, zone in zip(ids, zones, strict=True) if id_ == zone and sizes[zone] == 1
        }
        if len(alone) < len(ids) / 2:  # in a sketch of a city, every junction is a zone
            found |= alone
    return found


def _stated_units(folder: Path, options: NetworkOptions) -> dict[str, str]:
    units = {}
    for path in _tables_named(folder, "config")[:1]:
        columns, _ = _read_columns(path, _CONFIG_VOCABULARY, {}, {})
        for quantity, (name, cells) in columns.items():
            if quantity in options.units or not cells or is_blank(cells[0]):
                continue
            text = to_id(cells[0])
            if quantity == "coordinates":
                units[quantity] = f"EPSG:{text}" if isinstance(text, int) else text
            elif unit := parse_unit(quantity, str(text)):
                units[quantity] = unit
            else:
                raise InputError(
                    f"{path} gives the unknown {name} {text!r:.40}. "
                    f"Write one of: {', '.join(UNITS[quantity])}."
                )
    return units


def _groups_with_cars(folder: Path) -> set[str]:
    with_cars = set(CAR_MODES)
    for path in _tables_named(folder, "use_group")[:1]:
        columns, _ = _read_columns(path, _GROUP_VOCABULARY, {}, {})
        if len(columns) == 2:
            groups = list(zip(columns["group"].cells, columns["uses"].cells, strict=True))
            for _ in groups:  # groups may hold groups
                for group, uses in groups:
                    with_cars |= modes_in(group) if modes_in(uses) & with_cars else set()
    return with_cars
