"""Generated cities, and the settings that draw an episode's conditions."""

import copy
import hashlib
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from fairride_gym import Config, FairRideWarning, InputError
from fairride_gym.data.cities import POOLS, generated_city
from fairride_gym.registration import PRESETS
from tests.helpers import SMALL, finish, make

CITIES = "FairRide-Cities-v0"
TOWN = 3  # a small generated city


def started(env_id=CITIES, seed=0, options=None, **settings):
    env = make(env_id, **settings).unwrapped
    env.reset(seed=seed, options=options)
    return env


def conditions(env):
    config = env.dispatcher.config
    return config.start, config.demand_scale, config.traffic, config.surprise


@pytest.fixture
def morning_town(tmp_path):
    """A street of five nodes, 50 s apart, with 80 trips from 07:00 to 09:00. Half take 100 s."""
    (tmp_path / "nodes.csv").write_text(
        "node_id,lon,lat\n" + "".join(f"{i},{-74 + i / 200},40.7\n" for i in range(5))
    )
    (tmp_path / "edges.csv").write_text(
        "source,target,travel_time\n"
        + "".join(f"{i},{i + 1},50\n{i + 1},{i},50\n" for i in range(4))
    )
    ends = ("0,4", "4,0", "1,3", "3,1")
    times = np.datetime64("2020-01-06T07:00:07") + 89 * np.arange(80)
    rows = "".join(f"{time},{ends[row % 4]}\n" for row, time in enumerate(times))
    (tmp_path / "trips.csv").write_text("pickup_datetime,pickup_node,dropoff_node\n" + rows)
    return {"network": tmp_path, "trips": tmp_path / "trips.csv"}


@pytest.mark.parametrize(
    ("number", "digest"), [(3, "50f7a0a180b0"), (7, "1d40113aa7e7"), (41, "7aa432fbbca2")]
)
def test_a_city_is_the_same_everywhere(number, digest):
    network, demand = generated_city(number)
    requests = demand.draw(np.random.default_rng(0), 17 * 3600, 600, 1)
    content = network.key.encode() + requests.origin.tobytes() + requests.destination.tobytes()
    assert hashlib.sha256(content).hexdigest()[:12] == digest


def test_the_cities_are_whole_and_differ(monkeypatch):
    monkeypatch.setattr("fairride_gym.data.cities.gravity_journeys", lambda *_: None)  # no tables
    numbers = [number for pool in POOLS.values() for number in pool]
    networks = [generated_city.__wrapped__(number)[0] for number in numbers]
    assert len({network.key for network in networks}) == len(numbers)  # so the pools are disjoint
    for network in networks:
        assert 700 <= network.n_nodes <= 3000
        assert len(network.dropped_node_ids) < 0.05 * network.n_nodes  # no bank is cut off
    speeds = [each.edge_metres.sum() / each.edge_seconds.sum() for each in networks]
    assert max(speeds) > 1.8 * min(speeds)
    for pool in POOLS.values():
        names = " ".join(networks[number].name for number in pool)
        assert all(kind in names for kind in ("(grid", "(rings", "(irregular", "river"))


@pytest.mark.parametrize("split", [None, *POOLS])
def test_cities_are_drawn_from_the_pool_of_the_split(split):
    env, pool = make(CITIES, split=split, n_periods=2), POOLS[split or "train"]
    assert env.unwrapped.scenario.cities == tuple(pool)
    drawn = [env.reset(seed=seed)[1]["city"] for seed in (0, 1)]
    assert set(drawn) <= set(pool)
    assert drawn[0] != drawn[1]
    assert env.unwrapped.dispatcher.network is generated_city(drawn[1])[0]


def test_each_episode_draws_its_conditions():
    env, drawn = make(CITIES, n_periods=2).unwrapped, []
    for seed in range(40):
        assert env.reset(seed=seed, options={"city": TOWN})[1] == {"city": TOWN}
        drawn.append(conditions(env))
    *many, surprises = map(set, zip(*drawn, strict=True))
    assert min(map(len, many)) > 10
    assert surprises == {"surge", "jam", False}
    assert conditions(started(city=TOWN)) == ("17:00", 1, None, None)


def test_a_given_setting_takes_the_place_of_its_draw_alone():
    start, scale, traffic, surprise = conditions(started(options={"city": TOWN}))
    for given, expected in (
        ({"start": "17:00"}, ("17:00", scale, traffic, surprise)),
        ({"demand_scale": 1, "surprise": "jam"}, (start, 1, traffic, "jam")),
        ({"traffic": False, "surprise": False}, (start, scale, (1,) * 24, False)),
    ):
        assert conditions(started(options={"city": TOWN}, **given)) == expected
    assert len(started(options={"city": TOWN}, n_vehicles=77).utilities) == 77


