"""Reading a road network from whichever form it comes in."""

import os
from typing import Any

from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.readers.files import existing_path, reading
from fairride_gym.errors import InputError


def read_network(source: Any) -> RoadNetwork:
    """The largest strongly connected part of a road network, and a notice of what was left out.

    Args:
        source: a folder with `nodes.csv` and `edges.csv`, a GraphML file, a networkx graph, or a
            pair of node and edge tables.
    """
    # Each form imports its own parser, which keeps the start of an environment short.
    if isinstance(source, RoadNetwork):
        return source
    if hasattr(source, "is_directed"):
        from fairride_gym.data.readers.roads.from_graphs import read_graph

        return read_graph(source, str(source.name or "the graph"))

    from fairride_gym.data.readers.roads import from_tables

    if isinstance(source, list | tuple) and len(source) == 2:
        return from_tables.read_network_tables(source[0], source[1], None, "the network")
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Cannot read a road network from this {type(source).__name__}. "
            "Give a path, a networkx graph, or a pair of node and edge tables."
        )
    path = existing_path(source, "network")
    if from_tables.TABLE_NAME.fullmatch(path.name):
        path = path.parent
    if path.is_file():
        from fairride_gym.data.readers.roads.from_graphs import load_graphml, read_graph

        return read_graph(load_graphml(path), path.name)
    with reading(path):
        folder = path / "base" if (path / "base" / "nodes.csv").exists() else path  # FleetPy's
        city, name = path.resolve().parent.name, path.resolve().name
        return from_tables.read_network_folder(
            folder, f"{city}/{name}" if name == "network" else name
        )
