"""From columns of nodes and edges, whatever their source, to a road network."""

from collections.abc import Mapping

import numpy as np

from fairride_gym.arrays import Floats
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.readers.projections import check_degrees, look_like_degrees, to_degrees
from fairride_gym.data.readers.roads.edge_times import Column, edge_seconds
from fairride_gym.data.readers.tabular.cells import is_blank, to_id_array, to_numbers
from fairride_gym.data.readers.tabular.names import LATITUDE, LONGITUDE
from fairride_gym.errors import InputError
from fairride_gym.notices import notify

NODE_VOCABULARY = {
    "id": ["node(id|index|number)?", "osmid", "id", "index|name"],
    "longitude": [LONGITUDE],
    "latitude": [LATITUDE],
    "x": ["(pos)?x(coord|coordinate|m)?|easting"],
    "y": ["(pos)?y(coord|coordinate|m)?|northing"],
}
_SECONDS = "(s|secs?|seconds|min|mins|minutes)?"
EDGE_VOCABULARY = {
    "source": ["(source|from|start|origin|src|tail)(node)?(id)?", "u|node1"],
    "target": ["(target|to|end|destination|dest|dst|head|sink)(node)?(id)?", "v|node2"],
    "travel_time": [f"traveltime{_SECONDS}", f"(time|duration){_SECONDS}|seconds|minutes"],
    "length": [f"{word}(m|met(er|re)s|km|mi|miles|ft|feet)?" for word in ("length", "dist(ance)?")],
    "speed": ["speed(kph|kmh|mph|mps)?"],
    "maxspeed": ["(maxspeed|speedlimit)(kph|kmh|mph)?"],
    "road_type": ["highway", "road(type|class)"],
}


def assemble(
    nodes: Mapping[str, Column], edges: Mapping[str, Column], crs: str | None, name: str
) -> RoadNetwork:
    """Build the network from columns by role, and say what was left out."""
    ids = nodes["id"][1]
    if len(ids) == 0 or len(edges["source"][1]) == 0:
        raise InputError(f"{name} has no {'edges' if len(ids) else 'nodes'}. Export it again.")
    if any(cell is None or not str(cell).strip() for cell in ids):
        raise InputError(f"{name}: a node has no id. Give it one, or remove it.")
    points, geographic = _coordinates(nodes, crs, name)
    sources, targets = (to_id_array(edges[end][1]) for end in ("source", "target"))
    seconds = edge_seconds(edges, name)
    network = RoadNetwork(
        to_id_array(ids), points, sources, targets, seconds, geographic=geographic, name=name
    )
    if n_dropped := len(network.dropped_node_ids):
        hint = "; edges are one-way, so list a two-way street twice"
        notify(
            f"{name}: kept the largest strongly connected part, and dropped {n_dropped:,} of "
            f"{len(ids):,} nodes and {network.n_dropped_edges:,} of {len(seconds):,} edges"
            + (hint if n_dropped > network.n_nodes else "")
        )
    return network


def _coordinates(nodes: Mapping[str, Column], crs: str | None, name: str) -> tuple[Floats, bool]:
    # In a graph that OSMnx has projected, only some nodes may have kept their lon and lat.
    choices = [axes for axes in (("longitude", "latitude"), ("x", "y")) if nodes.keys() >= {*axes}]
    if not choices:
        raise InputError(f"{name}: the nodes have no coordinates. Give lon and lat, or x and y.")
    axes = next((a for a in choices if not any(map(is_blank, nodes[a[0]][1]))), choices[-1])
    degrees = axes[0] == "longitude"
    points = np.column_stack([to_numbers(nodes[axis][1], name, degrees=degrees) for axis in axes])
    if (unplaced := ~np.isfinite(points).all(axis=1)).any():
        node, east, north = (nodes[role][1][int(unplaced.argmax())] for role in ("id", *axes))
        raise InputError(
            f"{name}: node {node!r} has the coordinates {east!r:.40}, {north!r:.40}. "
            "Give two plain numbers."
        )
    if not degrees and crs:
        return to_degrees(points, crs, name), True
    if not degrees:
        degrees = look_like_degrees(points)
        unit = "longitude and latitude" if degrees else "metres"
        notify(f"{name} names no projection, so x and y are read as {unit}")
    if degrees:
        check_degrees(points, name)
    return points, degrees
