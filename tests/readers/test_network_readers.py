"""The same network comes out of every form, with travel times worked out by hand."""

import gzip
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from fairride_gym.errors import InputError
from fairride_gym.io import read_network
from tests.readers import town
from tests.readers.advice import following
from tests.readers.grid import seconds_by_edge


def town_graph(kind=nx.MultiDiGraph, **attributes):
    graph = kind(**attributes)
    graph.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in town.NODES.items())
    graph.add_weighted_edges_from(town.EDGES, weight="travel_time")
    return graph


def test_every_form_gives_the_same_network(tmp_path, roads):
    folder = town.write_network(tmp_path / "town")
    nodes, edges = (pd.read_csv(folder / f"{name}.csv") for name in ("nodes", "edges"))
    (other := tmp_path / "other").mkdir()
    nodes.set_axis(["ID", "Longitude", "Latitude"], axis=1).to_csv(
        other / "Nodes.CSV", sep=";", decimal=",", encoding="utf-16", index=False
    )
    edges.set_axis(["u", "v", "Travel time (s)"], axis=1)[::-1].to_parquet(other / "edges.parquet")
    graphml = "\n".join(nx.generate_graphml(town_graph(crs="epsg:4326")))
    (tmp_path / "town.graphml.gz").write_bytes(gzip.compress(graphml.encode()))

    sources = [folder, str(folder / "nodes.csv"), other, (nodes, edges), town_graph(nx.Graph)]
    sources += [town_graph(), tmp_path / "town.graphml.gz"]
    assert [read_network(source).key for source in sources] == [roads.key] * len(sources)
    assert read_network(roads) is roads
    assert read_network(folder).name == "town"


def test_fleetpys_folder_is_projected_to_degrees(tmp_path, roads):
    base, metres = tmp_path / "base", town.project(list(town.NODES.values()), 32618)
    nodes = [(node, False, *point) for node, point in zip(town.NODES, metres, strict=True)]
    town.write_table(base / "nodes.csv", ["node_index", "is_stop_only", "pos_x", "pos_y"], nodes)
    header = ["from_node", "to_node", "distance", "travel_time", "source_edge_id"]
    town.write_table(base / "edges.csv", header, [(a, b, 200, s, "") for a, b, s in town.EDGES])
    planar = read_network(tmp_path)
    assert not planar.geographic
    assert sorted(planar.coordinates.tolist()) == sorted(metres)

    (base / "crs.info").write_text("EPSG:32618")
    network = read_network(tmp_path)
    found = network.coordinates[network.index_of(roads.node_ids)]
    np.testing.assert_allclose(found, roads.coordinates, rtol=0, atol=1e-8)
    assert seconds_by_edge(network) == seconds_by_edge(roads)


@pytest.mark.parametrize("crs", ["EPSG:32618", "{'init': 'epsg:32618'}", "+init=epsg:32618"])
@pytest.mark.filterwarnings("ignore::fairride_gym.FairRideWarning")  # lengths are made up
def test_osmnx_graphml(crs, tmp_path, capsys):
    graph = nx.MultiDiGraph(crs=crs)
    for node, (x, y) in enumerate(town.project(list(town.NODES.values())[:7], 32618)):
        graph.add_node(node, x=str(x), y=str(y), osmid=str(node))
    for source, target, tags in [
        (0, 1, {"maxspeed": "36", "highway": "primary"}),
        (0, 1, {"maxspeed": "18", "highway": "residential"}),
        (1, 2, {"maxspeed": "25 mph", "highway": "trunk"}),
        (2, 3, {"maxspeed": "['54', '90']", "highway": "primary"}),
        (3, 4, {"maxspeed": "signals", "highway": "['secondary', 'primary']"}),
        (4, 5, {"maxspeed": "10", "speed_kph": "90.0", "highway": "trunk"}),
        (5, 0, {"maxspeed": "10", "travel_time": "7.5", "highway": "service"}),
        (5, 6, {"highway": "residential"}),
    ]:
        graph.add_edge(source, target, length="900.0", **tags)
    nx.write_graphml(graph, tmp_path / "osm.graphml")

    network = read_network(tmp_path / "osm.graphml")
    by_hand = {(0, 1): 90, (1, 2): 80.53, (2, 3): 45, (3, 4): 60, (4, 5): 36, (5, 0): 7.5}
    assert seconds_by_edge(network) == pytest.approx(by_hand, abs=0.005)
    assert network.coordinates[network.index_of([0])[0]] == pytest.approx(town.NODES[100])
    notices = capsys.readouterr().err
    assert "2 of 8 edges have no speed" in notices
    assert "dropped 1 of 7 nodes and 1 of 8 edges" in notices


