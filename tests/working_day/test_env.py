"""`FairRide-Day-v0` as an agent, an evaluation and a viewer meet it."""

import pickle

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from fairride_agents import Variant, evaluate, load_controller, train_ppo
from fairride_agents.evaluation.episodes import profile_of
from fairride_agents.evaluation.protocol import default_episodes
from fairride_gym import Config, FairRideWarning, InputError
from tests.helpers import SMALL, finish, make
from tests.simulation.days import play
from tests.working_day.test_on_paper import three_drivers

DAY = "FairRide-Day-v0"
QUICK = {"n_periods": 288, "period": 300, "n_vehicles": 150, "demand_scale": 0.02}
MORNING = QUICK | {"start": "07:40", "n_periods": 24, "period": 120, "n_vehicles": 60}
LATE_PAIR = {"start": ["17:02", "17:04"], "minutes": [4, 3]}  # at first and at last, nobody works


@pytest.mark.parametrize(
    ("env_id", "settings", "unit"),
    [
        (DAY, QUICK, 1),
        (DAY, MORNING | {"pooling": True, "periods_per_step": 5, "rider_weight": 15}, 1),
        ("FairRide-v0", SMALL | {"shifts": LATE_PAIR}, 100),
        ("FairRide-v0", SMALL | {"traffic": "new-york"}, 100),
        ("FairRide-v0", SMALL | {"fare": "new-york"}, 1),
        ("FairRide-v0", SMALL | {"driving_cost": 0.1, "rebalancing": True}, 100),
        ("FairRide-Spatial-v0", SMALL | {"shifts": LATE_PAIR, "traffic": 2, "fare": True}, 1),
    ],
)
def test_rewards_sum_to_welfare_and_observations_keep_their_bounds(env_id, settings, unit):
    env = make(env_id, **settings)
    env.action_space.seed(0)
    first, _ = env.reset(seed=0)
    steps = finish(env, lambda _: env.action_space.sample())
    welfare = steps[-1][4]["summary"]["welfare"]
    assert unit * sum(step[1] for step in steps) == pytest.approx(welfare)
    assert welfare > 0
    assert all(seen in env.observation_space for seen in [first, *(step[0] for step in steps)])


@pytest.mark.filterwarnings("ignore:.*symmetric and normalized")
@pytest.mark.filterwarnings("error::UserWarning")
def test_the_env_checker_passes():
    check_env(make(DAY, **MORNING).unwrapped, skip_render_check=True)


def test_the_observation_has_the_clock_the_traffic_and_who_comes_and_goes():
    shifts = {"start": ["6:00", "7:45", "7:00", "9:00"], "end": ["8:20", "10:00", "10:00", "9:30"]}
    traffic = [1 + hour / 10 for hour in range(24)]
    env = make(DAY, start="06:00", n_periods=480, n_vehicles=4, shifts=shifts, traffic=traffic)
    env.reset(seed=0)
    for _ in range(239):
        observation, *_ = env.step(0.5)
    seen, log = dict(zip(env.unwrapped.observation_names, observation, strict=True)), env.unwrapped
    worked = np.full(4, 7200.0)
    np.maximum.at(worked, log.trip_log()["vehicle"], log.trip_log()["dropped_off_at"])
    hours = (worked - log.shift_log()["login"])[:3].sum() / 3600
    hour_of_trips = 6 * (1.94 + 4.35 + 2.44)
    expected = {
        "time_of_day": 8 / 24,
        "traffic": 1.8,
        "traffic_in_an_hour": 1.9,
        "on_shift_share": 3 / 4,
        "arrived_share": 1 / 3,
        "leaving_share": 1 / 3,
        "hourly_pace": log.shift_log()["income"].sum() / hours / hour_of_trips,
        "hourly_worst": log.utilities.min() / hour_of_trips,
    }
    assert dict(list(seen.items())[25:]) == pytest.approx(expected)


def test_a_seed_has_the_same_requests_under_every_setting_and_a_copy_plays_on_alike():
    env = make(DAY, **MORNING)
    bare = make(DAY, **MORNING, shifts=None, traffic=False, fare=None, driving_cost=0)
    env.reset(seed=3), bare.reset(seed=3)
    np.testing.assert_equal(env.unwrapped.dispatcher.requests, bare.unwrapped.dispatcher.requests)
    env.step(1.0)
    twin = pickle.loads(pickle.dumps(env.unwrapped))
    assert finish(twin)[-1][4] == finish(env)[-1][4]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fare": 2.5}, r"fare must be \[base, per_minute, per_km\]"),
        ({"fare": {"per_mile": 2}}, "fare must be"),
        ({"fare": [0, 0, 0]}, "above 0 in at least one"),
        ({"fare": [2, -1, 0]}, "Each rate of fare"),
        ({"fare": True, "trip_value": 2}, "Give one of them"),
        ({"driving_cost": -1}, "driving_cost must be"),
        ({"shifts": "chicago"}, "chicago does not exist.*'new-york'"),
        ({"traffic": 50}, "from 0.1 to 10"),
    ],
)
def test_a_bad_setting_is_explained(settings, message):
    with pytest.raises(InputError, match=message):
        make(**settings)


