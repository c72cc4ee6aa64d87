"""Roads that are derived from trips alone."""

import itertools
import json
import re
from functools import partial

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy.spatial.distance import cdist

from fairride_agents import evaluate
from fairride_agents.cli import main
from fairride_gym import Config, FairRideWarning, InputError
from fairride_gym.io import derive_network, inspect_stand_in, read_network, read_trips
from fairride_gym.io.stand_in import derivation, mesh
from fairride_gym.simulation import Scenario
from tests.readers import town
from tests.readers.advice import advised

pytestmark = pytest.mark.filterwarnings("ignore::fairride_gym.FairRideWarning")
CENTRE = np.array([11.5, 48.1])
KM = np.array([1 / 74.26, 1 / 111.195])  # in degrees there
PLACES = ["pickup_lon", "pickup_lat", "dropoff_lon", "dropoff_lat"]
CAVEAT = "roads are a stand-in.*worst driver"


@pytest.fixture(autouse=True)
def _small_meshes(monkeypatch):
    monkeypatch.setattr(mesh, "N_NODES", 150)


def between(starts, ends, days=6):
    """Trips between places in km from the centre, from 17:00 on dates from Monday 4 March."""
    number = np.arange(len(starts))
    seconds = number % days * 86_400 + number * 37 % 7200
    table = pd.DataFrame(np.hstack([CENTRE + KM * starts, CENTRE + KM * ends]), columns=PLACES)
    return table.assign(
        pickup_time=pd.Timestamp("2024-03-04 17:00") + pd.to_timedelta(seconds, "s")
    )


def city(count=600, days=6, seconds_a_km=None):
    starts, ends = np.random.RandomState(0).normal(0, 1.2, (2, count, 2))
    trips = between(starts, ends, days)
    if seconds_a_km:
        trips["duration"] = 60 + seconds_a_km * np.linalg.norm(ends - starts, axis=1)
    return trips


def among(places, count=600):
    pairs = np.array(places, dtype=float)[
        np.random.RandomState(0).randint(len(places), size=(2, count))
    ]
    return between(*pairs)


def play(trips, **settings):
    env = gym.make("FairRide-Cities-v0", trips=trips, rebalancing=False, **settings).unwrapped
    day = env.scenario.start_day(0)
    while not day.done:
        day.step(0.5)
    return day


def share_of_instant_pickups(day):
    log = day.trip_log()
    return np.mean(log["picked_up_at"] == log["assigned_at"])


def test_a_file_is_enough_and_every_env_says_so(tmp_path, own_cache, monkeypatch):
    path = tmp_path / "trips.csv"
    city().to_csv(path)
    with pytest.warns(FairRideWarning, match=CAVEAT):
        cold = play(path)
    monkeypatch.delattr(derivation, "derive")
    with pytest.warns(FairRideWarning, match=CAVEAT):
        warm = play(path)
    assert warm.summary() == cold.summary()
    assert cold.summary()["service_rate"] > 0.5
    assert Scenario(Config(trips=path)).description == "stand-in roads, recorded trips"


def test_the_roads_are_the_same_everywhere_and_in_any_order(monkeypatch):
    monkeypatch.undo()
    trips = city(9000, seconds_a_km=150)
    assert derive_network(trips).key == "c9e2f19186d2a5481814ad5b"  # or raise the VERSION
    assert derive_network(trips.sample(frac=1, random_state=0)).key == "c9e2f19186d2a5481814ad5b"
    assert (
        derive_network(among([*itertools.product(range(4), repeat=2)])).key
        == "2047042bb9db08823f7248bd"
    )


def test_the_edges_join_all_nodes_and_include_gabriels():
    nodes = np.random.default_rng(0).normal(0, 3000, (60, 2))
    squares = cdist(nodes, nodes, "sqeuclidean")
    gabriel = {
        (a, b)
        for a, b in itertools.combinations(range(60), 2)
        if (squares[a] + squares[b] >= squares[a, b]).all()
    }
    edges = {*map(tuple, mesh.join_nodes(nodes).tolist())}
    assert edges > gabriel
    assert all(squares[edge] < 1000**2 for edge in edges - gabriel)


@pytest.mark.parametrize("seconds_a_km", [80, 300])
def test_routes_take_as_long_as_the_recorded_trips(seconds_a_km):
    trips = city(seconds_a_km=seconds_a_km)
    roads = derive_network(trips)
    read = read_trips(trips, roads)
    routes = roads.seconds_between(read.origin, read.destination)
    assert np.median(routes) == pytest.approx(trips.duration.median(), rel=0.06)
    assert roads.timed_dates == {"2024-03-04", "2024-03-05", "2024-03-06"}


