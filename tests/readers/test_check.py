"""`fairride check` reports what was read."""

import json

import pytest
import typer
from PIL import Image
from typer.testing import CliRunner

from fairride_agents.cli.check import check
from fairride_gym import Config, FairRideWarning, InputError
from fairride_gym.simulation import Scenario, conditions
from tests.readers import town


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    town.write_network(tmp_path / "town")
    town.write_table(tmp_path / "trips.csv", body=[*town.rows(), ["never", *town.rows()[0][1:]]])
    app = typer.Typer()
    app.command()(check)
    return lambda line: (
        CliRunner().invoke(app, f"--network town {line}", catch_exceptions=False).stdout
    )


def test_json(run):
    facts = json.loads(run("--trips trips.csv --json"))
    assert (facts["rows"], facts["usable"], facts["dropped"]) == (5, 4, {"unreadable time": 1})
    assert facts["dates"] == ["2024-03-01", "2024-03-21"]
    assert facts["columns"]["trips.csv"]["passengers"] == "passenger_count"
    assert facts["requests_an_hour"][16:19] == [0, 1, 0]


def test_text(run):
    text = run("--trips trips.csv")
    for fact in ("36 nodes", "'pickup_datetime'", "5 read, 4 usable", "time='never'", "2024-03-21"):
        assert fact in text
    assert "synthetic demand" in run("")


@pytest.mark.parametrize("hour", [0, 8, 17, 23])
def test_the_fleet_spans_the_vehicles_that_trips_keep_busy(hour, run, tmp_path):
    body = [[f"2024-03-01 {hour:02}:{n % 60:02}:01", 100, 155] for n in range(1200)]
    stray = ["2009-01-01 00:00:00", 100, 101]
    town.write_table(tmp_path / "rush.csv", ["time", "start", "end"], [*body, stray][::-1])
    advice = json.loads(run("--trips rush.csv --json"))["suggested"]
    # 1,200 trips of 305 s in two hours keep 50.8 vehicles busy.
    assert (advice["n_vehicles"], advice["mean_trip_seconds"]) == ([30, 102], 305)
    assert (advice["start"], advice["requests_an_hour"]) == (f"{min(hour, 22):02}:00", 600)


def test_the_advice_is_what_an_episode_chooses_itself(run, tmp_path):
    body = [
        [f"2024-03-01 08:{n // 10:02}:{n % 10:02}", 100, 101 if n % 10 < 3 else 155]
        for n in range(600)
    ]
    town.write_table(tmp_path / "rush.csv", ["time", "start", "end"], body)
    facts = json.loads(run("--trips rush.csv --json --set min_nearby_share=0"))
    settings = {"network": "town", "trips": "rush.csv", "min_nearby_share": 0}
    scenario = Scenario(Config(city="any", start=None, n_vehicles=None, supply="any", **settings))
    with pytest.warns(FairRideWarning, match="filters remove 30%") as said:
        scenario.start_day(0)
    assert facts["warnings"] == [str(said[-1].message)]
    assert facts["suggested"]["start"] == scenario.config.start
    needed = (420 * 305 + 180 * 30.5) / 7200
    fleets = [conditions.fleet_size(scenario.config, luck, needed) for luck in (0, 1)]
    assert facts["suggested"]["n_vehicles"] == fleets


def test_a_large_network_is_judged_by_its_stops(run, tmp_path, monkeypatch):
    monkeypatch.setitem(check.__globals__, "_MOST_NODES", 30)
    monkeypatch.setitem(check.__globals__, "_STOPS", 30)
    body = [[f"2024-03-01 17:{n % 60:02}:01", 100, 155] for n in range(1200)]
    town.write_table(tmp_path / "rush.csv", ["time", "start", "end"], body)
    facts = json.loads(run("--trips rush.csv --json"))
    assert facts["filters"] is None
    assert facts["suggested"]["n_vehicles"] == pytest.approx([30, 102], rel=0.25)


def test_settings_reach_the_reader(run, tmp_path):
    town.write_table(tmp_path / "own.csv", ["wann", "start", "end"], [["1.2.2024 8:00", 100, 101]])
    line = """--trips own.csv --json --set date_order=dmy --set 'columns={"time": "wann"}'"""
    assert json.loads(run(line))["dates"] == ["2024-02-01"]
    with pytest.raises(InputError, match="Did you mean 'timezone'"):
        run("--trips trips.csv --set time_zone=UTC")


def test_a_mapping_that_is_set_twice_keeps_both_parts(run, tmp_path):
    town.write_table(tmp_path / "own.csv", ["wann", "start", "end", "n"], [["8:00", 100, 101, 2]])
    sets = """--set 'columns={"time": "wann"}' --set 'columns={"passengers": "n"}'"""
    columns = json.loads(run(f"--trips own.csv --json {sets}"))["columns"]["own.csv"]
    assert (columns["time"], columns["passengers"]) == ("wann", "n")


def test_the_map_shows_pickups_and_overwrites_only_when_asked(run, tmp_path):
    def has_colour():
        with Image.open(tmp_path / "map.png") as image:
            return image.convert("RGB").convert("HSV").getextrema()[1][1] > 0

    run("--map map.png")
    with pytest.raises(InputError, match="--force"):
        run("--trips trips.csv --map map.png")
    assert not has_colour()
    run("--trips trips.csv --map map.png --force")
    assert has_colour()
