"""Lookahead sees nothing of the future, keeps the rules, and does not hang on a last bit."""

import functools
import itertools

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from benchmarks.hindsight import bound
from fairride_gym.data import Requests
from fairride_gym.matching import executors
from fairride_gym.matching.executors import EXECUTORS
from fairride_gym.simulation import Dispatcher, lookahead
from tests.helpers import SMALL, make, summary
from tests.simulation.audit import audit
from tests.simulation.days import BLOCK, play, random_day, recorded, street_day

MODES = [{}, {"pooling": True}, {"rebalancing": True}, {"pooling": True, "rebalancing": True}]


@pytest.mark.parametrize("executor", EXECUTORS)
@pytest.mark.parametrize("mode", MODES, ids=str)
def test_the_trip_log_passes_the_audit(mode, executor):
    days = [recorded(*random_day(s, lookahead=True, executor=executor, **mode)) for s in range(6)]
    assert [audit(day) for day in days] == [set()] * 6
    assert sum(len(day.log["vehicle"]) for day in days) > 200


@pytest.mark.parametrize(
    ("mode", "executor"), list(zip(2 * MODES, EXECUTORS, strict=False)), ids=str
)
def test_later_requests_change_no_earlier_decision(mode, executor):
    day, _ = random_day(2, lookahead=True, executor=executor, **mode)
    ids, asked, cut = day.network.node_ids, day.requests, day.config.length / 2
    ends = np.array([ids[asked.origin], ids[asked.destination]])
    ends = np.where(asked.time < cut, ends, ends[::-1])
    other = Requests.on(day.network, asked.time, *ends, asked.passengers)
    twin = Dispatcher(day.network, other, ids[day.state.fleet.node], day.config, seed=2)
    while day.now <= cut:
        assert day.view().weights.tolist() == twin.view().weights.tolist()
        assert day.step(0.9) == twin.step(0.9)
        assert day.utilities.tolist() == twin.utilities.tolist()
    assert day.value_of_nodes().any()
    assert play(day).utilities.tolist() != play(twin).utilities.tolist()


def test_each_batch_is_matched_on_the_weights_of_the_formula():
    day, _ = random_day(4, lookahead=True, trip_value=1, period=30)
    fade = lambda seconds: np.exp(-seconds / lookahead.HORIZON)  # noqa: E731
    day.step(0)
    while day.period < 78:
        values = day.value_of_nodes()  # those that will weigh the next batch
        day.step(0)
        view, (rows, columns, pay) = day.view(), day.instance.edges()

        def later(nodes, seconds, left=view.time_left, values=values):
            share = fade(np.floor(seconds)) - fade(left + lookahead.OVERTIME)
            return values[day.network.index_of(nodes)] * share * (seconds <= left)

        busy = 2 * view.requests.duration[columns] - pay
        staying = later(view.vehicles.node[view.rows[rows]], lookahead.WAIT)
        expected = pay + later(view.requests.destination[columns], busy) - staying
        assert view.weights == pytest.approx(expected, abs=0.01)
        dense = np.zeros((len(view.rows), len(view.requests.id) + 1))
        dense[rows, columns] = np.maximum(view.weights, 0)
        chosen = dense[np.arange(len(dense)), day.state.batch.optimum.vehicles.partner]
        assert chosen.sum() == dense[linear_sum_assignment(dense, maximize=True)].sum()
    assert values.max() > 100


def test_a_vehicle_turns_down_a_longer_trip_that_would_strand_it():
    shuttle = [(30 * i + 1, *[(0, 4), (4, 0)][i % 2]) for i in range(120)]
    shuttle += [(30 * i + 2, *[(4, 0), (0, 4)][i % 2]) for i in range(120)]
    to_nowhere = [(30 * i + 3, end, 16) for i in range(60, 120) for end in (0, 4)]
    days = (
        play(street_day([0], shuttle + to_nowhere, n_periods=120, max_wait=60, lookahead=ahead))
        for ahead in (False, True)
    )
    myopic, ahead = (day.trip_log() for day in days)
    assert myopic["destination"][-1] == 16
    assert myopic["assigned_at"][-1] < 2100
    assert (ahead["destination"][ahead["assigned_at"] < 2700] != 16).all()
    assert ahead["utility"].sum() > 1.3 * myopic["utility"].sum()