def test_without_durations_the_speed_is_called_a_guess():
    trips = between(np.arange(40).reshape(20, 2) / 100, np.tile([4, 0], (20, 1)))
    with pytest.warns(FairRideWarning, match="speed is a guess"):
        roads = derive_network(trips)
    read = read_trips(trips, roads)
    assert (read.destination >= roads.n_nodes).all()  # a centroid
    drawn = Scenario(Config(trips=trips, pool_dates=True)).requests(0)
    assert drawn.duration.mean() == pytest.approx(330 * 3.8**0.65, rel=0.25)


@pytest.mark.parametrize(("factor", "doubt"), [(1 / 60, "no duration"), (1 / 8, "cars drive at")])
def test_durations_in_another_unit_are_not_used(factor, doubt):
    trips = city(seconds_a_km=200)
    roads, findings = inspect_stand_in(trips.assign(duration=trips.duration * factor))
    assert doubt in findings.warnings[0]
    assert roads.key == derive_network(city()).key


@pytest.mark.parametrize(
    ("days", "settings", "later_hours"),
    [(6, {}, 0), (1, {}, 0), (5, {"pool_dates": True}, 0), (12, {}, 4)],
    ids=["plain", "one date", "one pool", "only early dates have the hour"],
)
def test_the_durations_of_test_dates_leave_no_trace(days, settings, later_hours):
    trips = city(days=days, seconds_a_km=150)
    trips.loc[trips.pickup_time > "2024-03-07", "pickup_time"] += pd.Timedelta(hours=later_hours)
    scenario = Scenario(Config(trips=trips, **settings))
    dates = scenario.all_dates
    tested = scenario.recorded_dates(dates[-max(len(dates) // 3, 1) :])
    is_tested = trips.pickup_time.dt.strftime("%F").isin(tested)
    slower = trips.assign(duration=trips.duration * np.where(is_tested, 3, 1))
    assert Scenario(Config(trips=slower, **settings)).network.key == scenario.network.key
    scenario.check_held_out(dates[-1:])


def test_a_date_that_timed_the_roads_cannot_test():
    trips = city(seconds_a_km=150)
    with pytest.raises(InputError, match=r"durations of 2024-03-05.*after 2024-03-06") as refusal:
        Scenario(Config(trips=trips)).check_held_out(["2024-03-05"])
    Scenario(Config(trips=trips, **advised(refusal.value))).check_held_out(["2024-03-05"])


def test_an_evaluation_keeps_the_caveat_and_the_held_out_dates(tmp_path):
    city(seconds_a_km=150).to_csv(path := tmp_path / "trips.csv")
    run = partial(evaluate, 0.5, episodes=2, baselines=False, trips=path, supply=1, n_periods=20)
    for name in ("cold", "warm"):
        report = run().save(tmp_path / name) / "report.html"
        assert re.search(CAVEAT, report.read_text("utf-8"))
    with pytest.raises(InputError, match="that date cannot test"):
        run(dates=["2024-03-04"])


def test_centroids_are_spread_also_after_calibration(tmp_path, capsys):
    trips = among([*itertools.product([0, 1.5, 3], repeat=2)])
    offsets = (trips[PLACES[2:]].to_numpy() - trips[PLACES[:2]].to_numpy()) / KM
    trips.assign(duration=60 + 150 * np.hypot(*offsets.T)).to_csv(path := tmp_path / "trips.csv")
    assert main(["calibrate", f"--trips={path}", f"--out={tmp_path}/fitted"]) == 0
    assert "Warning: The roads are a stand-in" in capsys.readouterr().out
    for network in (None, tmp_path / "fitted"):
        with pytest.warns(FairRideWarning, match=CAVEAT):
            day = play(path, network=network)
        assert "stand-in roads" in day.network.name
        assert sorted(day.network.discs[:, 2]) == pytest.approx([900] * 5 + [1024] * 4, abs=8)
        assert share_of_instant_pickups(day) < 0.1
    (tmp_path / "fitted/stand-in.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="later FairRide"):
        read_network(tmp_path / "fitted")


def test_in_a_thin_sample_vehicles_do_not_wait_where_riders_will_appear():
    scenario = Scenario(Config(trips=among([(0, 0), (3, 0)], count=60), n_vehicles=20))
    day = scenario.start_day(0)
    assert np.isin(day.state.fleet.node, day.requests.origin).mean() < 0.5


def test_zones_are_filled_with_nodes(tmp_path):
    zones = town.write_shapefile(tmp_path / "zones.shp")
    ids = np.random.default_rng(0).choice([1, 2, 3], (2, 600), p=[0.45, 0.45, 0.1])
    trips = city()[["pickup_time"]].assign(pickup_zone=ids[0], dropoff_zone=ids[1])
    day = play(trips, zones=zones)
    east, north = day.network.coordinates[day.requests.origin].T
    margin = 0.0003  # a cell
    in_a_zone = [
        (east > west - margin)
        & (east < right + margin)
        & (north > south - margin)
        & (north < top + margin)
        for _, (west, south, right, top) in town.ZONE_BOXES
    ]
    assert np.any(in_a_zone, axis=0).all()
    assert in_a_zone[-1].any()  # the airport, 20 km away
    assert len({*day.requests.origin}) > len(day.requests.origin) / 2


def test_of_several_cities_the_largest_is_taken():
    other = city(200)
    other[PLACES] += (1.0, 0.3, 1.0, 0.3)
    intercity = between(np.zeros((3, 2)), np.tile([74, 33], (3, 1)))
    with pytest.warns(FairRideWarning, match="several cities.* 200 trips in others"):
        roads = derive_network(pd.concat([other, intercity, city()]))
    assert roads.key == derive_network(city()).key


def test_stray_fixes_get_no_road():
    strays = between(np.zeros((3, 2)), np.array([(9, 0), (0, -400), (3000, 1000)]))
    assert np.abs(derive_network(pd.concat([city(), strays])).positions).max() < 5000


@pytest.mark.parametrize(
    "places",
    [[(0, 0), (3, 0)], [(0, 0), (0.1, 0)], [(0, 0), (40, 0)], [(x / 20, 0) for x in range(100)]],
    ids=["two", "two near", "two far", "a line"],
)
def test_few_places_give_an_episode(places):
    assert play(among(places), min_trip_time=0).summary()["service_rate"] > 0


GLOBE = np.random.default_rng(0).uniform([-180, -55] * 2, [180, 70] * 2, (600, 4))


@pytest.mark.parametrize(
    ("trips", "cause"),
    [
        (among([(0, 0)]), "all start and end at one place"),
        (between(np.zeros((1, 2)), np.ones((1, 2))), "too few or too scattered"),
        (among([(0, 0), (5000, 0)]).query("pickup_lon < dropoff_lon"), "too few or too scattered"),
        (city().assign(**dict(zip(PLACES, GLOBE.T, strict=True))), "too few or too scattered"),
        (city().assign(**dict(zip(PLACES, GLOBE.T * 5000, strict=True))), "must be a city's long"),
        (city().assign(**dict(zip(PLACES, GLOBE.T / 50, strict=True))), "must be a city's long"),
        (city().assign(pickup_lon=40.7, pickup_lat=-74.0), "swapped"),
        (city()[["pickup_time"]].assign(start=1, end=2), "ids, which do not say where"),
    ],
    ids=["one place", "one trip", "a flight", "globe", "metres", "km", "swapped", "node ids"],
)
def test_refusals(trips, cause):
    with pytest.raises(InputError, match=cause):
        derive_network(trips)


@pytest.mark.parametrize(("form", "n_doubts"), [("POINT ({0} {1})", 0), ("{1}, {0}", 1)])
def test_places_in_one_cell(form, n_doubts):
    trips = city()
    cells = {
        name: [form.format(*point) for point in trips[axes].to_numpy()]
        for name, axes in (("origin", PLACES[:2]), ("destination", PLACES[2:]))
    }
    roads, findings = inspect_stand_in(trips[["pickup_time"]].assign(**cells))
    assert roads.key == derive_network(trips).key
    assert sum("latitude, then longitude" in text for text in findings.warnings) == n_doubts


def test_a_thin_sample_is_told_of_pooling(capsys):
    with pytest.warns(FairRideWarning, match="pool_dates=True"):
        Scenario(Config(trips=city(200, days=100)))
    Scenario(Config(trips=city(600, days=20)))
    assert "at most 30 requests. If the trips are a sample" in capsys.readouterr().err


def test_traffic_is_not_new_yorks_unasked():
    with pytest.warns(FairRideWarning, match="has no traffic.csv"):
        Scenario(Config(trips=city(), traffic=True))


def test_check_draws_the_stand_in(tmp_path, capsys):
    city().to_csv(tmp_path / "trips.csv")
    assert (
        main(["check", f"--trips={tmp_path}/trips.csv", f"--map={tmp_path}/map.png", "--json"]) == 0
    )
    facts = json.loads(capsys.readouterr().out)
    assert facts["network"]["stand_in"]
    assert "worst driver" in facts["warnings"][0]
    with Image.open(tmp_path / "map.png") as image:
        assert image.convert("RGB").convert("HSV").getextrema()[1][1] > 0
    assert main(["check"]) == 1
    assert "Give --trips, --network or both" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "zones"), [("chicago_2022.parquet", None), ("yellow_2025.parquet", "taxi_zones.zip")]
)
def test_real_centroids_and_zones(name, zones, real_data, monkeypatch):
    monkeypatch.undo()
    folder = real_data / "formats"
    day = play(folder / name, zones=zones and folder / zones, pool_dates=bool(zones), supply=1.3)
    assert day.summary()["service_rate"] > 0.6
    assert share_of_instant_pickups(day) < 0.1
