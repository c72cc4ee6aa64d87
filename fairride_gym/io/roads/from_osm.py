"""OpenStreetMap's .osm: the public roads among its ways, cut at their junctions."""

import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from fairride_gym.errors import InputError
from fairride_gym.io.projections import check_degrees
from fairride_gym.io.roads.draft import Draft, as_columns
from fairride_gym.io.roads.from_lines import cut_at_junctions
from fairride_gym.io.roads.speed_limits import km_an_hour
from fairride_gym.io.roads.xml_stream import elements, number_of, text_of

_Tags = Mapping[str, str]

# The types of road, and the km/h of a type for which no way in the file states a limit.
_MAIN_ROADS = {"motorway": 100, "trunk": 80, "primary": 50, "secondary": 50, "tertiary": 40}
_ROADS = _MAIN_ROADS | {f"{road}_link": 40 for road in _MAIN_ROADS}
_ROADS |= {"unclassified": 30, "residential": 30, "living_street": 10, "road": 30}
_ACCESS_KEYS = ("taxi", "motorcar", "motor_vehicle", "vehicle", "access")  # the narrowest first
_CLOSED = {"no", "private", "agricultural", "forestry", "delivery", "emergency", "military", "bus"}
_LIMIT_KEYS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")


def read_osm(path: Path) -> Draft:
    ways = []
    degrees: dict[str, tuple[float, float]] = {}
    for way in _current(path, "way"):
        tags = {tag.get("k", ""): tag.get("v", "") for tag in way.findall("tag")}
        if _is_road(tags):
            stops = [(text_of(nd, "ref", path), nd) for nd in way.findall("nd")]
            ways.append(([ref for ref, _ in stops], tags))
            # Overpass can put the coordinates into the ways.
            degrees |= {ref: _position(nd, path) for ref, nd in stops if "lat" in nd.attrib}
    # A second pass, so that the many nodes of buildings and woods are never held.
    needed = {ref for refs, _ in ways for ref in refs}
    for node in _current(path, "node"):
        if (id_ := text_of(node, "id", path)) in needed:
            degrees[id_] = _position(node, path)
    # An extract may lack the nodes beyond its border, and a way must not leap over the gap.
    stretches = [
        (stretch, tags)
        for refs, tags in ways
        for is_known, run in itertools.groupby(refs, degrees.__contains__)
        if is_known and len(stretch := list(run)) > 1
    ]
    if not stretches:
        raise InputError(f"{path} has no roads for cars. Export the highways with their nodes.")
    check_degrees(np.array(list(degrees.values())), path.name)

    edges = []
    for line, first, last, metres in cut_at_junctions([s for s, _ in stretches], degrees):
        tags = stretches[line][1]
        for way_round in _directions(tags):
            ends = (first, last) if way_round == "forward" else (last, first)
            edges.append((*ends, metres, _limit(tags, way_round), tags["highway"]))
    unlimited = _ROADS.keys() - {kind for *_, limit, kind in edges if km_an_hour(limit, 1) > 0}
    n_assumed = sum(kind in unlimited for *_, kind in edges)
    edges = [(*e[:3], str(_ROADS[e[4]]), e[4]) if e[4] in unlimited else e for e in edges]
    nodes = [(id_, *degrees[id_]) for id_ in sorted({end for edge in edges for end in edge[:2]})]
    draft = Draft(
        path.name,
        as_columns(("node_id", "longitude", "latitude"), nodes),
        as_columns(("source", "target", "length", "maxspeed", "road_type"), edges),
        {"length": "m", "speed": "km/h"},
    )
    if n_assumed:
        draft.note(f"{n_assumed:,} of {len(edges):,} edges get the usual speed of their road type")
    if n_missing := len(needed - degrees.keys()):
        draft.note(f"roads are cut short at {n_missing:,} nodes that the file lacks")
    return draft


def _current(path: Path, tag: str) -> Iterator[Element]:
    for element in elements(path, tag, "remark"):
        if element.tag == "remark":
            if "error" in (element.text or ""):
                raise InputError(f"{path} is an answer that Overpass broke off. Ask for less.")
        elif element.get("visible") != "false" and element.get("action") != "delete":
            yield element


def _position(element: Element, path: Path) -> tuple[float, float]:
    return number_of(element, "lon", path), number_of(element, "lat", path)


def _is_road(tags: _Tags) -> bool:
    access = next((tags[key] for key in _ACCESS_KEYS if key in tags), "yes")
    is_open = not set(access.split(";")) <= _CLOSED
    return tags.get("highway") in _ROADS and tags.get("area") != "yes" and is_open


def _directions(tags: _Tags) -> tuple[str, ...]:
    implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
    oneway = tags.get("oneway", "yes" if implied else "no")
    if oneway in ("yes", "true", "1"):
        return ("forward",)
    if oneway in ("-1", "reverse"):
        return ("backward",)
    return () if oneway == "reversible" else ("forward", "backward")  # which way, no tag says


def _limit(tags: _Tags, way_round: str) -> str:
    stated = (tags.get(key, "") for key in (f"maxspeed:{way_round}", "maxspeed"))
    # The other keys may also hold remarks like "survey 2019", so only a country's code counts.
    implicit = (tags[key] for key in _LIMIT_KEYS if tags.get(key, "")[2:3] == ":")
    return next(filter(None, itertools.chain(stated, implicit)), "")
