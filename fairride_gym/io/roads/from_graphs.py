"""A network as a networkx graph or as GraphML, such as OSMnx makes."""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

from fairride_gym.io.files import open_text, reading
from fairride_gym.io.roads import osm_tags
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
    refuse_entities(text, path)
    with reading(path, "GraphML", ParseError, nx.NetworkXError, ValueError, LookupError, TypeError):
        return nx.parse_graphml(text, force_multigraph=True)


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
    _follow_tags(draft, [osm_tags.tags_in(row) for row in edge_rows])
    if not graph.is_directed():
        draft.edges.pop("two_way", None)
        flags = draft.edges.pop("oneway", Column("", [])).cells
        if any(str(flag).lower() in ("true", "yes", "1", "-1") for flag in flags):
            draft.warn("it is undirected, so its one-way streets run both ways. Give a DiGraph.")
    return draft


def _follow_tags(draft: Draft, tags: list[osm_tags.Tags]) -> None:
    """OSMnx keeps roads that are closed, and makes a motorway two-way unless it has the tag."""
    if "maxspeed" in draft.edges and draft.edges["maxspeed"].name == "maxspeed":
        draft.edges["maxspeed"] = Column("maxspeed", [osm_tags.speed_limit(each) for each in tags])
    marks = [(each.get("highway"), each.get("oneway"), each.get("reversed")) for each in tags]
    if any(against := [mark == ("motorway", "false", "true") for mark in marks]):
        draft.warn("all motorways are read as one-way. If some have oneway=no, give the .osm file.")
        flags = [each.get("highway") == "motorway" or each.get("oneway") for each in tags]
        draft.edges["oneway"] = Column("oneway", flags)
    closed = [wrong or not osm_tags.is_open(t) for wrong, t in zip(against, tags, strict=True)]
    draft.leave_out(closed, "which are closed to cars")


def _with_pos(data: dict[str, Any]) -> dict[str, Any]:
    try:
        x, y = data["pos"]  # networkx's own convention
    except (KeyError, TypeError, ValueError):
        return data
    return {"x": x, "y": y} | data
