"""SUMO's .net.xml: junctions, and the normal edges that have a lane for cars or taxis."""

import math
from pathlib import Path
from xml.etree.ElementTree import Element

from fairride_gym.errors import InputError
from fairride_gym.io.roads.access import drop_unused_nodes
from fairride_gym.io.roads.draft import Draft, as_columns
from fairride_gym.io.roads.xml_stream import elements, number_of, text_of

_Edge = tuple[str, str, float, float]  # from, to, speed and length

_CARS = {"passenger", "taxi"}
_NO_PROJECTION = ("", "!", "-", ".")  # none, or one that SUMO itself cannot invert


def read_sumo(path: Path, *, projection_is_given: bool) -> Draft:
    junctions, edges, n_closed = [], [], 0
    has_inner_lanes = False
    location = Element("location")
    for element in elements(path, "location", "edge", "junction"):
        if element.tag == "location":
            location = element
        elif element.tag == "junction":
            position = [number_of(element, axis, path) for axis in "xy"]
            junctions.append((text_of(element, "id", path), position))
        elif element.get("function") == "internal":
            has_inner_lanes = True
        elif element.get("function", "normal") == "normal":
            lanes = [
                (number_of(lane, "speed", path), number_of(lane, "length", path))
                for lane in element.findall("lane")
                if _admits_cars(lane)
            ]
            if lanes:
                source, target = (text_of(element, end, path) for end in ("from", "to"))
                edges.append((source, target, *max(lanes)))
            n_closed += not lanes

    if has_inner_lanes:
        edges = _reaching_junctions(edges, dict(junctions))
    crs = location.get("projParameter", "").strip()
    is_projected = crs not in _NO_PROJECTION
    east, north = _offset(location, path) if is_projected or projection_is_given else (0, 0)
    nodes = [(id_, x - east, y - north) for id_, (x, y) in junctions]
    draft = Draft(
        path.name,
        as_columns(("node_id", "x", "y"), nodes),
        as_columns(("source", "target", "speed", "length"), edges),
        {"length": "m", "speed": "m/s", "coordinates": crs if is_projected else "m"},
    )
    if n_closed:
        draft.note(f"left out {n_closed:,} of {n_closed + len(edges):,} edges, closed to cars")
    if edges:
        drop_unused_nodes(draft)
    return draft


def _reaching_junctions(edges: list[_Edge], points: dict[str, list[float]]) -> list[_Edge]:
    """Lanes stop at a junction's border, which in a dense centre leaves out half of the way."""
    return [
        (a, b, speed, max(length, math.dist(points[a], points[b])))
        if a in points and b in points
        else (a, b, speed, length)
        for a, b, speed, length in edges
    ]


def _admits_cars(lane: Element) -> bool:
    allowed, barred = (set(lane.get(name, "").split()) for name in ("allow", "disallow"))
    if allowed:
        return bool(allowed & {"all", *_CARS})
    return "all" not in barred and not barred >= _CARS


def _offset(location: Element, path: Path) -> tuple[float, float]:
    text = location.get("netOffset", "0,0")
    try:
        east, north, *_ = map(float, text.split(","))
    except ValueError:
        raise InputError(f"{path} has the netOffset {text!r:.40}. Give two numbers.") from None
    return east, north
