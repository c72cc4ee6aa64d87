import copy
import pickle

import numpy as np
import pytest

from benchmarks import baseline
from fairride_gym import InputError
from fairride_gym.matching import efficient_assignment, fair_assignment, reassign
from tests.helpers import SCALAR_IDS, SMALL, finish, make, summary


@pytest.mark.parametrize("env_id", SCALAR_IDS)
def test_a_whole_episode_keeps_its_contract(env_id):
    env, rng = make(env_id), np.random.default_rng(0)
    first, _ = env.reset(seed=1)
    steps = finish(env, lambda _: rng.choice([0.0, 1.0, rng.random()]))
    observations, rewards, terminated, truncated, infos = zip(*steps, strict=True)
    result = infos[-1].pop("summary")

    assert all(observation in env.observation_space for observation in (first, *observations))
    assert terminated == (False,) * 239 + (True,)
    assert set(truncated) == {False}
    assert 100 * sum(rewards) == pytest.approx(result["welfare"])
    for reward, info in zip(rewards, infos, strict=True):
        assert type(reward) is float
        assert list(map(type, info.values())) == [float] * 4 + [int] * 2 + [float] * 2
        assert info["threshold"] == info["lambda"] * info["batch_optimal_fairness"]
        assert info["threshold"] <= info["batch_fairness"] <= info["batch_optimal_fairness"]
        assert reward == pytest.approx(info["reward_efficiency"] + info["reward_fairness"])
    assert sum(info["requests"] for info in infos) == result["requests"]
    assert sum(info["served"] for info in infos) == len(env.unwrapped.trip_log()["vehicle"])


