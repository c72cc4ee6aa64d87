"""Drivers who log off early."""

import math

import numpy as np
import pytest

from fairride_gym import FairRideEnv
from fairride_gym.matching import weighted_assignment
from fairride_gym.rendering.picture import Picture
from fairride_gym.rendering.snapshot import take_snapshot
from tests.helpers import finish
from tests.simulation.days import BLOCK, play, street_day

CITY = {"city": 33, "n_periods": 360, "n_vehicles": 250, "demand_scale": 0.25}
SHIFTS = {"start": ["16:00", "17:20", "18:00"], "minutes": [200, 150, 120]}


def at_once(view):
    return [0]


@pytest.mark.parametrize("pooling", [False, True])
def test_a_driver_takes_the_rider_home_and_then_no_other(pooling):
    day = play(street_day([1], [(5, 2, 8), (400, 8, 12)], log_off=at_once, pooling=pooling))
    assert day.request_log()["outcome"].tolist() == ["served", "lost"]
    shift = {name: column[0] for name, column in day.shift_log().items()}
    assert (shift["left_at"], shift["logout"], shift["planned_end"]) == (30, 30 + 7 * BLOCK, 1200)
    assert day.view().vehicles.online.tolist() == [False]


def test_a_leavers_hourly_earnings_are_over_the_planned_shift():
    day = street_day([1, 20], [(5, 2, 8)], roster=[(0, 900), (0, 1200)], log_off=at_once)
    day.step(0)
    assert day.utilities[0] == 5 * BLOCK * 3600 / 900
    assert play(day).utilities.tolist() == [5 * BLOCK * 3600 / 900, 0]


def test_a_driver_who_is_yet_to_come_cannot_leave():
    day = play(street_day([1], [(5, 2, 8)], roster=[(100, 900)], log_off=at_once))
    assert day.shift_log()["left_at"].tolist() == [120]


def test_without_any_pay_a_driver_leaves_when_twice_the_wage_has_halved():
    day = play(street_day([20], [(5, 0, 1)], log_off=0.4, n_periods=100))
    assert day.shift_log()["left_at"].tolist() == [30 * math.ceil(3600 * math.log(2) / 30)]


@pytest.mark.parametrize(("fare", "second_worth"), [(None, 1), ([0, 3, 0], 3 / 60)])
def test_wages_spread_around_the_setting_in_the_unit_of_pay(fare, second_worth):
    wages = street_day([0] * 4000, [(5, 0, 1)], log_off=0.4, fare=fare).state.responses.wage
    assert np.log(wages / (0.4 * second_worth)).mean() == pytest.approx(0, abs=0.02)
    assert np.log(wages).std() == pytest.approx(0.3, abs=0.02)


def starving(every):
    def executor(instance, lam, view):
        is_starved = view.rows[view.edges.row] % every == 1
        return weighted_assignment(instance, np.where(is_starved, -1, view.weights)).assignment

    return executor


def summary_and_return(seed, **settings):
    env = FairRideEnv(**CITY, **settings)
    env.reset(seed=seed)
    steps = finish(env, lambda _: 0.0)
    return steps[-1][4]["summary"], sum(step[1] for step in steps), env


@pytest.mark.parametrize("shifts", [None, SHIFTS], ids=["all day", "shifts"])
@pytest.mark.parametrize("seed", range(2))
def test_starving_drivers_until_they_leave_does_not_raise_welfare(shifts, seed):
    market = {"shifts": shifts, "log_off": 0.2}
    even, _, _ = summary_and_return(seed, **market, executor=starving(every=1))  # starves nobody
    cruel, total, env = summary_and_return(seed, **market, executor=starving(every=3))
    stayed = np.isnan(env.shift_log()["left_at"])
    assert not stayed[1::3].any()
    assert env.utilities[stayed].mean() > even["mean_utility"]  # so counting only them would pay
    assert cruel["welfare"] < even["welfare"]
    assert cruel["fairness"] == 0
    assert 100 * total == pytest.approx(cruel["welfare"])


@pytest.mark.parametrize("observation", ["absolute", "relative"])
@pytest.mark.parametrize("shifts", [None, SHIFTS], ids=["all day", "shifts"])
def test_the_observation_has_the_share_that_is_still_online(observation, shifts):
    settings = CITY | {"observation": observation, "shifts": shifts}
    env = FairRideEnv(**settings, log_off=50)  # nobody earns that
    assert env.observation_names == (*FairRideEnv(**settings).observation_names, "online_share")
    assert env.reset(seed=0)[0][-1] == 1
    shares = []
    while not env.dispatcher.done:
        seen = env.step(0.5)[0]
        assert seen in env.observation_space
        now = env.dispatcher.now
        log = env.shift_log()
        on_shift = (log["login"] <= now) & (now <= log["planned_end"])
        shares.append(np.isnan(log["left_at"][on_shift]).mean())
        assert seen[-1] == np.float32(shares[-1])
    assert min(shares) == 0


def test_the_picture_shows_who_responded_and_counts_those_who_left():
    responses = {"log_off": 0.5, "acceptance": 0.7, "cancellation": 0.1}
    env = FairRideEnv("rgb_array", **CITY, **responses)
    env.reset(seed=0)
    env.dispatcher.step(0, 200)
    snapshot = take_snapshot(env.dispatcher)
    log = env.request_log()
    is_recent = log["requested_at"] >= env.dispatcher.now - 300
    node_ids = env.dispatcher.network.node_ids
    marked = {name: node_ids[each.nodes].tolist() for name, each in snapshot.responses.items()}
    assert marked["declined"] == log["origin"][is_recent & (log["declines"] > 0)].tolist() != []
    assert (
        marked["cancelled"] == log["origin"][is_recent & (log["outcome"] == "cancelled")].tolist()
    )
    assert len(marked["left"]) == CITY["n_vehicles"] - len(snapshot.vehicles) > 0
    assert snapshot.figures()["mean earnings"] == f"{env.summary()['mean_utility'] / 60:.0f} min"
    picture = Picture(env.scenario)
    for name, response in snapshot.responses.items():
        unmarked = snapshot.responses | {name: response._replace(nodes=response.nodes[:0])}
        assert (picture.draw([snapshot._replace(responses=unmarked)]) != env.render()).any()
    assert (picture.draw([snapshot]) == env.render()).all()
