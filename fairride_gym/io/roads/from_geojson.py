"""Streets as the lines of a GeoJSON file, with their properties for columns."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from fairride_gym._util.arrays import Floats
from fairride_gym.errors import InputError
from fairride_gym.io.files import cut_off, open_text
from fairride_gym.io.projections import to_degrees
from fairride_gym.io.roads.columns import (
    EDGE_VOCABULARY,
    columns_of_records,
)
from fairride_gym.io.roads.draft import Column, Draft, as_columns, take_rows
from fairride_gym.io.roads.lines import cut_at_junctions
from fairride_gym.io.roads.options import NetworkOptions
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
    with open_text(path, "GeoJSON") as file:
        text = file.read()
    lines, owners = [], []
    properties: list[dict[str, Any]] = []
    try:
        document = json.loads(text)
        for feature in document.get("features", ()):
            geometry = feature.get("geometry") or {}
            kind, points = geometry.get("type"), geometry.get("coordinates")
            parts: Any = {"LineString": [points], "MultiLineString": points}.get(kind or "", [])
            for part in parts:
                if len(part) > 1:
                    lines.append([(round(float(x), 7), round(float(y), 7)) for x, y, *_ in part])
                    owners.append(len(properties))
            properties.append(dict(feature.get("properties") or {}) if parts else {})
        crs = str((document.get("crs") or {}).get("properties", {}).get("name", "EPSG:4326"))
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise cut_off(path, "GeoJSON that is ") from error
    return lines, owners, properties, crs
