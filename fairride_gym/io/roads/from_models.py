"""The networks of transport models: SUMO, MATSim, and the TNTP of Transportation Networks."""

import math
import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from fairride_gym.errors import InputError
from fairride_gym.io.files import cut_off, open_text
from fairride_gym.io.roads.draft import Draft, as_columns
from fairride_gym.io.roads.xml_stream import elements, number_of, text_of

_INSTANT = 1e6  # m/s, for MATSim's "Infinity"
_CARS = {"passenger", "taxi"}
_NO_PROJECTION = ("", "!", "-", ".")  # none, or one that SUMO itself cannot invert


def read_sumo(path: Path, *, projection_is_given: bool) -> Draft:
    """Junctions, and the normal edges that have a lane for cars or taxis."""
    edges: list[list[Any]] = []  # from, to, speed, length, and whether it is closed
    junctions = []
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
            ends = [text_of(element, end, path) for end in ("from", "to")]
            edges.append([*ends, *max(lanes, default=(0, 0)), not lanes])

    if has_inner_lanes:  # lanes then stop at a junction's border, which can be half of the way
        at = dict(junctions)
        for edge in (edge for edge in edges if edge[0] in at and edge[1] in at):
            edge[3] = max(edge[3], math.dist(at[edge[0]], at[edge[1]]))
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
    draft.leave_out([edge[4] for edge in edges], "which are closed to cars")
    draft.drop_unused_nodes()
    return draft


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


def read_matsim(path: Path) -> Draft:
    """Versions 1 and 2: one-way links, in metres and metres a second."""
    nodes = []
    links = []
    units = {"length": "m", "speed": "m/s"}
    for element in elements(path, "attributes/attribute", "nodes/node", "links/link"):
        if element.tag == "node":
            position = (number_of(element, axis, path) for axis in "xy")
            nodes.append((text_of(element, "id", path), *position))
        elif element.tag == "link":
            ends = (text_of(element, end, path) for end in ("from", "to"))
            length, speed = (number_of(element, name, path) for name in ("length", "freespeed"))
            # Here an empty list allows nothing, where in a table it would say nothing.
            modes = element.get("modes", "car").strip() or "nothing"
            links.append((*ends, length, min(speed, _INSTANT), modes))
        elif element.get("name") == "coordinateReferenceSystem":
            crs = (element.text or "").strip()
            # Atlantis is MATSim's name for a plane that lies nowhere.
            units["coordinates"] = "m" if crs.lower() in ("", "atlantis") else crs
    edges = as_columns(("source", "target", "length", "speed", "modes"), links)
    return Draft(path.name, as_columns(("node_id", "x", "y"), nodes), edges, units)


def read_tntp(path: Path) -> Draft:
    """NAME_net.tntp, with NAME_node.tntp beside it."""
    node_name = re.sub(r"(?i)net(?=\.[a-z.]+$)", "node", path.name).lower()
    node_name_forms = {node_name, node_name.replace("node.", "nodes.")} - {path.name.lower()}
    node_files = [file for file in path.parent.iterdir() if file.name.lower() in node_name_forms]
    if not node_files:
        raise InputError(
            f"{path} is a TNTP network, which has no coordinates. Name it NAME_net.tntp, and put "
            "NAME_node.tntp beside it, with a node's number, x and y on each line."
        )
    facts, links = _tntp_rows(path, 5)  # from, to, capacity, length, free-flow time
    if facts.get("NUMBER OF LINKS", len(links)) != len(links):
        raise cut_off(path, "a TNTP network")
    nodes = as_columns(("node_id", "x", "y"), _tntp_rows(node_files[0], 3)[1])
    edges = as_columns(("source", "target", "capacity", "length", "travel_time"), links)
    draft = Draft(path.name, nodes, edges, {"travel_time": "min"}, units_are_unknown=True)
    draft.leave_out_centroids(range(facts.get("FIRST THRU NODE", 1)))
    return draft


def _tntp_rows(path: Path, width: int) -> tuple[dict[str, int], list[list[str]]]:
    """The metadata, and the first cells of each row."""
    facts = {}
    rows = []
    with open_text(path, "a TNTP file") as file:
        for line in file:
            if fact := re.match(r"\s*<(.+)>\s*(\d{1,9})\s*$", line):
                facts[fact[1].upper()] = int(fact[2])
            elif re.match(r"\s*\d", line):
                cells = line.partition(";")[0].split()[:width]
                ids = cells[: 2 if width > 3 else 1]
                if len(cells) < width or not all(re.fullmatch(r"\d{1,9}", id_) for id_ in ids):
                    raise cut_off(path, "a TNTP file")
                rows.append(cells)
    return facts, rows
