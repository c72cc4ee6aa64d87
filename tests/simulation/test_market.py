"""The queue, back-to-back trips and fairness in the forecast. Blocks take 40 s."""

import collections
import dataclasses

import numpy as np
import pytest

from fairride_gym import Config, FairRideWarning, InputError
from fairride_gym.data import Requests
from fairride_gym.matching import Instance, efficient_assignment
from fairride_gym.matching.executors import EXECUTORS
from fairride_gym.simulation import Dispatcher
from tests.helpers import finish, make
from tests.matching.brute_force import all_assignments, lowest
from tests.simulation.days import play, random_day, rides, street_day
from tests.simulation.scipy_market import SciPyMarket
from tests.simulation.sweep import heaviest_first, to_the_unserved
from tests.working_day.replay import replay, witness
from tests.working_day.test_replay import ALONE

MARKET = {"max_queue": 180, "back_to_back": 120}


def test_three_drivers_worked_out_on_paper():
    # All three are taken at 30 s, until 230, 270 and 430 s. The fourth request waits until driver
    # 0 is within 120 s of node 5, at 120 s, and the fifth until 150 s for driver 1. The sixth is
    # in reach of driver 2 alone, who is too late: it is 190 s old at 240 s, so it is lost at 210.
    requests = [(1, 0, 5), (2, 8, 14), (3, 20, 10), (40, 4, 0), (45, 15, 20), (50, 10, 13)]
    day = street_day([0, 8, 20], requests, n_periods=10, max_wait=280, **MARKET)
    outcomes = [day.step(0) for _ in range(10)]
    log = day.trip_log()
    assert log["vehicle"].tolist() == [0, 1, 2, 0, 1]
    assert log["assigned_at"].tolist() == [30, 30, 30, 120, 150]
    assert log["picked_up_at"].tolist() == [30, 30, 30, 270, 310]
    assert day.utilities.tolist() == [200 + 160 - 40, 240 + 200 - 40, 400]
    assert [each.requests for each in outcomes] == [3, 0, 0, 1, 1, 0, 1, 0, 0, 0]
    assert [each.served for each in outcomes] == [3, 0, 0, 1, 1, 0, 0, 0, 0, 0]
    assert day.summary()["mean_wait"] == (29 + 28 + 27 + 230 + 265) / 5
    assert (day.summary()["requests"], day.summary()["service_rate"]) == (6, 5 / 6)


@pytest.mark.parametrize(
    ("limits", "served"),
    [
        ({"max_queue": 170}, 2),
        ({"max_queue": 169}, 1),
        ({"max_queue": 600, "max_wait": 170}, 2),
        ({"max_queue": 600, "max_wait": 169}, 1),
    ],
)
def test_a_request_waits_exactly_as_long_as_it_may(limits, served):
    assert len(rides(street_day([0], [(0, 0, 4), (40, 4, 8)], **limits))) == served


@pytest.mark.parametrize(
    ("seconds", "traffic", "served"), [(130, None, 2), (129, None, 1), (290, 2, 2), (289, 2, 1)]
)
def test_back_to_back_counts_real_seconds(seconds, traffic, served):
    day = street_day(
        [0], [(0, 0, 4), (40, 4, 8)], back_to_back=seconds, traffic=traffic, max_wait=400
    )
    assert len(rides(day)) == served


def test_a_full_pooled_vehicle_takes_a_trip_to_follow_its_others():
    requests = [(0, 0, 5), (35, 1, 4), (130, 6, 10)]
    assert len(rides(street_day([0], requests, pooling=True))) == 2
    assert rides(street_day([0], requests, pooling=True, back_to_back=80))[2] == (270, 430, 120)


def test_a_driver_takes_no_trip_before_login_and_is_not_moved_with_a_rider():
    assert rides(street_day([0], [(0, 0, 4)], roster=[(60, 900)], back_to_back=120)) == []
    day = street_day([0], [(0, 0, 2)], back_to_back=120)
    day.step(0)
    vehicles = day.view().vehicles
    assert (vehicles.available[0], vehicles.idle[0], vehicles.busy_until[0]) == (True, False, 110)