@pytest.mark.parametrize(
    ("edge", "seconds"),
    [
        ({"travel_time_min": 1.5}, 90),
        ({"length": 250}, 30),
        ({"length_km": 1, "speed": 60}, 60),
        ({"distance_miles": 1, "speed_mph": 30}, 120),
        ({"length": 100, "maxspeed": ["30", "42"]}, 10),
    ],
)
def test_units_on_a_toy_grid(edge, seconds):
    graph = nx.grid_2d_graph(2, 3)
    nx.set_node_attributes(graph, {node: node for node in graph}, "pos")
    nx.set_edge_attributes(graph, dict.fromkeys(graph.edges, edge))
    network = read_network(graph)
    assert (network.n_nodes, network.geographic) == (6, False)
    assert network.edge_seconds == pytest.approx([seconds] * 14)


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("nodes.csv", "lon,lat", "lat,lon", "look swapped"),
        ("nodes.csv", "100,-73.99,", "100,,", "node '100' has the coordinates"),
        ("nodes.csv", "101,", "100,", "listed twice"),
        ("edges.csv", "100,101,30.5", "100,101,soon", "from '100' to '101' has the travel_time"),
        ("edges.csv", "100,101,30.5", "100,101,", "no travel time and no length"),
        ("edges.csv", "100,101,30.5", "100,101,-1", "0 or more"),
        ("edges.csv", "100,101,30.5", "100,101", "line 2: .* cut off"),
        ("edges.csv", "100,101,30.5", "100,7,1", "names node 7"),
    ],
)
def test_faulty_tables_are_refused(file, old, new, cause, tmp_path):
    path = town.write_network(tmp_path) / file
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_network(tmp_path)


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("nodes.csv", "lat", "height", "no column lat or y"),
        ("edges.csv", "travel_time", "weight", "no column travel_time"),
    ],
)
def test_a_missing_column_can_be_named(file, old, new, cause, tmp_path, roads):
    path = town.write_network(tmp_path) / file
    path.write_text(path.read_text().replace(old, new))
    assert following(partial(read_network, tmp_path), cause, new).key == roads.key


@pytest.mark.parametrize("crs", ["flat earth", "+proj=longlat +nadgrids=shift.gsb"])
def test_a_graphs_unknown_projection_can_be_overruled(crs):
    read = partial(read_network, town_graph(crs=crs))
    expected = read_network(town_graph(crs="EPSG:4326"))
    assert following(read, "unknown projection", "EPSG:4326").key == expected.key


def test_other_refusals(tmp_path):
    graphml = "\n".join(nx.generate_graphml(town_graph()))
    (tmp_path / "cut.graphml").write_text(graphml[:-500])
    (tmp_path / "entity.graphml").write_text('<!DOCTYPE graphml [<!ENTITY a "b">]>' + graphml)
    for source, cause in [
        (tmp_path / "cut.graphml", "cut off"),
        (tmp_path / "entity.graphml", "XML entities"),
        (town.write_table(tmp_path / "trips.csv"), "is not a road network"),
        (tmp_path, "one nodes.csv and one edges.csv"),
        (tmp_path / "absent", "does not exist"),
        (nx.path_graph(3), "no coordinates"),
        (nx.Graph(), "no nodes"),
        (42, "Give a path"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_network(source)
