"""The networks of transport models: SUMO, MATSim, and the TNTP of Transportation Networks."""

import math
import re
from pathlib import Path
from xml.etree.ElementTree import Element

from fairride_gym.errors import InputError
from fairride_gym.io.files import cut_off, open_text
from fairride_gym.io.roads.draft import Draft, NetworkOptions, as_columns
from fairride_gym.io.roads.xml_stream import elements, number_of, text_of

_Edge = tuple[str, str, float, float]  # from, to, speed and length

_CARS = {"passenger", "taxi"}
_NO_PROJECTION = ("", "!", "-", ".")  # none, or one that SUMO itself cannot invert


def read_sumo(path: Path, *, projection_is_given: bool) -> Draft:
    """Junctions, and the normal edges that have a lane for cars or taxis."""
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
        draft.drop_unused_nodes()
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


def read_matsim(path: Path) -> Draft:
    """Versions 1 and 2: one-way links, in metres and metres a second."""
    nodes, links, units = [], [], {"length": "m", "speed": "m/s"}
    for element in elements(path, "attributes/attribute", "nodes/node", "links/link"):
        if element.tag == "node":
            position = (number_of(element, axis, path) for axis in "xy")
            nodes.append((text_of(element, "id", path), *position))
        elif element.tag == "link":
            ends = (text_of(element, end, path) for end in ("from", "to"))
            measures = (number_of(element, name, path) for name in ("length", "freespeed"))
            # Here an empty list allows nothing, where in a table it would say nothing.
            modes = element.get("modes", "car").strip() or "nothing"
            links.append((*ends, *measures, modes))
        elif element.get("name") == "coordinateReferenceSystem":
            crs = (element.text or "").strip()
            # Atlantis is MATSim's name for a plane that lies nowhere.
            units["coordinates"] = "m" if crs.lower() in ("", "atlantis") else crs
    edges = as_columns(("source", "target", "length", "speed", "modes"), links)
    return Draft(path.name, as_columns(("node_id", "x", "y"), nodes), edges, units)


def read_tntp(path: Path, options: NetworkOptions) -> Draft:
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
        raise cut_off(path, "a TNTP network that is ")
    # Lower numbers are zones' centroids, through which no route may lead.
    first = facts.get("FIRST THRU NODE", 1)
    roads = [(a, b, time) for a, b, _, _, time in links if min(int(a), int(b)) >= first]
    draft = Draft(
        path.name,
        as_columns(("node_id", "x", "y"), _tntp_rows(node_files[0], 3)[1]),
        as_columns(("source", "target", "travel_time"), roads),
        {"travel_time": "min"},
    )
    if len(roads) < len(links):
        draft.note(f"left out {len(links) - len(roads):,} links to zones' centroids")
        draft.drop_unused_nodes()
    if "travel_time" not in options.units:
        draft.warn(
            "TNTP states no units, so free-flow times are read in minutes. State theirs with the "
            'setting network_units={"travel_time": "min"}.'
        )
    return draft


def _tntp_rows(path: Path, width: int) -> tuple[dict[str, int], list[list[str]]]:
    """The metadata, and the first cells of each row."""
    facts, rows = {}, []
    with open_text(path, "a TNTP file") as file:
        for line in file:
            if fact := re.match(r"\s*<(.+)>\s*(\d{1,9})\s*$", line):
                facts[fact[1].upper()] = int(fact[2])
            elif re.match(r"\s*\d", line):
                cells = line.partition(";")[0].split()[:width]
                ids = cells[: 2 if width > 3 else 1]
                if len(cells) < width or not all(re.fullmatch(r"\d{1,9}", id_) for id_ in ids):
                    raise cut_off(path, "a TNTP file that is ")
                rows.append(cells)
    return facts, rows
