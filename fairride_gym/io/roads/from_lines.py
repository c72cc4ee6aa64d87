"""Streets drawn as lines, in a GIS file or in OpenStreetMap, cut into edges where they meet."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fairride_gym._util.arrays import Floats
from fairride_gym.data.network import metres_between
from fairride_gym.errors import InputError
from fairride_gym.io.features import open_features
from fairride_gym.io.files import progress
from fairride_gym.io.projections import to_degrees
from fairride_gym.io.roads import osm_tags
from fairride_gym.io.roads.access import ASSUMED
from fairride_gym.io.roads.columns import EDGE_VOCABULARY, Column, columns_of_records
from fairride_gym.io.roads.draft import Draft, NetworkOptions, as_columns, take_rows
from fairride_gym.io.roads.osm_tags import ROADS
from fairride_gym.io.tabular.cells import to_numbers

_Line = tuple[int, list[str]]  # the street that it belongs to, and the ids of its vertices

_DRAWN = ("source", "target", "length")
_STREET_LAYERS = "road|street|edge|link|highway|^lines$"


class _Piece(NamedTuple):
    source: str
    target: str
    metres: float
    street: int


@dataclass
class Streets:
    name: str
    properties: list[Mapping[str, Any]] = field(default_factory=list)  # of each street
    lines: list[_Line] = field(default_factory=list)
    degrees: dict[str, Sequence[float]] = field(default_factory=dict)  # by vertex
    barriers: set[str] = field(default_factory=set)

    def add(self, properties: Mapping[str, Any], *lines: list[str]) -> None:
        self.lines += [(len(self.properties), line) for line in lines if len(line) > 1]
        self.properties.append(properties)


def read_gis(path: Path, options: NetworkOptions) -> Draft:
    """GeoJSON, a shapefile or a GeoPackage, with the lines' properties for columns."""
    streets = Streets(path.name)
    with open_features(path, "streets", _STREET_LAYERS) as (features, crs):
        for properties, shape in features:
            kind, points = (shape["type"], shape.get("coordinates", ())) if shape else ("", ())
            if kind == "Point" and points and osm_tags.is_barrier(osm_tags.tags_in(properties)):
                streets.barriers.add(_vertex(*points))
            elif kind.endswith("LineString"):
                parts = [points] if kind == "LineString" else points
                streets.add(properties, *([_vertex(*point) for point in part] for part in parts))
    if not (vertices := sorted({vertex for _, line in streets.lines for vertex in line})):
        raise InputError(
            f"{path} has no lines, so it is not a road network. Give the streets' file."
        )
    crs = options.units.pop("coordinates", crs or "EPSG:4326")  # the draft is in degrees
    points = to_degrees(np.array([vertex.split() for vertex in vertices], float), crs, path.name)
    streets.degrees = dict(zip(vertices, points.tolist(), strict=True))

    rows = streets.properties
    mapping = options.columns
    columns, unused = columns_of_records(rows, EDGE_VOCABULARY, mapping, path.name, _DRAWN)
    has_direction = bool(columns.keys() & {"oneway", "two_way"})
    if _tag_as_highways(streets, columns.get("road_type"), is_mapped="road_type" in mapping):
        draft = draft_by_tags(streets, columns)
        has_direction |= "other_tags" in unused  # GDAL's, which holds every tag
    else:
        pieces = list(_cut(streets.lines, streets))
        draft = _draft(streets, pieces, columns, pieces)
        if not columns.keys() & {"road_type", "modes"}:
            draft.note("no property is known to mark paths, so every line counts as a road")
        if not has_direction:
            draft.edges["two_way"] = Column(ASSUMED, [True] * len(pieces))
    if not has_direction and not mapping.keys() & {"oneway", "two_way"}:
        draft.warn(
            "no property is known to mark one-way streets, so lines run both ways unless most are "
            'drawn twice. Name one with the setting network_columns={"oneway": "..."}, or confirm '
            'it with {"oneway": null}.'
        )
    draft.units["coordinates"] = crs
    draft.unused = [name for name in unused if not re.match("maxspeed|oneway", name)]
    return draft


def _tag_as_highways(streets: Streets, road_type: Column | None, *, is_mapped: bool) -> bool:
    """Whether the streets are OpenStreetMap's. If so, each has the tag `highway` afterwards."""
    rows = streets.properties
    if not is_mapped and any(osm_tags.tags_in(row).get("highway") in ROADS for row in rows):
        return True
    if road_type is None or not osm_tags.holds_classes(road_type.cells):
        return False
    kinds = [osm_tags.as_class(cell) or "road" for cell in road_type.cells]
    streets.properties = [{**row, "highway": kind} for row, kind in zip(rows, kinds, strict=True)]
    return True