def test_a_queued_request_draws_one_vehicle_and_counts_once_for_its_area():
    far = [(400, 20, 15)]
    day = street_day([0, 0, 0], far, rebalancing=True, rider_weight=1, max_queue=180)
    day.step(0, 16)
    assert day.view().requests.waits.tolist() == [True]
    assert (day.summary()["requests"], day.describe().entries[7]) == (0, 1)
    assert (play(day).shift_log()["rebalancing"] > 0).sum() == 1
    assert day._service.sum(axis=1).tolist() == [1, 0]


@pytest.mark.parametrize(("charged", "earnings"), [(False, 0), (True, -20 * 40)])
def test_rebalancing_can_cost_what_any_empty_driving_does(charged, earnings):
    day = street_day([0], [(310, 20, 15)], rebalancing=True, charge_rebalancing=charged)
    assert play(day).utilities.tolist() == [earnings]


def random_settings(seed):
    rng = np.random.default_rng(seed)
    settings = {name: value for name, value in ALONE.items() if rng.random() < 0.4}
    lookahead = bool(rng.integers(2))
    return settings | {
        "start": "17:35",
        "period": 30,
        "trip_value": 1,
        "max_queue": rng.choice([0, 70, 180, 600]),
        "back_to_back": rng.choice([0, 45, 120, 900]),
        "pooling": bool(rng.integers(2)),
        "lookahead": lookahead,
        "fairness_in": "forecast" if lookahead and rng.integers(3) else "pay",
        "rebalancing": [False, True, "selective", to_the_unserved][rng.integers(4)],
        "executor": [*EXECUTORS, heaviest_first][rng.integers(len(EXECUTORS) + 1)],
        "charge_rebalancing": bool(rng.integers(2)),
    }


def replayed(seed, **settings):
    day, roads = random_day(seed, **settings)
    testimony, counted = witness(day, roads), 0
    while not day.done:
        counted += day.step((0.0, 1.0, 0.9, 1.0, 0.5)[day.period % 5]).requests
        assert counted == day.summary()["requests"]
    return testimony()


@pytest.mark.parametrize("seed", range(80))
def test_random_combinations_break_no_rule(seed):
    day = replayed(seed, **random_settings(seed))
    assert len(day.trips.vehicle) >= 3
    assert replay(day) == set()


@pytest.mark.parametrize("pooling", [False, True])
@pytest.mark.parametrize(
    ("setting", "rule"), [("max_queue", "batch"), ("back_to_back", "requests held")]
)
def test_the_replay_notices_a_broken_market(setting, rule, pooling):
    broken = set()
    for seed in range(6):
        day = replayed(seed, period=30, trip_value=1, max_wait=300, pooling=pooling, **MARKET)
        day.rules = dataclasses.replace(day.rules, **{setting: 40})
        broken |= replay(day)
    assert broken == {rule}


@pytest.mark.parametrize("seed", range(12))
def test_later_requests_change_no_earlier_decision(seed):
    settings = random_settings(seed) | MARKET
    settings.pop("shifts", None)
    day, _ = random_day(seed, **settings)
    ids, asked, cut = day.network.node_ids, day.requests, day.config.length / 2
    ends = np.array([ids[asked.origin], ids[asked.destination]])
    ends = np.where(asked.time < cut, ends, ends[::-1])
    other = Requests.on(day.network, asked.time, *ends, asked.passengers)
    twin = Dispatcher(day.network, other, ids[day.state.fleet.node], day.config, seed)
    while day.now <= cut:
        np.testing.assert_equal(day.describe(), twin.describe())
        assert day.step(0.9) == twin.step(0.9)
        assert day.utilities.tolist() == twin.utilities.tolist()
    assert play(day).utilities.tolist() != play(twin).utilities.tolist()


