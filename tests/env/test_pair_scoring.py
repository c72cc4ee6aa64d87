"""`FairRide-Dispatch-v0`, in which the agent values each option."""

import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from hypothesis import strategies as st

from fairride_agents import evaluate
from fairride_gym import FairRideWarning, FlatInfo, InputError
from fairride_gym.matching import welfare_assignment
from fairride_gym.simulation import Dispatcher
from fairride_gym.simulation.option_columns import OPTION_NAMES, describe_options
from tests.helpers import finish, make
from tests.simulation.days import random_day

ID = "FairRide-Dispatch-v0"
SIZE = 2048
SHORT = {"city": 3, "n_periods": 30, "demand_scale": 0.3, "supply": 1.0, "max_options": SIZE}
MARKETS = {
    "plain": {},
    "lookahead": {"lookahead": True, "fairness_in": "forecast", "rebalancing": True},
    "learned": {"lookahead": "learned", "rebalancing": "selective"},
    "pooled": {"pooling": True, "lookahead": True, "rebalancing": True},
    "working day": {"shifts": "new-york", "fare": "new-york", "driving_cost": 0.1, "traffic": True},
    "responding": {"acceptance": 0.7, "cancellation": 0.05, "log_off": 0.5},
}


def zeros(_):
    return np.zeros(SIZE, np.float32)


def noise(observation):
    return np.sin(1000 * observation["options"].sum(axis=1)) / 20


def started(seed=0, **changes):
    env = make(ID, **SHORT | changes).unwrapped
    return env, env.reset(seed=seed)[0]


def after_some_steps(**changes):
    env, observation = started(**changes)
    for _ in range(15):
        observation = env.step(noise(observation))[0]
    return env, observation


def column(observation, name):
    return observation["options"][:, OPTION_NAMES.index(name)]


@pytest.mark.filterwarnings("error::UserWarning")
def test_gymnasiums_checker_passes(monkeypatch):
    warnings.filterwarnings("ignore", ".*symmetric and normalized")  # values are in hours
    for variable in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(variable, raising=False)
    check_env(make(ID).unwrapped, skip_render_check=True)


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("lam", [0, 0.5])
def test_zeros_play_the_welfare_executor(market, lam):
    env, observation = started(lam=lam, **MARKETS[market])
    steps = finish(env, zeros, observation)
    plain, _ = started(**MARKETS[market], max_options=None)
    expected = finish(plain, lambda _: lam)
    assert not any(info["dropped_options"] for *_, info in steps)
    np.testing.assert_equal(env.trip_log(), plain.trip_log())
    np.testing.assert_equal([step[0]["city"] for step in steps], [step[0] for step in expected])
    assert all(step[0] in env.observation_space for step in steps)


@pytest.mark.parametrize("market", MARKETS)
def test_each_drivers_rewards_add_up_to_the_earnings(market):
    env, observation = started(**MARKETS[market])
    totals = np.zeros(len(env.utilities))
    while not env.dispatcher.done:
        vehicles = observation["vehicle"]
        available = np.flatnonzero(env.view().vehicles.available)
        observation, *_, info = env.step(noise(observation))
        assert sorted(vehicles[info["taken"]]) == available.tolist()
        assert not info["driver_rewards"][~info["taken"]].any()
        totals[vehicles[info["taken"]]] += info["driver_rewards"][info["taken"]]
    earnings = env.view().vehicles.earnings
    assert earnings.any()
    assert 3600 * env.config.second_worth * totals == pytest.approx(earnings, abs=1e-3)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.5, 1]), st.booleans(), st.booleans())
def test_any_matching_of_the_offered_pairs_can_be_asked_for(seed, lam, lookahead, pooling):
    rng = np.random.default_rng(seed)
    dispatch = {"executor": "welfare", "max_options": 400, "lookahead": lookahead}
    day, _ = random_day(seed, n_periods=20, pooling=pooling, **dispatch)
    while not day.done:
        options = day.options
        asked = {}
        for row in rng.permutation(np.flatnonzero(options.request >= 0)):
            is_free = options.vehicle[row] not in options.vehicle[list(asked.values())]
            if is_free and rng.random() < 0.5:
                asked.setdefault(options.request[row], row)
        action = np.where(options.request >= 0, -10.0, 0.0)
        action[list(asked.values())] = 10
        is_pair = options.request >= 0
        options.set_values(day.state, action)
        day.step(lam)
        taken, _ = options.outcome(day.state)
        assert np.flatnonzero(taken & is_pair).tolist() == sorted(asked.values())


