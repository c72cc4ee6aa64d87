"""Networks as transport models write them, and advice on their units that works."""

from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from fairride_gym import FairRideWarning, InputError
from fairride_gym.io import inspect_network, read_network
from tests.readers import grid, town
from tests.readers.advice import advised, following

pytestmark = pytest.mark.filterwarnings("error::fairride_gym.FairRideWarning")
FEET = {n: (x / 0.3048, y / 0.3048) for n, (x, y) in grid.METRES.items()}
MILES = {n: (x / 1609.344, y / 1609.344) for n, (x, y) in grid.METRES.items()}


def gmns(folder, links, node_type=""):
    nodes = [(n, *point, "") for n, point in grid.DEGREES.items()] + [
        (99, *grid.DEGREES[13], node_type)
    ]
    town.write_table(folder / "node.csv", ["node_id", "x_coord", "y_coord", "node_type"], nodes)
    header = ["from_node_id", "to_node_id", "directed", "free_speed", "lanes", "facility_type"]
    town.write_table(folder / "link.csv", header, links)
    (folder / "config.csv").write_text("long_length,speed,crs\nmeter,kph,4326\n")
    return folder


LINKS = [(a, b, "false", 36, 1, "local") for a, b in grid.STREETS]


@pytest.mark.parametrize(
    ("node_type", "link_type"), [("centroid", "9"), ("", "centroid_connector")]
)
def test_no_route_leads_through_a_centroid(node_type, link_type, tmp_path):
    connectors = [(99, node, "false", 120, 1, link_type) for node in (7, 19)]
    grid.assert_is_the_grid(read_network(gmns(tmp_path, LINKS + connectors, node_type)))


def test_a_link_without_lanes_is_left_out(tmp_path):
    grid.assert_is_the_grid(read_network(gmns(tmp_path, [*LINKS, (1, 7, "false", 36, 0, "trail")])))


def test_an_undirected_link_runs_both_ways_whatever_the_others_do(tmp_path):
    opposite = [(b, a, "true", 18, 1, "local") for a, b in grid.STREETS[1:]]
    grid.assert_is_the_grid(read_network(gmns(tmp_path, LINKS + opposite)))


def test_paths_in_a_table_are_left_out():
    kinds = ["primary"] * 80 + ["steps", "['residential', 'footway']"]
    tables = grid.tables([*grid.EDGES, (1, 7), (7, 1)], travel_time=40, highway=kinds)
    grid.assert_is_the_grid(read_network(tables))


def test_a_time_is_better_than_a_speed():
    grid.assert_is_the_grid(read_network(grid.tables(length=400, speed=50, free_flow_time=40)))
    grid.assert_is_the_grid(read_network(grid.tables(length=400, maxspeed=50, avg_speed=36)))
    with pytest.warns(FairRideWarning, match="fits in min .travel_time., so it is read in min"):
        grid.assert_is_the_grid(read_network(grid.tables(length=400, speed=36, fft=2 / 3)))


@pytest.mark.parametrize(
    ("columns", "mapping"),
    [
        ({"speed_ab": 36, "speed_ba": 18}, None),
        ({"speed_ab": 36, "speed_ba": 18}, {"speed": "speed_ab"}),
        ({"AB_TIME": 40, "BA_TIME": 80}, None),
        ({"v_fwd": 36, "v_bwd": 18}, {"speed": "v_fwd"}),
    ],
    ids=str,
)
def test_the_way_back_has_its_own_column(columns, mapping):
    tables = grid.tables(grid.STREETS, direction=0, distance=400, **columns)
    expected = {(a, b): 40 if a < b else 80 for a, b in grid.EDGES}
    assert grid.seconds_by_edge(read_network(tables, columns=mapping)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("points", "length", "time", "seconds", "units"),
    [
        (FEET, 0.2485, 0.3333, 20, {"travel_time": "min", "coordinates": "ft"}),
        (MILES, 400, 40, 40, {"travel_time": "s", "coordinates": "mi"}),
        (grid.METRES, 0.4, 40 / 3600, 40, {"travel_time": "h"}),
    ],
)
def test_tntp_is_judged_by_its_lengths(points, length, time, seconds, units, tmp_path):
    (tmp_path / "a_node.tntp").write_text(
        "".join(f"{n} {x} {y} ;\n" for n, (x, y) in points.items())
    )
    links = "".join(f"{a} {b} 900 {length} {time} ;\n" for a, b in grid.EDGES)
    (path := tmp_path / "a_net.tntp").write_text(f"<NUMBER OF LINKS> 80\n{links}")
    network, findings = inspect_network(path)
    assert [advised(warning) for warning in findings.warnings] == [{"units": units}]
    for each in (network, read_network(path, units=units)):
        grid.assert_is_the_grid(each, seconds)
        assert each.edge_metres == pytest.approx([400] * 80)