def test_the_summary_follows_its_definitions():
    env = make(**SMALL | {"n_vehicles": 100})
    result = summary(env, 0.5, seed=2)
    earned, log = env.unwrapped.utilities, env.unwrapped.trip_log()
    expected = {
        "efficiency": earned.sum(),
        "fairness": earned.min(),
        "tail_utility": np.sort(earned)[:5].mean(),
        "utility_std": earned.std(),
        "gini": np.abs(earned[:, None] - earned).mean() / (2 * earned.mean()),
        "welfare": 0.8 * earned.mean() + 0.2 * earned.min(),
        "service_rate": len(log["vehicle"]) / result["requests"],
        "mean_wait": (log["picked_up_at"] - log["requested_at"]).mean(),
        "mean_delay": (log["picked_up_at"] - log["requested_at"]).mean(),  # single rides go direct
    }
    assert {name: result[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("env_id", ["FairRide-v0", "FairRide-Paper-v0"])
def test_each_batch_and_its_observation_equal_the_plain_implementation(env_id):
    env = make(env_id, n_vehicles=700, demand_scale=0.3, n_periods=60).unwrapped
    observation, _ = env.reset(seed=3)
    day, plain = env.dispatcher, baseline.BaselineEnv(env.scenario.network)
    plain.reset(day)
    while not day.done:
        plain.prepare()
        ours, theirs = np.argsort(day.state.batch.vehicles), np.argsort(plain.vehicles)
        np.testing.assert_array_equal(day.state.batch.vehicles[ours], plain.vehicles[theirs])
        np.testing.assert_array_equal(day.instance.to_dense()[ours], plain.utility[theirs])
        best, fair = efficient_assignment(day.instance), fair_assignment(day.instance)
        assert best.trip_utilities.sum() == baseline.gains(plain.utility, plain.efficient).sum()
        assert fair.trip_utilities.sum() == baseline.gains(plain.utility, plain.fair).sum()
        assert fair.fairness == plain.best_fairness

        fairest = reassign(day.instance, best, fair.fairness)
        edges, free_in = ~np.isnan(plain.utility), plain.free_at - plain.now
        expected = {
            "time_left": 1 - day.period / 60,
            "available_share": (free_in <= 0).mean(),
            "reachable_share": edges.any(axis=1).sum() / 700,
            "soon_free_share": ((free_in > 0) & (free_in <= 120)).mean(),
            "edge_density": edges[edges.any(axis=1)].mean(),
            "fairness_cost": 1 - fairest.trip_utilities.sum() / best.trip_utilities.sum(),
            "efficient_fairness": best.fairness / 3600,
            "optimal_fairness": fair.fairness / 3600,
            **describe("fleet", plain.history),
            **describe("batch", plain.history[plain.vehicles]),
        }
        seen = dict(zip(env.observation_names, observation.tolist(), strict=True))
        assert {name: seen[name] for name in expected} == pytest.approx(expected, abs=1e-6)

        observation = env.step(1.0)[0]
        request_of = np.empty(len(ours), int)
        request_of[theirs] = fairest.request_of[ours]  # ties may fall either way: follow ours
        plain.apply(request_of)
        np.testing.assert_array_equal(env.utilities, plain.history)


def describe(group, earned):
    hours, size = np.sort(earned) / 3600, len(earned)
    return {
        f"{group}_min": hours[0],
        f"{group}_worst_1": hours[: int(np.ceil(size / 100))].mean(),
        f"{group}_worst_5": hours[: int(np.ceil(size / 20))].mean(),
        f"{group}_p5": hours[size // 20],
        f"{group}_p10": hours[size // 10],
        f"{group}_mean": hours.mean(),
        f"{group}_std": hours.std(),
    }


def test_one_seed_is_one_day_whatever_the_actions():
    days = []
    for lam in (0.0, 1.0):
        env = make(**SMALL)
        summary(env, lam, seed=5)
        day = env.unwrapped.dispatcher
        env.reset()  # the next day must not depend on the actions either
        days.append((*day.requests, *env.unwrapped.dispatcher.requests, len(day.utilities)))
    np.testing.assert_equal(*days)
    assert summary(env, 1.0, seed=5) == summary(env, 1.0, seed=5) != summary(env, 1.0, seed=6)


def test_ties_do_not_favour_low_vehicle_numbers():
    env = make(n_vehicles=3600, n_periods=60)
    summary(env, 0.0, seed=0)
    earned = env.unwrapped.utilities
    assert abs(np.corrcoef(np.arange(3600), earned)[0, 1]) < 0.05


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("settings", [{}, {"pooling": True, "rebalancing": True}])
def test_a_copy_plays_on_alike_and_shares_the_table(clone, settings):
    env = make(n_periods=30, **settings)
    env.reset(seed=7)
    for _ in range(15):
        env.step(0.9)
    twin = clone(env)
    tables = [each.unwrapped.dispatcher.network.travel_times.to_from for each in (env, twin)]
    assert np.shares_memory(*tables)
    assert len(pickle.dumps(env)) < tables[0].nbytes / 10
    np.testing.assert_equal(finish(env), finish(twin))


@pytest.mark.parametrize(
    ("action", "lam"), [(0.25, 0.25), ([0.25], 0.25), (np.float32([7]), 1.0), (-np.inf, 0.0)]
)
def test_actions_are_clipped(action, lam):
    env = make(**SMALL)
    env.reset(seed=0)
    assert env.step(action)[4]["lambda"] == lam


@pytest.mark.parametrize(("action", "message"), [(np.nan, "NaN"), ([1, 0], "one number")])
def test_a_bad_action_is_refused_and_changes_nothing(action, message):
    env = make(**SMALL)
    env.reset(seed=0)
    with pytest.raises(InputError, match=message):
        env.unwrapped.step(action)
    assert len(finish(env)) == SMALL["n_periods"]
    with pytest.raises(InputError, match="call reset"):
        env.step(1)


@pytest.mark.parametrize("executor", ["reassign", "optimal", "proportional", "welfare"])
@pytest.mark.parametrize("pooling", [False, True])
def test_empty_batches_are_ordinary(executor, pooling):
    sparse = {"demand_scale": 0.003, "n_vehicles": 1, "min_nearby_share": 0, "n_periods": 60}
    env = make(executor=executor, pooling=pooling, rebalancing=True, **sparse)
    env.reset(seed=0)
    steps = finish(env)
    assert 0 in [info["requests"] for *_, info in steps]
    assert all(observation in env.observation_space for observation, *_ in steps)


def test_an_executor_and_a_reward_of_ones_own():
    def serve_one(instance, lam):
        request_of = np.full(instance.n_vehicles, -1)
        vehicles, requests, utility = instance.edges()
        request_of[vehicles[utility.argmax()]] = requests[utility.argmax()]
        return request_of

    env = make(executor=serve_one, reward=lambda old, new: (new > old).sum(), **SMALL)
    env.reset(seed=0)
    assert {(reward, info["served"]) for _, reward, *_, info in finish(env)} == {(1.0, 1)}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"executor": lambda instance, lam: [0] * instance.n_vehicles}, "not a valid matching"),
        ({"reward": lambda old, new: np.nan}, "returned nan"),
    ],
)
def test_their_answers_are_checked(settings, message):
    with pytest.raises(InputError, match=message):
        summary(make(**SMALL, **settings), 1.0, seed=0)


def test_the_vector_reward_weighs_up_to_the_scalar_one():
    vector, scalar = make("FairRide-MO-v0", **SMALL), make(**SMALL)
    for env in (vector, scalar):
        env.reset(seed=4)
    for (_, parts, *_), (_, reward, *_) in zip(finish(vector), finish(scalar), strict=True):
        assert parts in vector.unwrapped.reward_space
        assert parts @ [0.8, 0.2] == pytest.approx(reward, abs=1e-6)
