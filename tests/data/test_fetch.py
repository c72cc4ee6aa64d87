"""`fairride fetch` against a loopback server. No test reaches a real host."""

import shlex
import socket
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from fairride_agents.cli.fetch import fetch
from fairride_gym.data.fetch import Hosts, fetch_manhattan, fetch_place, tlc
from fairride_gym.data.readers import inspect_trips, read_network
from fairride_gym.errors import InputError, MissingExtraError
from tests.data import town
from tests.data.mirror import ROADS, SEARCH, TRIPS, ZONES, Mirror, openstreetmap_answers

osmnx = pytest.importorskip("osmnx")
RECORDED_SECONDS = 400


def month_of_trips():
    """Friday evening's trips cross town in 400 s. The others must not time the roads."""
    starts = {"2024-03-01 17:30": RECORDED_SECONDS, "2024-03-01 03:00": 90, "2024-03-02 17:30": 90}
    starts["2024-03-01 18:00"] = 80_000
    pickup = pd.to_datetime(list(starts)).repeat(500)
    dropoff = pickup + pd.to_timedelta(np.repeat(list(starts.values()), 500), "s")
    columns = {"tpep_pickup_datetime": pickup, "tpep_dropoff_datetime": dropoff}
    return pd.DataFrame(columns | {"PULocationID": 1, "DOLocationID": 2}).to_parquet()


@pytest.fixture
def mirror(tmp_path_factory, own_cache, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(time, "sleep", lambda _: None)  # OSMnx pauses out of courtesy
    monkeypatch.setattr("socket.getaddrinfo", socket.getaddrinfo)  # OSMnx replaces it
    zones = town.write_zipped_shapefile(tmp_path_factory.mktemp("zones") / "zones.zip")
    files = {TRIPS: month_of_trips(), ZONES: zones.read_bytes()} | openstreetmap_answers()
    with Mirror(files) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def hosts(mirror):
    return Hosts(mirror.url, mirror.url, f"{mirror.url}/api")


def run_fetch(hosts, *arguments):
    app = typer.Typer()
    app.command()(fetch)
    mirrors = ["--tlc-url", hosts.tlc, "--nominatim-url", hosts.nominatim]
    mirrors += ["--overpass-url", hosts.overpass]
    return CliRunner().invoke(app, [*arguments, *mirrors], catch_exceptions=False)


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock"]


def test_one_command_gives_a_city_timed_by_its_trips(hosts, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run_fetch(hosts, "--month", "2024-03")
    network, trips, zones = shlex.split(result.stdout.splitlines()[-1])[3::2]
    roads = read_network(network)
    usable, report = inspect_trips(trips, roads, zones=zones)
    assert (report.rows, report.usable) == (2000, 2000)
    west, east = np.split(usable.zone_nodes, usable.zone_start[1:2])
    assert roads.seconds_between(west[:, None], east).mean() == pytest.approx(
        RECORDED_SECONDS, 0.05
    )
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cache", "cities"]
    assert osmnx.settings.use_cache


def test_another_place_gets_roads_at_posted_speeds(hosts, mirror, tmp_path):
    run_fetch(hosts, "--place", "Town", "--out", str(tmp_path / "town"))
    roads = read_network(tmp_path / "town" / "network")
    ends = roads.index_of([111, 121])
    assert roads.seconds_between(*ends) == pytest.approx(222.4 / 11.176, abs=0.1)
    assert TRIPS not in mirror.hits


def test_failures_are_retried_and_downloads_kept(hosts, mirror, tmp_path, own_cache):
    mirror.faults[TRIPS] = [503, "cut", b"<html>Sign in to this Wi-Fi</html>"]
    mirror.faults[ROADS] = [429, "cut", b'{"elements": [], "remark": "runtime error: timed out"}']
    first = fetch_manhattan(tmp_path / "first", "2024-03", hosts)
    assert first.trips.read_bytes() == mirror.files[TRIPS]
    assert (mirror.hits[TRIPS], mirror.hits[ROADS]) == (4, 4)

    mirror.hits.clear()
    second = fetch_manhattan(tmp_path / "second", "2024-03", hosts)
    assert read_network(second.network).key == read_network(first.network).key
    assert not mirror.hits

    for path in files_in(own_cache):
        path.write_bytes(path.read_bytes()[:-30])
    third = fetch_manhattan(tmp_path / "third", "2024-03", hosts)
    assert read_network(third.network).key == read_network(first.network).key
    assert (mirror.hits[TRIPS], mirror.hits[ZONES], mirror.hits[ROADS]) == (1, 1, 1)


def test_a_download_that_keeps_breaking_leaves_nothing(hosts, mirror, tmp_path):
    mirror.faults[TRIPS] = ["cut"] * 4
    with pytest.raises(InputError, match=r"in 4 attempts \(cut off after"):
        fetch_manhattan(tmp_path / "city", "2024-03", hosts)
    assert files_in(tmp_path) == []
    assert not (tmp_path / "city").exists()


def test_an_interrupt_leaves_nothing(hosts, tmp_path, monkeypatch):
    def interrupt(bar, n_bytes):
        raise KeyboardInterrupt

    monkeypatch.setattr(tlc.tqdm, "update", interrupt)
    with pytest.raises(KeyboardInterrupt):
        fetch_manhattan(tmp_path / "city", "2024-03", hosts)
    assert files_in(tmp_path) == []


def test_refusals(hosts, mirror, tmp_path, monkeypatch):
    out = tmp_path / "city"
    with pytest.raises(InputError, match=r"HTTP 403.*try an earlier"):
        fetch_manhattan(out, "2099-01", hosts)
    assert mirror.hits.total() == 1
    with pytest.raises(InputError, match="is no month"):
        fetch_manhattan(out, "March", hosts)
    mirror.faults[SEARCH] = [b"[]"]
    with pytest.raises(InputError, match="no area with roads called 'Atlantis'"):
        fetch_place(out, "Atlantis", hosts)

    mine = town.write_table(tmp_path / "mine" / "trips.csv")
    with pytest.raises(InputError, match="already exists"):
        fetch_place(mine.parent, "Town", hosts)
    assert files_in(mine.parent) == [mine]

    monkeypatch.setitem(sys.modules, "osmnx", None)
    with pytest.raises(MissingExtraError, match="'geo' extra"):
        fetch_manhattan(out, "2024-03", hosts)
    assert TRIPS not in mirror.hits
