"""OpenStreetMap's own files, .osm and .pbf: their roads, and the nodes along them."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from fairride_gym.errors import InputError
from fairride_gym.io.files import progress, reading, refuse_oversized
from fairride_gym.io.roads.from_lines import Streets
from fairride_gym.io.roads.osm_tags import ROADS, Tags, is_barrier
from fairride_gym.io.roads.xml_stream import elements, number_of, text_of


def read_pbf(path: Path) -> Streets:
    import osmium

    refuse_oversized(path, path.stat().st_size, "Cut out your city first, with `osmium extract`.")
    streets = Streets(path.name)
    with reading(path, "an OpenStreetMap file", RuntimeError, ValueError):
        # From memory, since on Windows libosmium cannot open a name like München.osm.pbf.
        content = path.read_bytes()
        file = osmium.io.FileBuffer(content, "pbf")
        list(osmium.FileProcessor(file, osmium.osm.CHANGESET))  # finds damage in moments
        ways = osmium.FileProcessor(file, osmium.osm.WAY)
        for way in progress(ways.with_filter(osmium.filter.KeyFilter("highway")), path.name):
            if way.tags.get("highway") in ROADS:
                streets.add(dict(way.tags), [str(node.ref) for node in way.nodes])
                # Some files have the coordinates in the ways.
                known = (node for node in way.nodes if node.location.valid())
                streets.degrees |= {str(node.ref): (node.lon, node.lat) for node in known}
        _add_nodes(file, streets)
    return streets


def _add_nodes(file: Any, streets: Streets) -> None:
    """A second pass, since the nodes may come before the ways or after them."""
    import osmium

    needed = {int(node) for _, line in streets.lines for node in line}
    index = osmium.index.create_map("flex_mem")
    indexer = osmium.NodeLocationsForWays(index)
    indexer.ignore_errors()
    nodes = osmium.FileProcessor(file, osmium.osm.NODE).with_filter(indexer)
    # Editors give new nodes negative ids. The index has no room for those, so all are looked at.
    if min(needed, default=0) >= 0:
        nodes = nodes.with_filter(osmium.filter.KeyFilter("barrier"))
    for node in progress(nodes, streets.name):
        if node.id in needed and node.location.valid():
            streets.degrees[str(node.id)] = (node.lon, node.lat)
            streets.barriers |= {str(node.id)} if is_barrier(dict(node.tags)) else set()
    next(iter(osmium.FileProcessor(file, osmium.osm.WAY).with_filter(indexer)), None)  # sorts it
    for id_ in needed:
        with contextlib.suppress(KeyError):
            if id_ >= 0 and (location := index.get(id_)).valid():
                streets.degrees[str(id_)] = (location.lon, location.lat)


def read_osm(path: Path) -> Streets:
    streets = Streets(path.name)
    for way in _current(path, "way"):
        if (tags := _tags(way)).get("highway") in ROADS:
            stops = [(text_of(nd, "ref", path), nd) for nd in way.findall("nd")]
            streets.add(tags, [ref for ref, _ in stops])
            # Overpass can put the coordinates into the ways.
            streets.degrees |= {ref: _position(nd, path) for ref, nd in stops if "lat" in nd.attrib}
    # A second pass, so that the many nodes of buildings and woods are never held.
    needed = {node for _, line in streets.lines for node in line}
    for node in _current(path, "node"):
        if (id_ := text_of(node, "id", path)) in needed:
            streets.degrees[id_] = _position(node, path)
            streets.barriers |= {id_} if is_barrier(_tags(node)) else set()
    return streets


def _current(path: Path, tag: str) -> Iterator[Element]:
    for element in progress(elements(path, tag, "remark"), path.name):
        if element.tag == "remark":
            if "error" in (element.text or ""):
                raise InputError(f"{path} is an incomplete answer from Overpass. Ask for less.")
        elif element.get("visible") != "false" and element.get("action") != "delete":
            yield element


def _tags(element: Element) -> Tags:
    return {tag.get("k", ""): tag.get("v", "") for tag in element.findall("tag")}


def _position(element: Element, path: Path) -> tuple[float, float]:
    return number_of(element, "lon", path), number_of(element, "lat", path)
