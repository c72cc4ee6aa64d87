"""GMNS: node.csv and link.csv, with the units of config.csv and the groups of use_group.csv."""

from pathlib import Path

from fairride_gym.errors import InputError
from fairride_gym.io.roads import from_tables
from fairride_gym.io.roads.access import CAR_MODES, modes_in
from fairride_gym.io.roads.columns import EDGE_VOCABULARY, NODE_VOCABULARY
from fairride_gym.io.roads.draft import Column, Draft
from fairride_gym.io.roads.options import NetworkOptions
from fairride_gym.io.roads.units import UNITS, parse_unit
from fairride_gym.io.tabular.cells import is_blank, to_id

_LINK_VOCABULARY = EDGE_VOCABULARY | {
    "travel_time": [],  # GMNS has none, and tools that add one differ in its unit
    "speed": ["freespeed", *EDGE_VOCABULARY["speed"]],
    # Beside `directed`, `dir_flag` only says which way the link's shape is drawn.
    "oneway": ["directed", "dirflag", "oneway"],
    "road_type": ["facilitytype", "linktypename", *EDGE_VOCABULARY["road_type"]],
}
_CONFIG_VOCABULARY = {"length": ["longlength"], "speed": ["speed"], "coordinates": ["crs"]}
_GROUP_VOCABULARY = {"group": ["usegroup"], "uses": ["uses"]}


def is_gmns(folder: Path) -> bool:
    named = (bool(from_tables.tables_named(folder, stem)) for stem in ("node", "link", "edges"))
    return tuple(named) == (True, True, False)


def read_gmns(folder: Path, name: str, options: NetworkOptions) -> Draft:
    node_table, link_table = (from_tables.only_table(folder, stem) for stem in ("node", "link"))
    mapping = options.columns
    nodes, _ = from_tables.read_columns(
        node_table, NODE_VOCABULARY, from_tables.NODE_NEEDS, mapping
    )
    links, unused = from_tables.read_columns(
        link_table, _LINK_VOCABULARY, from_tables.END_NEEDS, mapping
    )
    units = from_tables.stated_projection(folder) | _stated_units(folder, options)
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
    return draft


def _stated_units(folder: Path, options: NetworkOptions) -> dict[str, str]:
    units = {}
    for path in from_tables.tables_named(folder, "config")[:1]:
        columns, _ = from_tables.read_columns(path, _CONFIG_VOCABULARY, {}, {})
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
    for path in from_tables.tables_named(folder, "use_group")[:1]:
        columns, _ = from_tables.read_columns(path, _GROUP_VOCABULARY, {}, {})
        if len(columns) == 2:
            groups = list(zip(columns["group"].cells, columns["uses"].cells, strict=True))
            for _ in groups:  # groups may hold groups
                for group, uses in groups:
                    with_cars |= modes_in(group) if modes_in(uses) & with_cars else set()
    return with_cars
