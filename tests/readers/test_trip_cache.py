"""Prepared trips are kept, shared, and never stale or damaged."""

import os
import subprocess
import sys

import pytest

from fairride_gym.io import cache, inspect_trips, read_network, read_trips
from fairride_gym.io.trips import preparation
from tests.readers import town

pytestmark = pytest.mark.usefixtures("own_cache")


def test_a_second_read_maps_the_first(tmp_path, roads, monkeypatch):
    path = town.write_table(tmp_path / "trips.csv", body=[*town.rows(), ["cut"]])
    _, first = inspect_trips(path, roads)
    monkeypatch.delattr(preparation, "prepare_trips")
    trips, second = inspect_trips(path, roads)
    assert town.listed(trips, roads) == town.TRIPS
    assert second == first
    assert not trips.time.flags.writeable
    assert trips.time.flags.aligned


@pytest.mark.parametrize("hashed_up_to", [0, 1000])
def test_a_change_of_equal_size_and_date_is_seen(
    hashed_up_to, tmp_path, roads, own_cache, monkeypatch
):
    monkeypatch.setattr(cache, "_HASHED_UP_TO", hashed_up_to)
    path = town.write_table(tmp_path / "trips.csv")
    before, stat = read_trips(path, roads), path.stat()
    while path.stat().st_ctime_ns == stat.st_ctime_ns:  # until the file system's clock ticks
        path.write_text(path.read_text().replace(",4,", ",3,"))
        os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    assert read_trips(path, roads).passengers.tolist() == [1, 2, 3, 1]
    assert before.passengers.tolist() == [1, 2, 4, 1]
    assert len(list(own_cache.glob("trips/*.bin"))) == 1


@pytest.mark.filterwarnings("ignore::fairride_gym.FairRideWarning")  # times are made up
def test_a_new_file_a_new_network_and_new_zones_are_seen(tmp_path, roads):
    header, folder = ["time", "pickup_zone", "dropoff_zone"], tmp_path / "trips"
    town.write_table(folder / "a.csv", header, [[1, 1, 2]])
    zones = town.write_shapefile(tmp_path / "zones.shp")

    def pickup_nodes(network):
        trips = read_trips(folder, network, zones=zones)
        return [min(town.nodes_of(place, trips, network)) for place in trips.origin]

    assert pickup_nodes(roads) == [100]
    town.write_table(folder / "b.csv", header, [[2, 2, 1]])
    assert pickup_nodes(roads) == [100, 103]
    town.write_shapefile(zones, [(3 - zone, box) for zone, box in town.ZONE_BOXES])  # a new .dbf
    assert pickup_nodes(roads) == [103, 100]
    edges = [edge for edge in town.EDGES if edge[0] != 100]
    town.write_table(town.write_network(tmp_path) / "edges.csv", ["u", "v", "time"], edges)
    assert pickup_nodes(read_network(tmp_path)) == [103, 101]


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: bytes(4),
        lambda content: content[:-7],
        lambda content: content[:-5] + b"\x09" + content[-4:],
    ],
)
def test_a_damaged_entry_is_made_again(damage, tmp_path, roads, own_cache, capsys):
    path = town.write_table(tmp_path / "trips.csv")
    read_trips(path, roads)
    (entry,) = own_cache.glob("trips/*.bin")
    whole = entry.read_bytes()
    entry.write_bytes(damage(whole))
    assert town.listed(read_trips(path, roads), roads) == town.TRIPS
    assert "damaged" in capsys.readouterr().err
    assert entry.read_bytes() == whole


def test_of_several_processes_one_prepares_and_the_others_load_no_heavy_library(tmp_path):
    town.write_table(tmp_path / "trips.csv", ["time", "pickup_zone", "dropoff_zone"], [[1, 1, 2]])
    town.write_zipped_shapefile(tmp_path / "zones.zip")
    town.write_network(tmp_path / "town")
    script = """
import sys
from fairride_gym.io import read_network, read_trips
trips = read_trips("trips.csv", read_network("town"), zones="zones.zip")
print(len(trips.zone_nodes), bool({"pandas", "networkx", "pyproj", "shapely"} & set(sys.modules)))
"""
    command = [sys.executable, "-c", script]
    workers = [subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) for _ in range(3)]
    outputs = sorted(worker.communicate()[0].decode().strip() for worker in workers)
    assert outputs == ["36 False", "36 False", "36 True"]
