"""From a draft of nodes and edges, whatever their source, to a road network."""

import numpy as np

from fairride_gym._util.arrays import Floats
from fairride_gym.data.network import RoadNetwork, UnconnectedError, edge_ends, metres_between
from fairride_gym.errors import InputError
from fairride_gym.io.projections import check_degrees, look_like_degrees, to_degrees
from fairride_gym.io.roads.access import direct_edges, keep_roads
from fairride_gym.io.roads.draft import Draft
from fairride_gym.io.roads.edge_times import time_edges
from fairride_gym.io.roads.plausibility import SKETCH, judge_network
from fairride_gym.io.roads.units import UNITS
from fairride_gym.io.tabular.cells import is_blank, to_id_array, to_numbers
from fairride_gym.io.tabular.names import listing

_FARTHEST = 1e12  # no coordinate is larger, and the squares of larger ones overflow


@np.errstate(over="ignore")  # a time that overflows is refused as infinite
def assemble(draft: Draft) -> RoadNetwork:
    """Build the network, and add to the draft's findings what was left out or is in doubt."""
    name = draft.name
    options = draft.options
    keep_roads(draft)
    if not draft.n_edges or not draft.nodes["node_id"].cells:
        raise InputError(f"{name} has no nodes or no edges for cars. Export it again.")
    if any(cell is None or not str(cell).strip() for cell in draft.nodes["node_id"].cells):
        raise InputError(f"{name}: a node has no id. Give it one, or remove it.")
    direct_edges(draft)
    ids = to_id_array(draft.nodes["node_id"].cells)
    points, geographic = _coordinates(draft)
    sources, targets = (to_id_array(draft.edges[end].cells) for end in ("source", "target"))
    tails, heads = (points[edge_ends(name, ids, end)] for end in (sources, targets))
    straight = metres_between(tails, heads, geographic=geographic)
    seconds, unit = time_edges(draft, straight, geographic)
    crs = options.units.get("coordinates") or draft.units.get("coordinates")
    if unit not in ("m", SKETCH):  # the lengths have shown it
        points = points * UNITS["length"][unit].size
        crs = unit
    elif not crs and "x" in draft.nodes and "longitude" not in draft.nodes:
        draft.note(f"lacking a projection, x and y are {'degrees' if geographic else 'metres'}")
    try:
        network = RoadNetwork(
            ids, points, sources, targets, seconds, geographic=geographic, name=name
        )
    except UnconnectedError as error:
        raise InputError(f"{name}: no two nodes reach each other. {_two_ways(draft)}") from error
    network.crs = crs
    n_dropped = len(network.dropped_node_ids)
    loss = (
        f"{name}: kept the largest strongly connected part, and dropped {n_dropped:,} of "
        f"{len(ids):,} nodes and {network.n_dropped_edges:,} of {len(sources):,} edges"
    )
    draft.findings.tell(loss, n_dropped / len(ids), _two_ways(draft))
    for doubt in judge_network(network):
        draft.warn(doubt)
    if not options.units and (units := draft.unused_like("units?|uom")):
        draft.warn(
            f"{listing(units)} may state units, but is not read. State them with the setting "
            'network_units, like {"length": "m", "speed": "mph"}.'
        )
    return network


def _two_ways(draft: Draft) -> str:
    other = (
        f" If one of {listing(draft.unused)} marks such streets, name it with the setting "
        'network_columns={"oneway": "..."} or {"two_way": "..."}.'
    )
    return "Edges are one-way, so list a two-way street twice." + (other if draft.unused else "")


def _coordinates(draft: Draft) -> tuple[Floats, bool]:
    nodes = draft.nodes
    name = draft.name
    # In a graph that OSMnx has projected, only some nodes may have kept their lon and lat.
    choices = [axes for axes in (("longitude", "latitude"), ("x", "y")) if nodes.keys() >= {*axes}]
    if not choices:
        raise InputError(f"{name}: the nodes have no coordinates. Give lon and lat, or x and y.")
    axes = next((a for a in choices if not any(map(is_blank, nodes[a[0]].cells))), choices[-1])
    degrees = axes[0] == "longitude"
    points = np.column_stack([to_numbers(nodes[a].cells, name, degrees=degrees) for a in axes])
    if (unplaced := ~(np.abs(points) < _FARTHEST).all(axis=1)).any():
        at = int(unplaced.argmax())
        node, east, north = (nodes[role].cells[at] for role in ("node_id", *axes))
        raise InputError(
            f"{name}: node {node!r} has the coordinates {east!r:.40}, {north!r:.40}. "
            "Give two plain numbers."
        )
    stated = draft.options.units.get("coordinates")
    if stated or (not degrees and (stated := draft.units.get("coordinates"))):
        if stated in UNITS["length"]:
            return points * UNITS["length"][stated].size, False
        return to_degrees(points, stated, name), True
    if degrees := degrees or look_like_degrees(points):
        check_degrees(points, name)
    return points, degrees
