"""MATSim's network.xml, versions 1 and 2: one-way links, in metres and metres a second."""

from pathlib import Path

from fairride_gym.io.roads.draft import Draft, as_columns
from fairride_gym.io.roads.xml_stream import elements, number_of, text_of

_NO_PROJECTION = ("", "atlantis")  # MATSim's name for a plane that lies nowhere


def read_matsim(path: Path) -> Draft:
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
            units["coordinates"] = "m" if crs.lower() in _NO_PROJECTION else crs
    edges = as_columns(("source", "target", "length", "speed", "modes"), links)
    return Draft(path.name, as_columns(("node_id", "x", "y"), nodes), edges, units)
