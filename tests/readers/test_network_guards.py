"""A network with other units or names is read rightly, refused, or read with a warning."""

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

from fairride_gym import FairRideWarning, InputError
from fairride_gym.data import RoadNetwork, read_network
from fairride_gym.io import inspect_network
from tests.readers import grid

pytestmark = pytest.mark.filterwarnings("error::fairride_gym.FairRideWarning")


def make(network, **settings):
    env = gym.make("fairride_gym:FairRide-v0", network=network, **settings)
    return env.unwrapped.scenario.network


@pytest.mark.parametrize(
    "columns",
    [
        {"travel_time": 40},
        {"length": 400, "freespeed": 10},
        {"length": 400, "edge_tt": 40},
        {"length": 400, "tt_min": 2 / 3},
        {"length": 400, "Avg. speed (m/s)": 10},
        {"lengthKm": 0.4, "speed_limit_mph": 22.37},
        {"length": 400, "speed": "22.37 mph"},
    ],
    ids=str,
)
def test_times_and_speeds_under_other_names(columns):
    grid.assert_is_the_grid(read_network(grid.tables(**columns)))


@pytest.mark.parametrize(
    ("columns", "cause", "units"),
    [
        ({"length": 0.2485, "speed": 36}, "fits in mi", {"length": "miles", "speed": "kph"}),
        ({"length": 1312, "speed": 36}, "fits in ft", {"length": "ft", "speed": "km/h"}),
        ({"length": 1312, "speed": 22.37}, "fits in ft", {"length": "ft", "speed": "mph"}),
        ({"travel_time": 0.6667}, '2,1.. km/h.*"travel_time": "min"', {"travel_time": "min"}),
        ({"travel_time": 40 / 3600}, '"travel_time": "h"', {"travel_time": "h"}),
        ({"travel_time": 40_000}, '"travel_time": "ms"', {"travel_time": "ms"}),
    ],
    ids=str,
)
def test_other_units_are_refused_until_they_are_stated(columns, cause, units, tmp_path):
    folder = grid.write_folder(tmp_path, **columns)
    with pytest.raises(InputError, match=cause):
        make(folder)
    grid.assert_is_the_grid(make(folder, network_units=units))


@pytest.mark.parametrize(
    "columns", [{"length": 0.4, "speed": 36}, {"length": 1312, "speed_mph": 22.37}]
)
def test_lengths_are_converted_where_nothing_else_is_in_doubt(columns):
    with pytest.warns(FairRideWarning, match=r"so it is read in (km|ft)"):
        grid.assert_is_the_grid(read_network(grid.tables(**columns)))


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        ({"travel_time": 400}, r"driven at 3\.6 km/h"),
        ({"travel_time": 0}, "80 of 80 edges are driven at"),
        ({"travel_time": np.repeat([40, 2 / 3], [60, 20])}, "20 of 80 edges are driven at"),
        ({"length": 400, "speed": 10}, "may be in m/s"),
        ({"length": 400, "speed": 25}, "may be in mph"),
        ({"length": 400, "speed": 0}, "80 of 80 edges get 30 km/h"),
        ({"length": 400, "speed": 22.37, "speed_unit": "mph"}, "'speed_unit' may state units"),
        ({"length": 400, "cost": 40}, "'cost' may be better.*network_columns"),
        ({"length": 400, "maxspeed": 50, "observed_speed": 36}, "'observed_speed' may be"),
        (
            {"length": 400, "maxspeed": [90] + [None] * 79, "highway": ["trunk"] + ["road"] * 79},
            "79 of 80 edges get 90",
        ),
        (
            {"points": {n: (x / 1e3, y / 1e3) for n, (x, y) in grid.METRES.items()}, "length": 0.4},
            r"takes 0\.048 s",
        ),
        (
            {
                "edges": grid.STREETS
                + [(b, a) for a, b in grid.STREETS if b - a == 1 or a % 5 == 1],
                "travel_time": 40,
                "reversible": 1,
            },
            "'reversible' may say otherwise",
        ),
    ],
)
def test_doubts_are_warned_of(columns, doubt):
    with pytest.warns(FairRideWarning, match=doubt):
        read_network(grid.tables(**columns))