@pytest.fixture
def town(tmp_path):
    """Two streets, with trips around the clock on three dates in a row."""
    (tmp_path / "nodes.csv").write_text("node_id,lon,lat\n0,-74,40.7\n1,-73.99,40.7\n")
    (tmp_path / "edges.csv").write_text("source,target,travel_time\n0,1,200\n1,0,200\n")
    (tmp_path / "traffic.csv").write_text("hour,factor\n" + "".join(f"{h},2\n" for h in range(24)))
    times = [f"2020-01-0{day} {hour:02}:20:07" for day in (6, 7, 8) for hour in range(24)]
    trips = {"time": times, "pickup_node": [0, 1] * 36, "dropoff_node": [1, 0] * 36}
    return {"network": tmp_path, "trips": trips, "n_periods": 144, "period": 600, "n_vehicles": 9}


@pytest.mark.filterwarnings("ignore::fairride_gym.FairRideWarning")
@pytest.mark.parametrize(("env_id", "seconds"), [("FairRide-v0", 200), (DAY, 400)])
def test_the_networks_traffic_applies_only_where_it_is_asked_for(town, env_id, seconds):
    env = make(env_id, **town, max_wait=900)
    env.reset(seed=0, options={"date": "2020-01-06"})
    finish(env)
    log = env.unwrapped.trip_log()
    assert set(log["dropped_off_at"] - log["picked_up_at"]) == {seconds}


def test_a_day_that_needs_a_missing_date_says_so_in_the_results_too(town):
    with pytest.warns(FairRideWarning, match="2020-01-08 runs? past midnight into a date that"):
        result = evaluate(0.5, DAY, episodes=1, baselines=False, progress=False, **town)
    assert "Caution: The test episodes of 2020-01-08 run past midnight" in str(result)


@pytest.mark.filterwarnings("ignore::fairride_gym.FairRideWarning")
def test_a_pooled_day_has_the_mornings_after_its_dates(town):
    scenario = make(DAY, **town, pool_dates=True).unwrapped.scenario
    assert scenario.dates == ("2020-01-06",)
    assert scenario.cut_short(scenario.dates) == []


def test_the_profile_of_the_day_on_paper():
    profile = profile_of(play(three_drivers()))
    totals = [each.sum() for each in profile[:5]]
    assert totals == pytest.approx([7, 5, 505, 13.25, (760 + 1500 + 1320) / 3600])
    assert profile.by_area.sum(axis=1).tolist() == [7, 5]


def test_a_controller_trains_and_is_reported_in_dollars_an_hour(tmp_path):
    pytest.importorskip("stable_baselines3")
    train_ppo(DAY, steps=1, out=tmp_path / "run", workers=1, progress=False, **MORNING)
    controller = load_controller(tmp_path / "run")
    point = controller.training["curve"][-1]
    assert point["score"] == pytest.approx(0.8 * point["mean_utility"] + 0.2 * point["fairness"])
    result = evaluate(controller, episodes=2, progress=False, n_periods=32)  # over an hour
    page = (result.save(tmp_path / "report") / "report.html").read_text("utf-8")
    assert f"<td>{result.values('PPO', 'mean_utility').mean():.2f}</td>" in page
    for words in ("in dollars an hour", "Hour by hour", "Where riders are served", "Worst area"):
        assert words in page


def test_a_rider_weight_can_be_compared_on_any_id():
    policies = {"off": 0.0, "on": Variant(0.0, rider_weight=30)}
    result = evaluate(policies, episodes=2, baselines=False, progress=False, **SMALL)
    assert result.compare("on", "off", "worst_area_service_rate").mean != 0
    assert "Worst area" in str(result)


def test_a_controller_that_knows_no_shifts_is_warned_of():
    with pytest.warns(FairRideWarning, match="shifts=False, not True"):
        load_controller("pretrained", env=make(**SMALL, shifts="new-york"))


def test_whole_days_are_tested_on_fewer_episodes():
    configs = Config(n_periods=2880), Config(shifts=True), Config(shifts=True, n_periods=2880)
    assert list(map(default_episodes, configs)) == [200, 200, 16]


def test_pictures_show_only_those_at_work_in_dollars_an_hour():
    settings = SMALL | {"shifts": LATE_PAIR, "n_vehicles": 20, "fare": True, "traffic": 2}
    text, picture = (make(render_mode=mode, **settings) for mode in ("ansi", "rgb_array"))
    text.reset(seed=0), picture.reset(seed=0)
    empty = picture.render()
    assert "\n0 vehicles" in text.render()
    for _ in range(4):
        text.step(1.0), picture.step(1.0)
    assert "\n10 vehicles" in text.render()
    assert f"mean earnings {text.unwrapped.utilities[:10].mean():.0f} $/h" in text.render()
    assert (picture.render() != empty).any()


def test_drivers_whom_rebalancing_put_in_debt_are_measured_from_the_poorest():
    def to_the_far_end(view):
        idle = view.vehicles.id[view.vehicles.idle & ~view.vehicles.moving]
        return idle, view.areas.centre_nodes[-(idle % 2)]

    env = make(**SMALL, driving_cost=0.5, rebalancing=to_the_far_end).unwrapped
    env.reset(seed=0)
    for _ in range(6):
        env.step(1)
    view = env.view()
    earnings = view.vehicles.earnings[view.rows]
    assert earnings.min() < 0
    assert env.dispatcher.instance.history == pytest.approx(earnings - earnings.min())
    steps = finish(env)
    assert all(step[0] in env.observation_space for step in steps)
    assert steps[-1][4]["summary"]["fairness"] == env.utilities.min() < 0
