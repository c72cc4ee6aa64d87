"""Zones in any form and projection become the same sets of nodes."""

import json
from functools import partial

import pandas as pd
import pytest

from fairride_gym.data.network import RoadNetwork
from fairride_gym.errors import InputError
from fairride_gym.io import inspect_trips, read_trips
from tests.readers import town
from tests.readers.advice import following

WEST = {node for node in town.NODES if node % 10 <= 2}
EAST = town.NODES.keys() - WEST


def zone_trips(*pairs):
    return pd.DataFrame(
        [(0, *pair) for pair in pairs], columns=["t", "PULocationID", "DOLocationID"]
    )


@pytest.mark.parametrize(
    "write",
    [
        lambda folder: town.write_geojson(folder / "z.geojson"),
        lambda folder: town.write_geojson(folder / "z.json", field="zone_id", crs=32618),
        lambda folder: town.write_shapefile(folder / "z.shp"),
        lambda folder: town.write_shapefile(folder / "z.shp").parent,
        lambda folder: town.write_zipped_shapefile(folder / "z.zip"),
        lambda folder: town.write_zipped_shapefile(folder / "z.zip", inside="taxi_zones/"),
    ],
)
def test_forms(write, tmp_path, roads):
    source = zone_trips((1, 2), (1, 3), (264, 1), (None, 1))
    with pytest.raises(InputError, match="zones= or --zones"):
        read_trips(source, roads)
    trips, report = inspect_trips(source, roads, zones=write(tmp_path))
    assert town.nodes_of(trips.origin[0], trips, roads) == WEST
    assert town.nodes_of(trips.destination[0], trips, roads) == EAST
    assert report.dropped == {"missing location": 1, "unknown zone": 1, "off the network": 1}


@pytest.mark.filterwarnings("ignore::fairride_gym.FairRideWarning")  # times are made up
def test_an_archive_is_never_unpacked(tmp_path, roads, own_cache, monkeypatch):
    folder = tmp_path / "a" / "b"
    zones = town.write_zipped_shapefile(folder / "z.zip", inside=f"{tmp_path}/")
    monkeypatch.chdir(folder)
    before = set(tmp_path.rglob("*"))
    assert len(read_trips(zone_trips((1, 2)), roads, zones=zones).time) == 1
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.filterwarnings("ignore::fairride_gym.FairRideWarning")  # times are made up
def test_named_zones_under_a_chosen_field(tmp_path, roads):
    boxes = [({1: "Old Town", 2: "Docks", 3: "Airport"}[id_], box) for id_, box in town.ZONE_BOXES]
    zones = town.write_geojson(tmp_path / "z.geojson", boxes, field="wijk")
    source = zone_trips(("OLD TOWN", "Docks "))
    read = partial(read_trips, source, roads, zones=zones)
    trips = following(read, r"no zone id field among 'wijk'.*zone_id", "wijk")
    assert town.nodes_of(trips.origin[0], trips, roads) == WEST


@pytest.mark.filterwarnings("ignore::fairride_gym.FairRideWarning")  # times are made up
@pytest.mark.parametrize(("other", "cause"), [(None, "'id' is empty"), (77, "no such ids")])
def test_the_advice_on_an_id_field_that_is_not_the_trips(other, cause, tmp_path, roads):
    zones = town.write_geojson(tmp_path / "z.geojson", field="wijk")
    zones.write_text(zones.read_text().replace('"wijk"', f'"id": {json.dumps(other)}, "wijk"'))
    trips = following(partial(read_trips, zone_trips((1, 2)), roads, zones=zones), cause, "wijk")
    assert town.nodes_of(trips.origin[0], trips, roads) == WEST
    assert town.nodes_of(trips.destination[0], trips, roads) == EAST


def test_a_block_between_nodes_is_served_but_an_island_beside_them_is_not(tmp_path, roads):
    block, island = (-73.9898, 40.7502, -73.9894, 40.7506), (-73.994, 40.75, -73.993, 40.76)
    zones = town.write_geojson(tmp_path / "z.geojson", [(1, block), (2, island)])
    trips, report = inspect_trips(zone_trips((1, 1), (1, 2)), roads, zones=zones)
    assert town.nodes_of(trips.origin[0], trips, roads) == {100}
    assert report.dropped == {"off the network": 1}


def test_a_district_that_the_network_barely_touches_is_off_it(tmp_path):
    ids = list(range(200))
    points = [(-73.99 + node * 0.0001, 40.75) for node in ids]
    bridge = RoadNetwork(ids, points, ids, ids[1:] + ids[:1], [5] * 200)
    boxes = [(1, (-74.0, 40.74, -73.97015, 40.76)), (2, (-73.97015, 40.7, -73.9, 40.8))]
    zones = town.write_geojson(tmp_path / "z.geojson", boxes)
    _, report = inspect_trips(zone_trips((1, 1), (1, 2)), bridge, zones=zones)
    assert (report.usable, report.dropped) == (1, {"off the network": 1})


def test_another_citys_zone_ids_are_caught_by_their_coordinates(tmp_path, roads):
    chicago = zone_trips((1, 2)).assign(
        pickup_lon=-87.6, pickup_lat=41.9, dropoff_lon=-87.7, dropoff_lat=41.8
    )
    with pytest.raises(InputError, match="Check that the network covers the trips' area"):
        read_trips(chicago, roads, zones=town.write_geojson(tmp_path / "z.geojson"))


def cut(path, n_bytes=150):
    path.write_bytes(path.read_bytes()[:-n_bytes])
    return path


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda path: town.write_zipped_shapefile(path, suffixes=[".shp"]), "without its .dbf"),
        (lambda path: town.write_zipped_shapefile(path, suffixes=[".shp", ".dbf"]), "projection"),
        (lambda path: cut(town.write_zipped_shapefile(path)), "cut off"),
        (lambda path: cut(town.write_shapefile(path.with_suffix(".shp"))), "cut off"),
        (lambda path: cut(town.write_shapefile(path.with_suffix(".shp")), 136), "cut off"),
        (lambda path: cut(town.write_geojson(path)), "cut off"),
        (lambda path: town.write_geojson(path, []), "no polygons"),
        (lambda path: town.write_geojson(path, town.ZONE_BOXES[3:]), "No zone .* is near"),
        (lambda path: town.write_geojson(path, [(1, (40.7, -74, 40.8, -73.9))]), "swapped"),
        (town.write_table, "no shapes of zones"),
    ],
)
def test_refusals(write, cause, tmp_path, roads):
    with pytest.raises(InputError, match=cause):
        read_trips(zone_trips((1, 2)), roads, zones=write(tmp_path / "zones"))