@pytest.mark.parametrize("start", [started, after_some_steps])
def test_a_pair_gains_its_value_less_that_of_waiting(start):
    env, observation = start(lookahead=True, demand_scale=0.6)
    view = env.view()
    seconds = np.random.default_rng(0).integers(0, 500, SIZE)
    is_pair = observation["request"] >= 0
    is_waiting = observation["mask"] & ~is_pair
    waiting = np.zeros(len(env.utilities))
    waiting[observation["vehicle"][is_waiting]] = seconds[is_waiting]
    weights = view.weights + seconds[is_pair] - waiting[observation["vehicle"][is_pair]]
    forecast = view.forecast + waiting[view.rows]
    expected = welfare_assignment(env.dispatcher.instance, 0.5, weights, forecast).request_of
    taken = env.step(seconds / 3600)[4]["taken"][is_pair]
    assert taken.sum() > 2
    assert taken.tolist() == (expected[view.edges.row] == view.edges.request).tolist()


def test_the_rows_are_those_of_the_view():
    env, observation = after_some_steps(lookahead=True)
    view = env.view()
    edges = view.edges
    n_waiting = view.vehicles.available.sum()
    pairs = slice(n_waiting, n_waiting + len(edges.row))
    vehicles = view.rows[edges.row]
    earnings = view.vehicles.earnings
    left = view.time_left - edges.seconds
    expected = {
        "busy_hours": edges.seconds / 3600,
        "time_left": left.clip(0) / 7200,
        "near_the_end": 1 - left.clip(0) / 1200,
        "is_trip": 1,
        "pay": env.dispatcher.instance.edges()[2] / 3600,
        "empty_hours": edges.empty_seconds / 3600,
        "lead": (earnings[vehicles] - earnings.mean()) / 3600,
        "last_chance": ~view.requests.waits[edges.request],
        "weight": view.weights / 3600,
    }
    assert len(vehicles) > 20
    for name, values in expected.items():
        np.testing.assert_allclose(
            column(observation, name)[pairs], values, atol=1e-6, err_msg=name
        )
    assert observation["vehicle"][pairs].tolist() == vehicles.tolist()
    assert observation["request"][pairs].tolist() == view.requests.id[edges.request].tolist()
    assert observation["mask"].tolist() == (np.arange(SIZE) < pairs.stop).tolist()
    assert not observation["options"][pairs.stop :].any()
    assert (observation["request"][:n_waiting] == -1).all()
    assert not column(observation, "is_trip")[:n_waiting].any()


def test_nothing_in_the_rows_comes_from_the_future():
    env, _ = started(lookahead="learned")
    whole = env.dispatcher
    starts = whole.network.node_ids[whole.state.fleet.node]
    earlier = whole.requests.take(np.flatnonzero(whole.requests.time < 630))
    days = [
        Dispatcher(whole.network, each, starts, whole.config) for each in (whole.requests, earlier)
    ]
    for period in range(22):  # the features are renewed in period 20
        tables = [describe_options(day.state, day.options, day.surroundings) for day in days]
        assert np.array_equal(*tables) == (period < 21)
        for day in days:
            day.step(0.5)