@pytest.mark.parametrize("executor", ["reassign", "optimal"])
def test_the_threshold_holds_and_the_observation_describes_the_matching(executor):
    env = make("FairRide-Lookahead-v0", executor=executor, **SMALL | {"n_periods": 90})
    observation, lifted = env.reset(seed=0)[0], 0
    for lam in itertools.islice(itertools.cycle([0, 0.9, 1]), 90):
        seen = dict(zip(env.unwrapped.observation_names, 3600 * observation, strict=True))
        observation, *_, info = env.step(lam)
        assert info["batch_fairness"] >= info["threshold"] == lam * info["batch_optimal_fairness"]
        assert seen["optimal_fairness"] == pytest.approx(info["batch_optimal_fairness"])
        if lam == 0 and executor == "reassign":
            assert seen["efficient_fairness"] == pytest.approx(info["batch_fairness"])
        lifted += info["threshold"] > seen["efficient_fairness"] + 1
    assert lifted > 10


def test_nothing_carries_over_and_the_day_is_that_of_the_plain_env():
    env = make("FairRide-Lookahead-v0", **SMALL)
    first, _, again = (summary(env, 0.9, seed) for seed in (0, 1, 0))
    plain = summary(make(**SMALL), 0.9, 0)
    assert first == again != plain
    assert [first[key] - plain[key] for key in ("requests", "n_vehicles")] == [0, 0]


@pytest.mark.parametrize("executor", ["reassign", "welfare", "proportional"])
def test_the_last_bit_of_exp_changes_no_episode(executor, monkeypatch):
    env = make("FairRide-Lookahead-v0", executor=executor, rebalancing=True, n_vehicles=1200)

    def episodes():
        lookahead.fading_over.cache_clear()
        return [summary(env, 0.6, seed) for seed in (0, 1)]  # without rounding, one would change

    def nudged(function, values):
        exact = function(values)
        return np.where(
            (exact.view(np.int64) % 3 == 0) & (exact != 0), np.nextafter(exact, 9), exact
        )

    expected = episodes()
    for name in ("exp", "expm1", "log1p"):
        for module in (lookahead, executors):
            monkeypatch.setattr(module, "np", NumPyWith(module.np, name, nudged))
    assert episodes() == expected


class NumPyWith:
    """NumPy, with one function passed through `change`."""

    def __init__(self, numpy, name, change):
        self._numpy = numpy
        setattr(self, name, functools.partial(change, getattr(numpy, name)))

    def __getattr__(self, name):
        return getattr(self._numpy, name)


def test_lookahead_earns_more_on_the_real_validation_date(real_data):
    city = {"network": real_data / "manhattan", "trips": real_data / "trips", "n_vehicles": 2400}
    myopic, ahead = (
        summary(make(split="validation", lookahead=each, **city), 0.0, 0) for each in (False, True)
    )
    assert ahead["mean_utility"] > 1.07 * myopic["mean_utility"]
    assert ahead["service_rate"] > myopic["service_rate"]
    assert ahead["mean_wait"] < myopic["mean_wait"]


def test_the_hindsight_bound_is_just_above_a_best_day_worked_out_on_paper():
    # The first request pays 5 blocks but blocks the next two, which pay 4 and 6.
    day = street_day([0], [(1, 0, 5), (31, 0, 4), (211, 4, 10)], max_wait=30, n_periods=10)
    assert 10 * BLOCK <= bound(day) < 11 * BLOCK
    assert play(day).utilities.sum() == 5 * BLOCK


@pytest.mark.parametrize("seed", range(4))
def test_no_dispatch_beats_the_hindsight_bound(seed):
    day, _ = random_day(seed, lookahead=True)
    assert bound(day) >= play(day).utilities.mean() > 0
