"""OpenStreetMap's own files, .osm and .pbf: their roads, and the nodes along them."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from fairride_gym.errors import InputError
from fairride_gym.io.files import progress, reading, refuse_oversized
from fairride_gym.io.roads.from_lines import Streets
from fairride_gym.io.roads.osm_tags import ROADS, Tags, is_barrier
from fairride_gym.io.roads.xml_stream import elements, number_of, text_of


def read_pbf(path: Path) -> Streets:
    import osmium

    refuse_oversized(path, path.stat().st_size, "Cut out your city first, with `osmium extract`.")
    streets, file = Streets(path.name), osmium.io.File(path.resolve(), "pbf")
    wanted = osmium.filter.KeyFilter("highway", "barrier")
    with reading(path, "an OpenStreetMap file", RuntimeError, ValueError):
        list(osmium.FileProcessor(file, osmium.osm.CHANGESET))  # finds damage in moments
        items = osmium.FileProcessor(file).with_locations().with_filter(wanted)
        for item in progress(items, path.name):
            if item.is_node() and is_barrier(dict(item.tags)):
                streets.barriers.add(str(item.id))
            elif item.is_way() and item.tags.get("highway") in ROADS:
                streets.add(dict(item.tags), [str(node.ref) for node in item.nodes])
                known = (node for node in item.nodes if node.location.valid())
                streets.degrees |= {str(node.ref): (node.lon, node.lat) for node in known}
    return streets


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
