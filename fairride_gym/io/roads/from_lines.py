"""Streets drawn as lines, with their properties for columns, cut into edges where they meet."""

import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from fairride_gym._util.arrays import Floats
from fairride_gym.data.network import metres_between
from fairride_gym.errors import InputError
from fairride_gym.io.features import open_features
from fairride_gym.io.projections import to_degrees
from fairride_gym.io.roads.columns import EDGE_VOCABULARY, Column, columns_of_records
from fairride_gym.io.roads.draft import Draft, NetworkOptions, as_columns, take_rows
from fairride_gym.io.tabular.cells import to_numbers

_Point = tuple[float, float]


def read_geojson(path: Path, options: NetworkOptions) -> Draft:
    lines, owners, properties, crs = _load(path)
    if not lines:
        raise InputError(f"{path} has no lines, so it is no road network. Give the streets' file.")
    vertices = sorted({point for line in lines for point in line})
    projected = to_degrees(np.array(vertices), options.units.get("coordinates", crs), path.name)
    degrees = dict(zip(vertices, projected.tolist(), strict=True))
    pieces = list(cut_at_junctions(lines, degrees))

    drawn = ("source", "target", "length")
    edges, unused = columns_of_records(
        properties, EDGE_VOCABULARY, options.columns, path.name, drawn
    )
    features = [owners[piece.line] for piece in pieces]
    edges = take_rows(edges, features)
    if "travel_time" in edges:
        metres = np.array([piece.metres for piece in pieces])
        shares = metres / np.maximum(np.bincount(features, metres)[features], 1e-9)
        edges["travel_time"] = _shared_out(edges["travel_time"], shares, path.name)
    rows = [(_id(piece.source), _id(piece.target), piece.metres) for piece in pieces]
    edges |= as_columns(("source", "target", "length"), rows)
    junctions = sorted({end for piece in pieces for end in (piece.source, piece.target)})
    nodes = as_columns(("node_id", "x", "y"), [(_id(point), *point) for point in junctions])
    draft = Draft(path.name, nodes, edges, {"length": "m", "coordinates": crs}, unused)
    if not edges.keys() & {"oneway", "two_way"}:
        edges["two_way"] = Column("two_way", [True] * len(pieces))
        draft.warn(
            "no property is known to mark one-way streets, so lines run both ways unless most "
            'are drawn twice. Name one with the setting network_columns={"oneway": "..."}.'
        )
    return draft


def _shared_out(times: Column, shares: Floats, where: str) -> Column:
    """A street's time, among its pieces. A cell that is no number stays, to be refused later."""
    numbers = (to_numbers(times.cells, f"{where}, {times.name!r}") * shares).tolist()
    pairs = zip(times.cells, numbers, strict=True)
    return Column(times.name, [cell if math.isnan(part) else part for cell, part in pairs])


def _id(point: _Point) -> str:
    """Not a count, which trips that name another network's nodes would match by chance."""
    return "{} {}".format(*point)


def _load(path: Path) -> tuple[list[list[_Point]], list[int], list[dict[str, Any]], str]:
    """The lines, the feature of each, the features' properties, and the projection."""
    lines, owners = [], []
    with open_features(path, "GeoJSON") as (features, crs):
        features = [(p, shape) for p, shape in features if shape and "LineString" in shape["type"]]
        for owner, (_, shape) in enumerate(features):
            points = shape["coordinates"]
            for part in [points] if shape["type"] == "LineString" else points:
                if len(part) > 1:
                    lines.append([(round(float(x), 7), round(float(y), 7)) for x, y, *_ in part])
                    owners.append(owner)
    return lines, owners, [properties for properties, _ in features], crs or "EPSG:4326"


_Vertex = TypeVar("_Vertex", bound=Hashable)


class Piece(NamedTuple, Generic[_Vertex]):
    line: int  # that it is a part of
    source: _Vertex
    target: _Vertex
    metres: float


def cut_at_junctions(
    lines: Sequence[Sequence[_Vertex]], degrees: Mapping[_Vertex, Sequence[float]]
) -> Iterator[Piece[_Vertex]]:
    """A junction is a line's end, or a vertex where lines part. A line has two or more."""
    neighbours = defaultdict(set)  # not a count of visits, since a street may be drawn twice
    for a, b in itertools.chain.from_iterable(map(itertools.pairwise, lines)):
        neighbours[a].add(b)
        neighbours[b].add(a)
    junctions = {vertex for vertex, around in neighbours.items() if len(around) != 2}
    junctions |= {line[end] for line in lines for end in (0, -1)}
    for number, line in enumerate(lines):
        points = np.array([degrees[vertex] for vertex in line])
        along = np.append(0, metres_between(points[:-1], points[1:], geographic=True).cumsum())
        cuts = [at for at, vertex in enumerate(line) if vertex in junctions]
        for first, last in itertools.pairwise(cuts):
            yield Piece(number, line[first], line[last], float(along[last] - along[first]))