@pytest.mark.parametrize(("traffic", "factor"), [(None, 1), (1.5, 1.5)])
def test_supply_is_a_multiple_of_the_vehicles_that_the_trips_occupy(traffic, factor):
    env = started("FairRide-v0", supply=0.8, traffic=traffic, demand_scale=0.1, n_periods=40)
    occupied = factor * env.dispatcher.requests.duration.sum() / 1200
    assert len(env.utilities) == round(0.8 * occupied)


def test_supply_counts_the_drivers_on_shift():
    day = {"city": TOWN, "supply": 1, "n_vehicles": None, "traffic": None, "demand_scale": 0.5}
    env = started("FairRide-Day-v0", **day)
    shifts = env.shift_log()
    on_shift = (shifts["planned_end"] - shifts["login"]).sum()
    assert on_shift == pytest.approx(env.dispatcher.requests.duration.sum(), rel=0.1)


def test_an_ids_own_fleet_does_not_take_the_place_of_supply_in_silence():
    with pytest.warns(FairRideWarning, match="set n_vehicles=None"):
        make("FairRide-Pool-v0", supply=1)


def test_a_surge_only_adds_requests_for_a_while():
    calm, surging = (started(city=TOWN, surprise=each) for each in (None, "surge"))
    usual, times = calm.dispatcher.requests.time, surging.dispatcher.requests.time
    extra = np.setdiff1d(times, usual)
    assert len(extra) == len(times) - len(usual)
    assert (np.diff(times) >= 0).all()
    assert 0.14 * 7200 < np.ptp(extra) < 0.36 * 7200
    assert 0.5 < len(extra) / ((extra[0] < usual) & (usual < extra[-1])).sum() < 1.8
    assert (calm.view().vehicles.node == surging.view().vehicles.node).all()


def test_a_jam_slows_the_roads_for_a_while_and_is_not_announced():
    env = started(city=TOWN, surprise="jam", traffic=1, observation="absolute", demand_scale=0.2)
    observations = np.array([step[0] for step in finish(env)])
    now, later = (
        observations[:, env.observation_names.index(name)]
        for name in ("traffic", "traffic_in_an_hour")
    )
    assert 0.14 < (now >= 1.4).mean() < 0.36
    assert now[0] == now[-1] == 1
    assert (later == 1).all()


def test_the_relative_observation_is_worked_out_from_the_absolute_one():
    plain, env = (
        started("FairRide-v0", **SMALL, observation=each) for each in ("absolute", "relative")
    )
    for _ in range(15):
        was = dict(zip(plain.observation_names, plain.step(1)[0].tolist(), strict=True))
        seen = dict(zip(env.observation_names, env.step(1)[0].tolist(), strict=True))

    def gap(high, low):
        minutes = 60 * (was[high] - was[low])
        return minutes / (minutes + 10)

    assert seen == pytest.approx(
        {name: was[name] for name in plain.observation_names[:9]}
        | {
            "log_time_left": np.log(1 + 2.5) / np.log(1 + 2880),
            "optimal_fairness_ratio": was["optimal_fairness"] / was["fleet_mean"],
            "worst_ratio": was["fleet_min"] / was["fleet_mean"],
            "efficient_gap": gap("optimal_fairness", "efficient_fairness"),
            "batch_gap": gap("batch_mean", "optimal_fairness"),
            "worst_gap": gap("fleet_mean", "fleet_min"),
            "p5_gap": gap("fleet_mean", "fleet_p5"),
        },
        rel=1e-5,
    )


def test_under_the_forecast_the_ratios_are_on_the_thresholds_scale():
    env = started(city=TOWN, fare="new-york")
    for _ in range(60):
        seen = dict(zip(env.observation_names, env.step(0.9)[0], strict=True))
    later, earnings = env.view().forecast.mean(), env.utilities
    mean, worst = earnings.mean() + later, earnings.min() + later
    assert later > 0.1 * mean
    assert seen["worst_ratio"] == pytest.approx(worst / mean, rel=1e-5)
    optimal = env.step(0.9)[4]["batch_optimal_fairness"]
    assert seen["optimal_fairness_ratio"] == pytest.approx(optimal / mean, rel=1e-5)


def takes_lambda(env_id):
    return not PRESETS[env_id].keys() & {"n_areas", "max_options"}


@pytest.mark.parametrize("env_id", [each for each in PRESETS if takes_lambda(each)])
@pytest.mark.parametrize("observation", ["absolute", "relative"])
def test_any_id_plays_in_any_city(env_id, observation):
    settings = {"city": "any", "supply": "any", "n_vehicles": None, "observation": observation}
    env = started(env_id, options={"city": TOWN}, n_periods=12, start="08:00", **settings)
    steps = finish(env)
    assert all(step[0] in env.observation_space for step in steps)
    assert steps[-1][4]["summary"]["service_rate"] > 0.1
    assert observation == "absolute" or env.observation_space.shape == (16,)


