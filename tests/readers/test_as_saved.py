"""Files as other programs leave them: each is read rightly, or its fault is named."""

import json
import sqlite3
import struct
from functools import partial

import numpy as np
import osmium
import pandas as pd
import pyarrow as pa
import pytest
import shapely

from fairride_gym import Config, FairRideWarning, InputError
from fairride_gym.io import inspect_network, inspect_trips, read_network, read_trips
from fairride_gym.io.calibration.timed_trips import read_timed_trips
from fairride_gym.simulation import Scenario
from tests.readers import grid, town
from tests.readers import test_openstreetmap as osm
from tests.readers.advice import advised, following
from tests.readers.test_workbooks import save

pytestmark = pytest.mark.filterwarnings("error::fairride_gym.FairRideWarning")
ENDS = {"start": 100, "end": 155}
SECONDS = 307 + 541 * np.arange(12)


def roads_and_paths(column):
    ways = [
        (refs, {column: "residential", "maxspeed": "36", "oneway": "0"}) for refs, _ in osm.GRID
    ]
    for start, kind in enumerate(["footway", "Steps", "service", "track_grade2"], start=1):
        ways.append(([start, start + 6], {column: kind, "oneway": "0"}))
    return ways


@pytest.mark.parametrize("column", ["type", "klasse", "road_type"])
@pytest.mark.parametrize("is_mapped", [False, True])
def test_openstreetmaps_classes_under_any_name(column, is_mapped, tmp_path):
    path = osm.as_shapefile(tmp_path, roads_and_paths(column))
    network = read_network(path, columns={"road_type": column} if is_mapped else None)
    assert network.edge_seconds == pytest.approx([40] * 80, abs=0.1)


def test_the_classes_can_be_ignored_and_other_words_are_none(tmp_path):
    path = osm.as_geojson(tmp_path, roads_and_paths("type"))
    assert len(read_network(path, columns={"road_type": None}).sources) == 88
    kinds = ["primary", "local"] * 5
    ways = [
        (refs, {"type": kind, "oneway": "no", "speed": 36})
        for (refs, _), kind in zip(osm.GRID, kinds, strict=True)
    ]
    assert len(read_network(osm.as_geojson(tmp_path, ways)).sources) == 80


@pytest.mark.parametrize("street", ["residential", "Wohnstraße"])
def test_classes_in_a_table_of_edges(street):
    edges = [*grid.EDGES, (1, 7), (7, 1)]
    kinds = [street] * 80 + ["footway"] * 2
    grid.assert_is_the_grid(read_network(grid.tables(edges, travel_time=40, kind=kinds)))


def test_an_export_without_directions_says_so(tmp_path):
    path = osm.as_shapefile(tmp_path, [(refs, osm.STREET) for refs, _ in osm.GRID])
    with pytest.warns(FairRideWarning, match="no property is known to mark one-way streets"):
        assert len(read_network(path).sources) == 80
    assert len(read_network(path, columns={"oneway": None}).sources) == 80


@pytest.mark.parametrize(
    ("zone_of", "seconds"),
    [(lambda node: "", 320), (lambda node: 1, 320), (lambda node: node, 120)],
    ids=["in no zone", "in the zone of node 1", "each a zone"],
)
def test_a_gmns_centroid_is_the_node_that_is_its_own_zone(zone_of, seconds, tmp_path):
    nodes = [(node, zone_of(node), *point) for node, point in grid.DEGREES.items()]
    nodes.append((99, 99, -73.98, 40.747))
    links = [(*ends, 400, 36) for ends in grid.EDGES]
    links += [(*ends, 1000, 60) for ends in [(1, 99), (99, 1), (25, 99), (99, 25)]]
    town.write_table(tmp_path / "node.csv", ["node_id", "zone_id", "x_coord", "y_coord"], nodes)
    header = ["from_node_id", "to_node_id", "length", "free_speed"]
    town.write_table(tmp_path / "link.csv", header, links)
    network = read_network(tmp_path, units={"speed": "km/h"})
    assert network.seconds_between(*network.index_of([[1], [25]])) == [seconds]


@pytest.mark.parametrize("column", ["earliest_pickup_time", "Desired pickup time"])
def test_a_ride_is_not_wanted_before_its_earliest_pickup(column, roads):
    table = pd.DataFrame({"rq_time": [0] * 12 + [7000], **ENDS, column: [*SECONDS, None]})
    assert read_trips(table, roads).time.tolist() == [*SECONDS, 7000]
    with pytest.warns(FairRideWarning, match="all trips have the same time"):
        read_trips(table[:12], roads, columns={"time": "rq_time"})


def test_a_duration_is_not_taken_for_the_time(roads):
    table = pd.DataFrame({**ENDS, "Ts": SECONDS / 20, "Tr": 61_200 + SECONDS})
    with pytest.warns(FairRideWarning, match="taken from 'Tr'") as caught:
        assert read_trips(table, roads).time.tolist() == table.Tr.tolist()
    assert read_trips(table, roads, **advised(caught[0].message)).time[0] == 61_507