def test_with_too_many_pairs_the_nearest_are_kept():
    env, whole = started()
    n_waiting = len(env.utilities)
    n_pairs = whole["mask"].sum() - n_waiting
    small = make(ID, **SHORT | {"max_options": n_waiting + n_pairs * 2 // 3})
    observation, info = small.reset(seed=0)
    assert observation["mask"].all()
    assert info["dropped_options"] == n_pairs - n_pairs * 2 // 3

    rows = np.arange(n_waiting, n_waiting + n_pairs)
    vehicle, request = whole["vehicle"][rows], whole["request"][rows]
    seconds = 3600 * column(whole, "empty_hours")[rows]
    kept = set(zip(observation["vehicle"], observation["request"], strict=True))
    is_kept = np.array([pair in kept for pair in zip(vehicle, request, strict=True)])

    def ranks(margin):  # pickups within two seconds of each other may come in any order
        is_nearer = seconds < seconds[:, None] + margin
        of_each = [(is_nearer & (ids == ids[:, None])).sum(axis=1) for ids in (vehicle, request)]
        return np.minimum(*of_each)

    assert ranks(-2.01)[is_kept].max() < ranks(2.01)[~is_kept].min()
    taken = small.step(np.ones(len(observation["mask"])))[4]["taken"]
    assert (observation["request"][taken] >= 0).sum() == len(small.unwrapped.trip_log()["vehicle"])


def test_room_for_few_pairs_is_warned_of():
    n_vehicles = len(started()[0].utilities)
    with pytest.warns(FairRideWarning, match="room for only 2 pairs.*Set max_options="):
        started(max_options=n_vehicles + 2)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (0.5, r"2048 numbers.*has the shape \(\)"),
        (np.zeros((SIZE, 1)), r"has the shape \(2048, 1\)"),
        (np.zeros(SIZE - 1), r"has the shape \(2047,\)"),
        (np.r_[0, np.nan, np.zeros(SIZE - 2)], "row 1 is nan. Give a finite value"),
        (np.r_[-np.inf, np.zeros(SIZE - 1)], "row 0 is -inf"),
        (["a"] * SIZE, "no array of numbers"),
    ],
)
def test_a_bad_action_is_explained_and_leaves_the_period_unplayed(action, message):
    env, observation = after_some_steps()
    twin = copy.deepcopy(env)
    with pytest.raises(InputError, match=message) as refusal:
        env.step(action)
    assert len(str(refusal.value)) < 200
    np.testing.assert_equal(env.step(noise(observation)), twin.step(noise(observation)))


def test_the_padding_may_hold_anything():
    env, observation = after_some_steps()
    twin = copy.deepcopy(env)
    masked = np.where(observation["mask"], noise(observation), np.nan)
    np.testing.assert_equal(env.step(masked), twin.step(noise(observation)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"n_vehicles": 3000, "supply": None}, "too few for 3,000 vehicles.*max_options=16384"),
        ({"executor": "reassign"}, "Set executor='welfare'"),
        ({"periods_per_step": 2}, "Leave out n_areas and periods_per_step"),
        ({"max_options": None, "lam": 1}, "lam applies only with max_options"),
    ],
)
@pytest.mark.filterwarnings("ignore:The episode has")
def test_settings_that_do_not_fit_are_explained(changes, message):
    with pytest.raises(InputError, match=message):
        started(**changes)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_in_mid_episode_plays_on_alike(clone):
    env, observation = after_some_steps(**MARKETS["learned"])
    twin = clone(env)
    np.testing.assert_equal(finish(twin, noise, observation), finish(env, noise, observation))


def test_writing_to_an_observation_changes_nothing():
    env, observation = after_some_steps()
    twin = copy.deepcopy(env)
    action = noise(observation)
    for array in observation.values():
        array[:] = 0
    np.testing.assert_equal(env.step(action), twin.step(action))


@pytest.mark.parametrize("mode", [None, "sync", "async"])
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_vector_env_equals_single_ones(mode):
    envs = gym.make_vec(f"fairride_gym:{ID}", 2, mode, **SHORT)
    envs.reset(seed=10)
    steps = [envs.step(np.zeros((2, SIZE), np.float32)) for _ in range(SHORT["n_periods"] + 1)]
    envs.close()
    env, observation = started(seed=11)
    for stacked, alone in zip(steps[:-1], finish(env, zeros, observation), strict=True):
        assert stacked[0] in envs.observation_space
        np.testing.assert_equal({key: each[1] for key, each in stacked[0].items()}, alone[0])
        np.testing.assert_equal(stacked[4]["driver_rewards"][1], alone[4]["driver_rewards"])


def test_a_user_of_stable_baselines_is_told_of_the_size_on_this_id_alone(capsys):
    pytest.importorskip("stable_baselines3")
    evaluate(lambda _: 0.5, episodes=2, baselines=False, n_periods=2)
    assert "kB" not in capsys.readouterr().err
    make(ID)
    assert "an observation takes 729 kB" in capsys.readouterr().err


def test_flat_info_has_the_same_keys_and_shapes_throughout():
    env = FlatInfo(make(ID, **SHORT))
    observation, info = env.reset(seed=0)
    infos = [info, *(step[4] for step in finish(env, zeros, observation))]
    kinds = [{key: (each.shape, each.dtype) for key, each in info.items()} for info in infos]
    assert kinds == [kinds[0]] * len(infos)