@pytest.mark.filterwarnings("ignore:.*(render|normalized)")
def test_the_preset_passes_gymnasiums_checks_and_runs_side_by_side(monkeypatch):
    monkeypatch.setitem(POOLS, "train", (3, 7))
    check_env(make(CITIES, n_periods=4).unwrapped, skip_render_check=True)
    observations, info = gym.make_vec(CITIES, 2, n_periods=4).reset(seed=0)
    alone = make(CITIES, n_periods=4).reset(seed=1)
    assert (observations[1].tolist(), info["city"][1]) == (alone[0].tolist(), alone[1]["city"])


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_alike(clone):
    env = started(options={"city": TOWN}, n_periods=10)
    env.step(1)
    twin = clone(env)
    assert finish(twin)[-1][4] == finish(env)[-1][4]


@pytest.mark.parametrize("mode", ["rgb_array", "ansi"])
def test_rendering_follows_the_city(mode):
    env, frames = make(CITIES, render_mode=mode, n_periods=4), []
    for city in (3, 7):
        env.reset(seed=0, options={"city": city})
        frames.append(env.render())
    fresh = started(options={"city": 7}, render_mode=mode, n_periods=4)
    np.testing.assert_equal(frames[1], fresh.render())
    assert np.shape(frames[0]) == np.shape(frames[1])
    assert mode != "ansi" or frames[1].startswith("generated city 7")


def test_the_preset_fits_a_town_with_no_other_setting(morning_town):
    with warnings.catch_warnings(action="error"):
        env = started(**morning_town)
    assert conditions(env) == ("07:00", 1, None, None)
    assert (len(env.dispatcher.requests.time), env.scenario.cities) == (80, ())
    assert 1 <= len(env.utilities) <= 3  # the trips keep 1.7 occupied
    assert len(started(network=morning_town["network"]).dispatcher.requests.time) < 100


def test_the_preset_plays_the_island():
    assert started(city=None, n_periods=2).scenario.network.name == "built-in synthetic city"


def test_a_fleet_that_dwarfs_the_requests_is_warned_of_with_one_that_fits(morning_town):
    settings = morning_town | {"start": "07:00", "min_trip_time": 0}
    with pytest.warns(FairRideWarning, match=r"for 80 requests.*n_vehicles=\[1, 3\]"):
        started("FairRide-v0", **settings)
    with warnings.catch_warnings(action="error"):
        started("FairRide-v0", **settings, n_vehicles=[1, 3])


def test_filters_that_remove_many_recorded_trips_are_warned_of_once(morning_town):
    with pytest.warns(FairRideWarning, match="50% of the episode's 80.*40 by min_trip_time=150"):
        env = started("FairRide-v0", **morning_town, start="07:00", n_vehicles=2)
    with warnings.catch_warnings(action="error"):
        env.reset()


@pytest.mark.parametrize(
    ("settings", "options", "message"),
    [
        ({"city": "all"}, {}, "a number, 'any' or None"),
        ({"city": -1}, {}, "whole number from 0"),
        ({"city": 3, "network": "roads"}, {}, "both choose the roads"),
        ({"city": 40, "split": "train"}, {}, "cities 0 to 31"),
        ({"split": "train"}, {"city": 40}, "cities 0 to 31"),
        ({}, {"city": 1.5}, "option city must be a whole number"),
        ({"city": 3}, {"city": 4}, "Every episode is played in generated city 3"),
        ({}, {"date": "2016-03-29", "city": 3}, "no dates"),
        ({"n_areas": 4, "lookahead": False, "fairness_in": "pay"}, {}, "areas of one city"),
        ({"supply": 0}, {}, "above 0"),
        ({"supply": [2, 1]}, {}, r"\[low, high\]"),
        ({"supply": 100, "demand_scale": 10, "city": 3}, {}, "Lower supply"),
        ({"surprise": True}, {}, "'surge', 'jam' or false"),
        ({"observation": "relativ"}, {}, "Did you mean 'relative'"),
    ],
)
def test_what_has_no_meaning_is_refused_by_cause(settings, options, message):
    with pytest.raises(InputError, match=message):
        started(options=options, **settings)


def test_no_one_network_is_passed_off_as_that_of_all_cities():
    env = started(options={"city": TOWN})
    with pytest.raises(InputError, match="each episode has its own roads"):
        env.scenario.network  # noqa: B018
    assert len(env.areas.of_node) == generated_city(TOWN)[0].n_nodes
    assert Config(city="any").start is None