@pytest.mark.parametrize(
    "time",
    [
        "2024-03-14 16:01:07 +0000 UTC",
        "2024-03-14\N{NO-BREAK SPACE}17:01:07 +0100 CET",
        "2024-03-14T18:01:07+02:00[Europe/Athens]",
        "Thu Mar 14 2024 11:01:07 GMT-0500 (Central Daylight Time)",
    ],
)
def test_an_offset_beside_the_zones_name(time, roads):
    header = ["Request Time", "Begin Trip Lng", "Begin Trip Lat", "Dropoff Lng", "Dropoff Lat"]
    table = pd.DataFrame([[time, *town.NODES[100], *town.NODES[155]]], columns=header)
    (trip,) = town.listed(read_trips(table, roads, timezone="Europe/Berlin"), roads)
    assert trip == (pd.Timestamp("2024-03-14 17:01:07"), 100, 155, 1)


def test_the_warning_names_the_setting_for_minutes(roads):
    read = partial(read_trips, pd.DataFrame({"request_time": [0.5, 5.25, 52.75], **ENDS}), roads)
    assert following(read, "just after midnight").time.tolist() == [30, 315, 3165]


@pytest.mark.parametrize(
    ("unit", "number"), [("s", 61_200), ("ms", 61_200_000), ("hours", 17), ("hhmm", 1700)]
)
def test_a_stated_unit_overrules_the_name(unit, number, roads):
    table = pd.DataFrame({"time_min": [number], **ENDS})
    assert read_trips(table, roads, units={"time": unit}).time.tolist() == [61_200]


def test_durations_take_a_unit_too(roads):
    table = pd.DataFrame({"time": 61_207 + 13 * np.arange(120), **ENDS, "duration": 7.5})
    read = partial(read_timed_trips, table, roads)
    assert {*following(read, "Too few trips").duration} == {450}
    with pytest.raises(InputError, match="'days' is not a unit of duration"):
        read(units={"duration": "days"})
    with pytest.raises(InputError, match="units must map"):
        read(units="min")


def test_parties_that_fit_no_vehicle(roads):
    table = pd.DataFrame({"time": 61_200 + SECONDS, **ENDS, "passengers": [1, 6] * 6})
    with pytest.warns(FairRideWarning, match=r"6 trips \(50.0%\).*set capacity=6"):
        Scenario(Config(network=roads, trips=table))
    Scenario(Config(network=roads, trips=table, capacity=6))


def test_formulas_without_results(tmp_path, roads):
    rows = [[*row[:1], "=1+1", *row[2:]] for row in town.rows()]
    path = save(tmp_path / "trips.xlsx", trips=[town.HEADER, *rows])
    for _ in ("read", "cached"):
        with pytest.warns(FairRideWarning, match="4 formulas without a stored result"):
            read_trips(path, roads)
    rows = [["=NOW()", *row[1:]] for row in town.rows()]
    with pytest.raises(InputError, match="4 formulas without a stored result"):
        read_trips(save(tmp_path / "times.xlsx", trips=[town.HEADER, *rows]), roads)


def write_pbf(path, *, sign=1, ways_first=False, on_ways=False):
    nodes = [
        osmium.osm.mutable.Node(id=node * (sign if node % 2 else 1), location=point)
        for node, point in reversed(grid.DEGREES.items())
    ]
    ids = {abs(node.id): node.id for node in nodes}
    ways = [
        osmium.osm.mutable.Way(id=number, nodes=[ids[node] for node in line], tags=osm.STREET)
        for number, line in enumerate(grid.ROWS_AND_COLUMNS, start=1)
    ]
    with osmium.SimpleWriter(path) as writer:
        for item in ways + nodes if ways_first else nodes + ways:
            writer.add(item)
    if not on_ways:
        return path
    located = path.with_name("located.osm.pbf")
    with osmium.SimpleWriter(osmium.io.File(str(located), "pbf,locations_on_ways=true")) as writer:
        for item in osmium.FileProcessor(path).with_locations():
            if item.is_way():
                writer.add(item)
    return located


@pytest.mark.parametrize("how", [{}, {"sign": -1}, {"ways_first": True}, {"on_ways": True}])
def test_a_pbf_in_any_order_and_under_any_name(how, tmp_path, monkeypatch):
    path = write_pbf(tmp_path / "town.osm.pbf", **how).rename(tmp_path / "München.osm.pbf")
    process = osmium.FileProcessor

    def from_memory(source, *entities):
        assert isinstance(source, osmium.io.FileBuffer)  # on Windows, a path would be narrowed
        return process(source, *entities)

    monkeypatch.setattr(osmium, "FileProcessor", from_memory)
    assert osm.seconds_by_edge(path) == osm.the_grid_and({})


