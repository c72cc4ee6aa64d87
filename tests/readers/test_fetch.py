"""`fairride fetch` against a loopback server. No test reaches a real host."""

import shlex
import threading
import time
from urllib.parse import parse_qs

import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from fairride_agents.cli.fetch import fetch
from fairride_gym import __version__
from fairride_gym.errors import InputError
from fairride_gym.io import inspect_trips, read_network
from fairride_gym.io.fetch import downloads, fetch_manhattan, fetch_place
from fairride_gym.io.fetch.downloads import Hosts
from tests.readers import town
from tests.readers.mirror import ROADS, SEARCH, STREETS, TRIPS, ZONES, Mirror, openstreetmap_answers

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
def pauses(monkeypatch):
    """Every sleep that was asked for."""
    asked = []
    monkeypatch.setattr(time, "sleep", lambda seconds: seconds > 1 and asked.append(seconds))
    return asked


@pytest.fixture
def mirror(tmp_path_factory, own_cache, pauses, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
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


def test_one_command_gives_a_city_timed_by_its_trips(hosts, mirror, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run_fetch(hosts, "--month", "2024-03")
    network, trips, zones = shlex.split(result.stdout.splitlines()[-1])[3:-2:2]
    roads = read_network(network)
    usable, report = inspect_trips(trips, roads, zones=zones)
    assert (report.rows, report.usable) == (2000, 2000)
    west, east = np.split(usable.zone_nodes, usable.zone_start[1:2])
    assert roads.seconds_between(west[:, None], east).mean() == pytest.approx(
        RECORDED_SECONDS, 0.05
    )
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cache", "cities"]
    (user_agent,) = mirror.user_agents
    assert user_agent.startswith(f"FairRide/{__version__} ")


def test_another_place_gets_roads_at_posted_speeds(hosts, mirror, tmp_path):
    result = run_fetch(hosts, "--place", "Old Town", "--out", str(tmp_path / "town"))
    assert "Old Town is taken to be Town, County, Land" in result.stderr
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


@pytest.mark.parametrize(
    ("faults", "retry_after", "expected"),
    [
        ([429, 504, b'{"remark": "runtime error: Query timed out"}'], None, [30, 30, 30]),
        ([429, 503], "120", [120, 120]),
        ([502, "cut"], None, [2, 10]),
    ],
)
def test_overpass_gets_its_pause_and_the_place_is_looked_up_once(
    faults, retry_after, expected, hosts, mirror, pauses, tmp_path
):
    mirror.faults[ROADS], mirror.retry_after = list(faults), retry_after
    fetch_place(tmp_path / "town", "Town", hosts)
    assert pauses == expected
    assert mirror.hits == {SEARCH: 1, ROADS: len(faults) + 1}


def test_only_the_roads_within_the_boundary_are_asked_for_and_kept(hosts, mirror, tmp_path):
    outside = [([105, 999], STREETS[0][1])]
    mirror.files |= openstreetmap_answers(town.NODES | {999: (-73.96, 40.75)}, STREETS + outside)
    assert read_network(fetch_place(tmp_path / "town", "Town", hosts).network).n_nodes == 36
    (query,) = parse_qs(mirror.last_body.decode())["data"]
    assert query.startswith('[out:json][timeout:180];(way["highway"~"^(motorway|trunk|')
    assert '(poly:"40.730000 -74.000000 40.770000 -74.000000 ' in query  # latitude first


@pytest.mark.parametrize(
    ("path", "status", "cure"),
    [(ROADS, 403, "--overpass-url"), (ROADS, 406, "--overpass-url"), (SEARCH, 403, "--nominatim")],
)
def test_a_refusal_is_not_repeated(path, status, cure, hosts, mirror, tmp_path):
    mirror.faults[path] = [status]
    with pytest.raises(InputError, match=f"refused.*HTTP {status}.*{cure}"):
        fetch_place(tmp_path / "town", "Town", hosts)
    assert mirror.hits[path] == 1


def test_a_server_that_stays_busy_ends_in_advice(hosts, mirror, tmp_path):
    mirror.faults[ROADS] = [429] * 9
    with pytest.raises(InputError, match=r"4 attempts \(HTTP 429\). The server is busy, so wait"):
        fetch_place(tmp_path / "town", "Town", hosts)


def test_a_download_that_keeps_breaking_leaves_nothing(hosts, mirror, tmp_path):
    mirror.faults[TRIPS] = ["cut"] * 4
    with pytest.raises(InputError, match=r"in 4 attempts \(cut off after"):
        fetch_manhattan(tmp_path / "city", "2024-03", hosts)
    assert files_in(tmp_path) == []
    assert not (tmp_path / "city").exists()


def test_an_interrupt_leaves_nothing(hosts, tmp_path, monkeypatch):
    def interrupt(bar, n_bytes):
        raise KeyboardInterrupt

    monkeypatch.setattr(downloads.tqdm, "update", interrupt)
    with pytest.raises(KeyboardInterrupt):
        fetch_manhattan(tmp_path / "city", "2024-03", hosts)
    assert files_in(tmp_path) == []


def test_refusals(hosts, mirror, tmp_path, monkeypatch):
    out = tmp_path / "city"
    with pytest.raises(InputError, match=r"HTTP 403.*try an earlier.*limiting your requests.*wait"):
        fetch_manhattan(out, "2099-01", hosts)
    assert mirror.hits.total() == 1
    with pytest.raises(InputError, match="is not a month"):
        fetch_manhattan(out, "March", hosts)
    mirror.faults[SEARCH] = [b"[]"]
    with pytest.raises(InputError, match="no area with roads called 'Atlantis'"):
        fetch_place(out, "Atlantis", hosts)
    mirror.faults[ROADS] = [b'{"elements": []}']
    with pytest.raises(InputError, match="no area with roads called 'Sahara'"):
        fetch_place(out, "Sahara", hosts)

    mine = town.write_table(tmp_path / "mine" / "trips.csv")
    with pytest.raises(InputError, match="already exists"):
        fetch_place(mine.parent, "Town", hosts)
    assert files_in(mine.parent) == [mine]
