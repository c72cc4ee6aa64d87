"""Columns are found by meaning, or by the user's mapping."""

from functools import partial

import pytest

from fairride_gym.errors import InputError
from fairride_gym.io import inspect_trips, read_trips
from fairride_gym.io.trips.columns import choose_columns
from tests.readers.advice import following
from tests.readers.town import HEADER, TRIPS, listed, rows, write_table

POINTS = ["time", "pickup_longitude", "pickup_latitude", "dropoff_longitude", "dropoff_latitude"]
ZONES = ["time", "pickup_zone", "dropoff_zone"]
NODES = ["time", "pickup_node", "dropoff_node"]


@pytest.mark.parametrize(
    ("roles", "names", "others"),
    [
        (
            POINTS,
            "Trip_Pickup_DateTime,Start_Lon,Start_Lat,End_Lon,End_Lat",
            "Trip_Dropoff_DateTime",
        ),
        (POINTS, ",".join(HEADER[:1] + HEADER[2:]), "trip_time_in_secs,dropoff_datetime"),
        (ZONES, "tpep_pickup_datetime,PULocationID,DOLocationID", "tpep_dropoff_datetime,VendorID"),
        (
            ZONES,
            "lpep_pickup_datetime,PULocationID,DOLocationID",
            "Lpep_dropoff_datetime,trip_type",
        ),
        (ZONES, "Pickup_DateTime,PUlocationID,DOlocationID", "dropOff_datetime,SR_Flag"),
        (
            ZONES,
            "request_datetime,PULocationID,DOLocationID",
            "on_scene_datetime,pickup_datetime,trip_time,base_passenger_fare,originating_base_num",
        ),
        (ZONES, "pickup_datetime,pickup_location_id,dropoff_location_id", "rate_code_id"),
        (
            ZONES,
            "Trip Start Timestamp,Pickup Community Area,Dropoff Community Area",
            "Trip Seconds",
        ),
        (
            POINTS,
            "Trip Start Timestamp,Pickup Centroid Longitude,Pickup Centroid Latitude,"
            "Dropoff Centroid Longitude,Dropoff Centroid Latitude",
            "Pickup Community Area,Dropoff Census Tract,Pickup Centroid Location",
        ),
        (NODES, "rq_time,start,end", "request_id"),
        (NODES, "time,origin_node,destination_node", "origin,destination"),
        (POINTS, "requestedAt,originLng,originLat,destLng,destLat", "created_at"),
        (POINTS, "started_at,lon_from,lat_from,lon_to,lat_to", "ended_at,created_at,date,day"),
        (POINTS, "timestamp,from_x,from_y,to_x,to_y", "source"),
    ],
)
def test_layouts(roles, names, others):
    header = f"{others},{names}".split(",")
    chosen = choose_columns(header, {}, "trips.csv", has_zones=roles is ZONES)
    assert [header[chosen[role]] for role in roles] == names.split(",")
    assert "passengers" not in chosen


def test_a_mapping_names_the_rest_and_finds_the_header(tmp_path, roads):
    names = ["Zeit", "Fahrgäste", "Länge A", "Breite A", "Länge B", "Breite B"]
    path = write_table(tmp_path / "fahrten.csv", list("abcdefgh"), [names, *rows()])
    path.write_bytes(path.read_text(encoding="utf-8").encode("cp1252"))
    columns = dict(zip(["time", "passengers", *POINTS[1:]], names, strict=True))
    assert listed(read_trips(path, roads, columns=columns), roads) == TRIPS


def test_a_mapping_cures_swapped_coordinates(tmp_path, roads):
    path = write_table(tmp_path / "t.csv", body=[[*r[:2], r[3], r[2], *r[4:]] for r in rows()])
    with pytest.raises(InputError, match=r"are swapped.*with the setting columns"):
        read_trips(path, roads)
    columns = {"pickup_longitude": "pickup_latitude", "pickup_latitude": "pickup_longitude"}
    assert listed(read_trips(path, roads, columns=columns), roads) == TRIPS


def test_a_mapping_decides_a_tie(tmp_path, roads):
    path = write_table(tmp_path / "t.csv", [*HEADER, "start_lat"], [[*row, 0] for row in rows()])
    cause = "'pickup_latitude' and 'start_lat' could each be"
    assert listed(following(partial(read_trips, path, roads), cause), roads) == TRIPS


def test_the_pickup_time_stands_in_for_a_missing_request_time(tmp_path, roads):
    header = ["request_datetime", "pickup_datetime", "pickup_node", "dropoff_node"]
    body = [["00:00:10", "00:05:00", 100, 101], ["", "00:07:00", 100, 101]]
    path = write_table(tmp_path / "t.csv", header, body)
    assert read_trips(path, roads).time.tolist() == [10, 420]
    assert read_trips(path, roads, columns={"time": "pickup_datetime"}).time.tolist() == [300, 420]


def test_node_ids_in_any_spelling(tmp_path, roads):
    body = [[5, "100.0", " 0101"], [6, "100.000000", 101], [7, 100, 999], [8, "", 101]]
    trips, report = inspect_trips(write_table(tmp_path / "t.csv", NODES, body), roads)
    assert [trip[1:3] for trip in listed(trips, roads)] == [(100, 101)] * 2
    assert report.dropped == {"missing location": 1, "unknown node": 1}


@pytest.mark.parametrize(
    ("header", "columns", "message"),
    [
        (HEADER, {"time": "pickup_datetim"}, "Did you mean 'pickup_datetime'"),
        (HEADER, {"pasengers": "passenger_count"}, "Did you mean 'passengers'"),
        (["pickup_datetime", "PULocationID", "DOLocationID"], None, "--zones"),
        (["Время".encode("cp1251").decode("cp1252")], {"time": "Время"}, "save it as UTF-8"),
        (["Pickup_date", "locationID"], None, "drop-off column"),
    ],
)
def test_refusals(header, columns, message, tmp_path, roads):
    with pytest.raises(InputError, match=message):
        read_trips(write_table(tmp_path / "t.csv", header, []), roads, columns=columns)