def write_geopackage(path, shapes, fields, **options):
    raw = pytest.importorskip("pyogrio.raw")
    columns = [
        np.array(column, dtype=object if isinstance(column[0], str) else None)
        for column in fields.values()
    ]
    shapes = np.array(shapes, dtype=object)
    raw.write(
        path,
        shapes,
        columns,
        [*fields],
        geometry_type="Unknown",
        crs="EPSG:4326",
        layer_options=options,
    )
    return path


def inside(kind, wkb):
    """A geometry of this kind of WKB, with one part."""
    return struct.pack("<BII", 1, kind, 1) + wkb


def street_lines():
    return [shapely.LineString([grid.DEGREES[n] for n in refs]).wkb for refs, _ in osm.GRID]


def street_fields(count):
    return {key: [value] * count for key, value in osm.GRID[0][1].items()}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # GDAL's own
def test_curves_in_a_geopackage(tmp_path):
    multi_curves = [inside(11, inside(9, line)) for line in street_lines()]
    path = write_geopackage(tmp_path / "roads.gpkg", multi_curves, street_fields(10))
    assert osm.seconds_by_edge(path) == osm.the_grid_and({})


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_geopackage_with_a_damaged_page(tmp_path):
    path = tmp_path / "roads.gpkg"
    write_geopackage(path, street_lines() * 50, street_fields(500), SPATIAL_INDEX="NO")
    assert read_network(path).n_nodes == 25
    connection = sqlite3.connect(path)
    (size,) = connection.execute("pragma page_size").fetchone()
    connection.close()
    content = path.read_bytes()
    page = content.rindex(b"residential") // size * size
    path.write_bytes(content[:page] + bytes(size) + content[page + size :])
    with pytest.raises(InputError, match="cut off or damaged"):
        inspect_network(path)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("ids", [(1, 2), ("West", "East")])
def test_zones_as_surfaces_whose_id_is_the_key(ids, tmp_path, roads):
    surfaces = [inside(12, shapely.box(*box).wkb) for _, box in town.ZONE_BOXES[:2]]
    zones = write_geopackage(
        tmp_path / "zones.gpkg", surfaces, {"name": ["West", "East"]}, FID="id"
    )
    table = pd.DataFrame([["17:00", *ids]], columns=["time", "pickup_zone", "dropoff_zone"])
    trips = read_trips(table, roads, zones=zones)
    assert min(town.nodes_of(trips.origin[0], trips, roads)) == 100
    assert min(town.nodes_of(trips.destination[0], trips, roads)) == 103


def test_two_fields_that_could_each_be_the_zones_id(tmp_path, roads):
    zones = town.write_geojson(tmp_path / "zones.geojson", town.ZONE_BOXES[:2], field="id")
    document = json.loads(zones.read_text())
    for feature in document["features"]:
        feature["properties"]["zone"] = 3 - feature["properties"]["id"]
    zones.write_text(json.dumps(document))
    table = pd.DataFrame({"time": ["17:00"], "pickup_zone": 1, "dropoff_zone": 2})
    following(partial(read_trips, table, roads, zones=zones), "'zone' fits the trips too")


def test_a_shapefile_that_was_edited_in_place(tmp_path):
    """The first street is moved to the file's end, and its old shape stays behind."""
    path = osm.as_shapefile(tmp_path, [([1, 7, 13, 19, 25], osm.GRID[0][1]), *osm.GRID[1:]])
    stale = path.read_bytes()
    (tmp_path / "right").mkdir()
    record = osm.as_shapefile(tmp_path / "right", osm.GRID[:1]).read_bytes()[100:]
    path.write_bytes(stale[:24] + struct.pack(">i", len(stale + record) // 2) + stale[28:] + record)
    index = bytearray(path.with_suffix(".shx").read_bytes())
    index[100:104] = struct.pack(">i", len(stale) // 2)
    path.with_suffix(".shx").write_bytes(index)
    assert osm.seconds_by_edge(path) == osm.the_grid_and({})
    assert osm.seconds_by_edge(tmp_path) == osm.the_grid_and({})


def test_zstandard_as_pzstd_writes_it(tmp_path, roads):
    text = town.table_text(town.HEADER, town.rows()).encode()
    frames = [pa.compress(part, "zstd", asbytes=True) for part in (text[:150], text[150:])]
    path = tmp_path / "trips.csv.zst"
    path.write_bytes(b"".join(struct.pack("<III", 0x184D2A50, 4, len(f)) + f for f in frames))
    assert town.listed(inspect_trips(path, roads)[0], roads) == town.TRIPS


@pytest.mark.parametrize("name", ["trips.csv", "trips.parquet", "roads.osm.pbf", "roads.shp"])
def test_a_pointer_is_named_as_one(name, tmp_path, roads):
    path = tmp_path / name
    path.write_text(f"version https://git-lfs.github.com/spec/v1\noid sha256:{'0' * 64}\nsize 9\n")
    with pytest.raises(InputError, match=r"Git LFS pointer.*git lfs pull"):
        read_trips(tmp_path, roads) if name.startswith("trips") else read_network(path)