def test_a_network_built_in_python_is_judged_too():
    ids, ring = list(range(40)), np.exp(np.linspace(0, 2j * np.pi, 40, endpoint=False)) * 2000
    # One-way, and around the ring seven times.
    ends = ids, [(at + 7) % 40 for at in ids]
    network = RoadNetwork(ids, np.c_[ring.real, ring.imag], *ends, [5] * 40, geographic=False)
    with pytest.warns(FairRideWarning) as said:
        make(network)
    speed, _, detour = (str(warning.message) for warning in said)
    assert "driven at 1,500 km/h" in speed
    assert "times as long as the straight line" in detour


def test_no_default_is_taken_beside_a_likely_column():
    tables = grid.tables(length=400, am_peak_time=40)
    with pytest.raises(InputError, match=r"'am_peak_time' may be one.*network_columns"):
        read_network(tables)
    grid.assert_is_the_grid(make(tables, network_columns={"travel_time": "am_peak_time"}))
    grid.assert_is_the_grid(read_network(tables, columns={"speed": None}), seconds=48)


def test_every_column_can_be_named():
    nodes, edges = grid.tables(grid.STREETS, a=0.4, b=36, c="ja")
    tables = nodes.set_axis(["k", "o", "n"], axis=1), edges.set_axis([*"pqabc"], axis=1)
    roles = ("node_id", "longitude", "latitude", "source", "target", "length", "speed", "two_way")
    columns = dict(zip(roles, "konpqabc", strict=True))
    grid.assert_is_the_grid(read_network(tables, columns=columns, units={"length": "km"}))


@pytest.mark.parametrize(
    "flag",
    [
        {"oneway": 0},
        {"one_way": "no"},
        {"directed": False},
        {"dir_flag": 0},
        {"bidirectional": 1},
        {"direction": "B"},
    ],
    ids=str,
)
@pytest.mark.parametrize("listed", [grid.STREETS, grid.EDGES], ids=["once", "twice"])
def test_two_way_flags(flag, listed):
    grid.assert_is_the_grid(read_network(grid.tables(listed, travel_time=40, **flag)))


def test_road_types_in_local_codes_are_said_to_count_as_roads():
    tables = grid.tables(travel_time=40, soort=["RB"] * 78 + ["FP"] * 2)
    network, findings = inspect_network(tables, columns={"road_type": "soort"})
    grid.assert_is_the_grid(network)
    assert findings.notes == [
        "the network: no road type is known as a path ('fp', 'rb'), so all count as roads"
    ]


def test_one_way_streets_keep_their_direction():
    tables = grid.tables(grid.STREETS, travel_time=40, oneway=[1, -1] + [0] * 38)
    assert set(grid.EDGES) - grid.seconds_by_edge(read_network(tables)).keys() == {(2, 1), (1, 6)}


@pytest.mark.parametrize(
    ("limit", "km_an_hour"),
    [
        ("RO:urban", 50),
        ("RU:urban", 60),
        ("FR:rural", 80),
        ("DE:zone30", 30),
        ("DE:zone:30", 30),
        ("GB:nsl_restricted", 48.28),
        ("['RO:urban', '30']", 40),
    ],
)
def test_implicit_speed_limits(limit, km_an_hour, tmp_path):
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in grid.DEGREES.items())
    graph.add_edges_from(grid.EDGES, length="400", maxspeed=limit, highway="residential")
    nx.write_graphml(graph, tmp_path / "osm.graphml")
    grid.assert_is_the_grid(read_network(tmp_path / "osm.graphml"), 1440 / km_an_hour)


def test_tables_without_a_header(tmp_path):
    with pytest.raises(InputError, match=r"has no header.*like node_id,lon,lat"):
        read_network(grid.write_folder(tmp_path, header=False, travel_time=40))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"network_columns": {"lenght": "a"}}, "Did you mean 'length'"),
        ({"network_columns": {"speed": "absent"}}, "no column 'absent'"),
        ({"network_columns": "speed"}, "must map roles"),
        ({"network_units": {"length": "furlong"}}, "not a unit of length"),
        ({"network_units": {"time": "s"}}, "no quantity 'time'"),
    ],
)
def test_bad_settings(settings, cause):
    with pytest.raises(InputError, match=cause):
        make(grid.tables(travel_time=40), **settings)