@pytest.mark.parametrize("executor", ["reassign", "optimal"])
def test_on_the_forecast_batches_equal_brute_force_and_keep_theorem_3_1(executor):
    seen = collections.Counter()
    for seed in range(10):
        day, _ = random_day(
            seed, lookahead=True, fairness_in="forecast", executor=executor, **MARKET
        )
        while not day.done:
            view, pay, lam = day.view(), day.instance.to_dense(), (0, 0.9, 1)[day.period % 3]
            weights = np.full(pay.shape, np.nan)
            weights[view.edges.row, view.edges.request] = np.where(
                view.weights < 0, np.nan, view.weights
            )
            history, before = day.instance.history + view.forecast, day.utilities
            outcome = day.step(lam)
            if not 0 < len(pay) <= 5 or pay.shape[1] > 6:
                continue
            matchings = dict(all_assignments(weights, history))
            served_by = day.state.rides.vehicle[view.requests.id].tolist()
            chosen = tuple(served_by.index(v) if v in served_by else -1 for v in view.rows)
            best, instance = (
                max(map(lowest, matchings.values())),
                Instance.from_dense(weights, history),
            )
            assert outcome.optimal_fairness == best
            assert lowest(matchings[chosen]) == outcome.fairness >= lam * best
            most = efficient_assignment(instance).efficiency
            assert matchings[chosen].sum() >= 2 / (2 + lam) * (most - len(pay) * instance.delta)
            if executor == "optimal" or lam == 0:
                allowed = [each.sum() for each in matchings.values() if lowest(each) >= lam * best]
                assert matchings[chosen].sum() == pytest.approx(max(allowed))
            paid = [pay[row, request] if request >= 0 else 0 for row, request in enumerate(chosen)]
            assert (day.utilities - before)[view.rows] == pytest.approx(paid)
            seen.update(
                lifted=int(matchings[chosen].sum() < most - 1e-6),
                negative=int((view.weights < 0).any()),
            )
    assert min(seen["lifted"], seen["negative"]) >= 5


def test_settings_without_meaning_are_refused_or_warned_of():
    with pytest.raises(InputError, match="fairness_in='pay'"):
        Config(fairness_in="forecast")
    with pytest.warns(FairRideWarning, match="changes nothing"):
        Config(max_queue=30)


@pytest.mark.parametrize(("max_queue", "back_to_back"), [(0, 0), (180, 0), (0, 120), (180, 120)])
def test_every_batch_equals_that_of_a_plain_scipy_market(max_queue, back_to_back):
    """Equally good matchings abound, so the oracle checks the simulator's and then follows it."""
    limits = {"max_queue": max_queue, "back_to_back": back_to_back}
    env = make(n_vehicles=150, demand_scale=0.1, n_periods=80, **limits).unwrapped
    env.reset(seed=0)
    market = SciPyMarket(env)
    while not env.dispatcher.done:
        vehicles, requests, pay = market.batch()
        rows, columns = np.nonzero(~np.isnan(pay))
        expected = zip(vehicles[rows], requests[columns], pay[rows, columns], strict=True)
        view = env.view()
        rows, columns, pay = env.dispatcher.instance.edges()
        offered = zip(view.rows[rows], view.requests.id[columns], pay, strict=True)
        assert set(offered) == set(expected)

        *_, most_pay = market.best_matching()
        env.step(0.0)
        assert env.utilities.sum() - market.earnings.sum() == most_pay
        served_by = env.dispatcher.state.rides.vehicle[requests]
        market.carry_out(served_by[served_by >= 0], requests[served_by >= 0])
    assert env.utilities.tolist() == market.earnings.tolist()
    assert market.is_served.sum() == len(env.trip_log()["vehicle"]) > 300


@pytest.mark.parametrize("n_vehicles", [1500, 3000])
def test_manhattan_agrees_with_a_plain_scipy_market(real_data, n_vehicles):
    city = {"network": real_data / "manhattan", "trips": real_data / "trips"}
    env = make(n_vehicles=n_vehicles, n_periods=120, **city, **MARKET).unwrapped
    env.reset(seed=1, options={"date": "2016-03-21"})
    market = SciPyMarket(env)
    market.play()
    finish(env, lambda _: 0.0)
    assert env.utilities.mean() == pytest.approx(market.earnings.mean(), rel=0.01)
    assert len(env.trip_log()["vehicle"]) == pytest.approx(market.is_served.sum(), rel=0.01)
