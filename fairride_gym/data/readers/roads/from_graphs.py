"""A network as a networkx graph or as GraphML, such as OSMnx makes."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx

from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.readers.files import cut_off, open_text
from fairride_gym.data.readers.roads.assembly import EDGE_VOCABULARY, NODE_VOCABULARY, assemble
from fairride_gym.data.readers.roads.edge_times import Column
from fairride_gym.data.readers.tabular.names import Vocabulary, only, recognise
from fairride_gym.errors import InputError

_EXPECTED = "a GraphML file, or a folder with nodes.csv and edges.csv"


def load_graphml(path: Path) -> "nx.Graph[Any]":
    with open_text(path, _EXPECTED) as file:
        text = file.read(10_000).lstrip()
        if "<graphml" not in text:
            raise InputError(f"{path} is no road network. Give {_EXPECTED}.")
        text += file.read()
    if "<!ENTITY" in text:  # entities can name other files, or expand without end
        raise InputError(f"{path} declares XML entities, which are not read. Save it without.")
    try:
        graph: nx.Graph[Any] = nx.parse_graphml(text, force_multigraph=True)
    except (ParseError, nx.NetworkXError, ValueError, LookupError, TypeError) as error:
        raise cut_off(path, "GraphML that is ") from error
    return graph


def read_graph(graph: "nx.Graph[Any]", name: str) -> RoadNetwork:
    """Read a graph's attributes by their names. An undirected edge is a two-way street."""
    node_defaults = graph.graph.get("node_default", {})
    node_rows = [node_defaults | _with_pos(data) for _, data in graph.nodes(data=True)]
    nodes = _columns(node_rows, NODE_VOCABULARY, ("id",), name) | {"id": ("id", list(graph))}

    arcs = list(graph.edges(data=True))
    if not graph.is_directed():
        arcs += [(target, source, data) for source, target, data in arcs]
    edge_rows = [graph.graph.get("edge_default", {}) | data for _, _, data in arcs]
    edges = _columns(edge_rows, EDGE_VOCABULARY, ("source", "target"), name)
    edges["source"] = ("source", [arc[0] for arc in arcs])
    edges["target"] = ("target", [arc[1] for arc in arcs])
    crs = graph.graph.get("crs")
    return assemble(nodes, edges, str(crs) if crs else None, name)


def _with_pos(data: dict[str, Any]) -> dict[str, Any]:
    try:
        x, y = data["pos"]  # networkx's own convention
    except (KeyError, TypeError, ValueError):
        return data
    return {"x": x, "y": y} | data


def _columns(
    rows: Sequence[Mapping[str, Any]], vocabulary: Vocabulary, known: tuple[str, ...], where: str
) -> dict[str, Column]:
    names = list(dict.fromkeys(key for row in rows for key in row if isinstance(key, str)))
    chosen = {
        role: names[only(positions, names, role, where, "Keep one.")]
        for role, positions in recognise(names, vocabulary).items()
        if role not in known
    }
    return {role: (name, [row.get(name) for row in rows]) for role, name in chosen.items()}