@pytest.mark.parametrize(
    ("columns", "cause", "blanks"),
    [
        ({"travel_time": 2 / 3}, "fits in min", []),
        ({"travel_time": 40 / 3600}, "fits in h", []),
        ({"travel_time": 40_000}, "fits in ms", []),
        ({"length": 1312, "speed": 22.37}, "fits in ft", []),
        ({"length": 400, "speed": 10}, "may be in m/s", []),
        ({"points": FEET, "length": 400, "travel_time": 40}, "fits in ft .coordinates.\\.", []),
        ({"points": FEET, "length": 0.2485, "speed_kph": 36}, "in ft .coordinates. and in mi", []),
        ({"points": grid.METRES, "length": 0.4, "speed": 36}, "fits in km", []),
        ({"weight": 40}, "no column travel_time", ["weight"]),
        ({"time": 40, "duration": 99}, "could each be the travel_time", []),
        ({"length": 400, "speed": 50, "am_peak_time": 40}, "may be better", ["am_peak_time"]),
        ({"length": 400, "cost": 40}, "'cost' may be better", ["cost"]),
        ({"edges": grid.STREETS, "travel_time": 40, "ew": "no"}, "no two nodes reach", ["ew"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_following_the_advice_gives_the_right_network(columns, cause, blanks):
    network = following(partial(read_network, grid.tables(**columns)), cause, *blanks)
    grid.assert_is_the_grid(network)
    assert network.edge_metres == pytest.approx([400] * 80, rel=0.002)


def test_no_advice_is_given_that_would_fail_too():
    with pytest.raises(InputError, match="No other units fit") as refusal:
        read_network(grid.tables(travel_time=5))
    assert "network_units" not in str(refusal.value)


def test_every_missing_column_is_named_at_once():
    nodes, edges = grid.tables(travel_time=40)
    read = partial(read_network, (nodes, edges.set_axis([*"pqr"], axis=1)))
    grid.assert_is_the_grid(following(read, "no column source, target, travel_time", *"pqr"))


def test_matsims_compression_and_infinite_speed(tmp_path):
    with pa.output_stream(tmp_path / "network.xml.zst", "zstd") as file:
        file.write(grid.matsim().replace('freespeed="10"', 'freespeed="Infinity"', 1).encode())
    found = grid.seconds_by_edge(read_network(path := tmp_path / "network.xml.zst"))
    assert found == pytest.approx(dict.fromkeys(grid.EDGES, 40) | {(1, 2): 0}, abs=0.001)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="cut off"):
        read_network(path)


@pytest.mark.parametrize(
    ("name", "corner", "degrees"),
    [
        ("DHDN_GK4", (4_595_000, 5_821_000), (13.40, 52.52)),  # Berlin
        ("DHDN_SoldnerBerlin", (24_500, 21_300), (13.40, 52.52)),
        ("WGS84_UTM33N", (391_400, 5_820_000), (13.40, 52.52)),
        ("WGS84_UTM35S", (604_000, 7_101_500), (28.04, -26.20)),  # Johannesburg
        ("SA_Lo19", (-53_600, -3_754_800), (18.42, -33.92)),  # Cape Town
        ("NAD83_UTM17N", (630_600, 4_834_300), (-79.38, 43.65)),  # Toronto
        ("CH1903_LV03", (683_200, 247_300), (8.54, 47.37)),  # Zurich
        ("CH1903_LV03_Plus", (2_683_200, 1_247_300), (8.54, 47.37)),
        ("WGS84_SVY21", (29_900, 30_300), (103.85, 1.29)),  # Singapore
        ("PCS_ITRF2000_TM_UOS", (310_000, 552_400), (126.98, 37.57)),  # Seoul
    ],
)
def test_matsims_names_of_projections(name, corner, degrees, tmp_path):
    points = {n: np.add(point, corner) for n, point in grid.METRES.items()}
    (tmp_path / "network.xml").write_text(grid.matsim(points, name))
    network = read_network(tmp_path / "network.xml")
    assert network.coordinates[network.index_of([1])[0]] == pytest.approx(degrees, abs=0.01)


def test_an_unknown_projection_can_be_overruled(tmp_path):
    points = dict(enumerate(town.project(list(grid.DEGREES.values()), 32618), 1))
    (tmp_path / "network.xml").write_text(grid.matsim(points, "our own"))
    network = following(
        partial(read_network, tmp_path / "network.xml"), "unknown proj", "EPSG:32618"
    )
    assert pd.DataFrame(network.coordinates).min().tolist() == pytest.approx(grid.DEGREES[1])