def draft_by_tags(streets: Streets, columns: Mapping[str, Column]) -> Draft:
    """The roads among streets with OpenStreetMap's tags. `columns` that are not tags prevail."""
    own = {role: column for role, column in columns.items() if not osm_tags.is_tag(*column)}
    tags = [osm_tags.tags_in(properties) for properties in streets.properties]
    ways = [osm_tags.directions(each) for each in tags]
    if own.keys() & {"oneway", "two_way"}:
        ways = [["forward"] if each else [] for each in ways]
    # A road ends at a barrier, and must not leap over the nodes that an extract lacks.
    missing = {vertex for _, line in streets.lines for vertex in line} - streets.degrees.keys()
    ends = missing | streets.barriers
    roads = [
        (street, stretch)
        for street, line in streets.lines
        for is_end, run in itertools.groupby(line, ends.__contains__)
        if ways[street] and not is_end and len(stretch := list(run)) > 1
    ]
    if not roads:
        raise InputError(f"{streets.name} has no roads for cars. Export highways and their nodes.")
    drawn = list(_cut(roads, streets))
    pieces = []
    limits = []
    two_way = {(a, b, round(metres)) for a, b, metres, street in drawn if len(ways[street]) == 2}
    for a, b, metres, street in drawn:
        # OSMnx draws each way of a two-way street, with a time of its own.
        is_twin = len(ways[street]) == 2 and (b, a, round(metres)) in two_way
        for way in ["forward"] if is_twin else ways[street]:
            pieces.append(_Piece(*((a, b) if way == "forward" else (b, a)), metres, street))
            limits.append((tags[street]["highway"], osm_tags.speed_limit(tags[street], way)))

    draft = _draft(streets, pieces, own, drawn)
    limited = {kind for kind, limit in set(limits) if osm_tags.km_an_hour(limit, 1) > 0}
    limits = [(kind, limit if kind in limited else f"{ROADS[kind]} km/h") for kind, limit in limits]
    draft.edges = as_columns(("road_type", "maxspeed"), limits) | draft.edges
    if not own.keys() & {"speed", "maxspeed", "travel_time"}:
        draft.units["speed"] = "km/h"
        if n_assumed := sum(kind not in limited for kind, _ in limits):
            draft.note(f"{n_assumed:,} of {len(limits):,} edges get their road type's usual speed")
    if n_closed := ways.count([]):
        draft.note(f"left out {n_closed:,} of {len(ways):,} lines, which are not open to cars")
    if missing:
        draft.note(f"roads are cut short at {len(missing):,} nodes that the file lacks")
    return draft


def _draft(
    streets: Streets, pieces: list[_Piece], columns: Mapping[str, Column], drawn: list[_Piece]
) -> Draft:
    owners = [piece.street for piece in pieces]
    edges = take_rows(columns, owners) | as_columns(_DRAWN, pieces)
    if "travel_time" in edges:  # a street's time is shared out among its pieces
        whole = np.bincount([piece.street for piece in drawn], [piece.metres for piece in drawn])
        shares = np.array(edges["length"].cells) / np.maximum(whole[owners], 1e-9)
        edges["travel_time"] = _scaled(edges["travel_time"], shares, streets.name)
    ends = sorted({end for piece in pieces for end in (piece.source, piece.target)})
    nodes = as_columns(
        ("node_id", "longitude", "latitude"), [(e, *streets.degrees[e]) for e in ends]
    )
    return Draft(streets.name, nodes, edges, {"length": "m"})


def _scaled(column: Column, factors: Floats, where: str) -> Column:
    """A cell that is not a number stays, to be refused later."""
    numbers = (to_numbers(column.cells, f"{where}, {column.name!r}") * factors).tolist()
    pairs = zip(column.cells, numbers, strict=True)
    return Column(column.name, [cell if math.isnan(part) else part for cell, part in pairs])


def _cut(lines: list[_Line], streets: Streets) -> Iterator[_Piece]:
    """A junction is a line's end, or a vertex where lines part. A line has two or more."""
    neighbours = defaultdict(set)  # not a count of visits, since a street may be drawn twice
    for a, b in (pair for _, line in lines for pair in itertools.pairwise(line)):
        neighbours[a].add(b)
        neighbours[b].add(a)
    junctions = {vertex for vertex, around in neighbours.items() if len(around) != 2}
    junctions |= {line[end] for _, line in lines for end in (0, -1)}
    for street, line in progress(lines, streets.name):
        points = np.array([streets.degrees[vertex] for vertex in line])
        along = np.append(0, metres_between(points[:-1], points[1:], geographic=True).cumsum())
        cuts = [at for at, vertex in enumerate(line) if vertex in junctions]
        for first, last in itertools.pairwise(cuts):
            yield _Piece(line[first], line[last], float(along[last] - along[first]), street)


def _vertex(x: float, y: float, *_: float) -> str:
    """Not a count, which trips that name another network's nodes would match by chance."""
    return f"{round(float(x), 7)} {round(float(y), 7)}"
