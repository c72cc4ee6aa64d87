"""A network as a networkx graph or as GraphML, such as OSMnx makes."""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

from fairride_gym.errors import InputError
from fairride_gym.io.files import cut_off, open_text
from fairride_gym.io.roads.columns import (
    EDGE_VOCABULARY,
    NODE_VOCABULARY,
    Column,
    columns_of_records,
)
from fairride_gym.io.roads.draft import Draft
from fairride_gym.io.roads.xml_stream import refuse_entities
from fairride_gym.io.tabular.names import ColumnMapping


def load_graphml(path: Path) -> Any:
    import networkx as nx  # which takes long

    with open_text(path, "a GraphML file") as file:
        text = file.read().lstrip()
    if "<graphml" not in text:
        raise InputError(f"{path} is no road network. Give a GraphML file.")
    refuse_entities(text, path)
    try:
        return nx.parse_graphml(text, force_multigraph=True)
    except (ParseError, nx.NetworkXError, ValueError, LookupError, TypeError) as error:
        raise cut_off(path, "GraphML that is ") from error


def read_graph(graph: Any, name: str, mapping: ColumnMapping) -> Draft:
    """Read a graph's attributes by their names. An undirected edge is a two-way street."""
    node_defaults = graph.graph.get("node_default", {})
    node_rows = [node_defaults | _with_pos(data) for _, data in graph.nodes(data=True)]
    nodes, _ = columns_of_records(node_rows, NODE_VOCABULARY, mapping, name, ("node_id",))
    nodes["node_id"] = Column("id", list(graph))

    arcs = list(graph.edges(data=True))
    if not graph.is_directed():
        arcs += [(target, source, data) for source, target, data in arcs]
    edge_rows = [graph.graph.get("edge_default", {}) | data for _, _, data in arcs]
    ends = ("source", "target")
    edges, unused = columns_of_records(edge_rows, EDGE_VOCABULARY, mapping, name, ends)
    edges |= {end: Column(end, [arc[at] for arc in arcs]) for at, end in enumerate(ends)}
    crs = graph.graph.get("crs")
    draft = Draft(name, nodes, edges, {"coordinates": str(crs)} if crs else {}, unused)
    if not graph.is_directed():
        edges.pop("two_way", None)
        flags = edges.pop("oneway", Column("", [])).cells
        if any(str(flag).lower() in ("true", "yes", "1", "-1") for flag in flags):
            draft.warn("it is undirected, so its one-way streets run both ways. Give a DiGraph.")
    return draft


def _with_pos(data: dict[str, Any]) -> dict[str, Any]:
    try:
        x, y = data["pos"]  # networkx's own convention
    except (KeyError, TypeError, ValueError):
        return data
    return {"x": x, "y": y} | data
