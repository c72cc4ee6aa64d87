"""Features of the user's own, and what a copy of an env does with the user's functions."""

import copy
import threading

import gymnasium as gym
import numpy as np
import pytest

from fairride_gym import Config, FairRideEnv, FairRideWarning, InputError
from fairride_gym.matching import efficient_assignment
from tests.helpers import SMALL, finish, make


def idle_share(view):
    return view.vehicles.idle.mean()


class Counter:
    """Serves as a feature, a reward or, with `answer`, an executor or a rebalancer."""

    def __init__(self, answer=None):
        self.calls, self.answer = 0, answer

    def __call__(self, *arguments):
        self.calls += 1
        return self.answer(*arguments) if self.answer else self.calls


@pytest.mark.parametrize("env_id", ["FairRide-v0", "FairRide-Lookahead-v0"])
def test_features_are_appended_by_name_and_change_nothing_else(env_id):
    features = {"idle": f"{__name__}:idle_share", "ago": lambda view: -view.now}
    plain, env = make(env_id, **SMALL), make(env_id, **SMALL, features=features)
    assert env.unwrapped.observation_names == (*plain.unwrapped.observation_names, "idle", "ago")
    assert env.reset(seed=1)[0].tolist() == [*plain.reset(seed=1)[0], 1, -30]
    for period in range(2, 8):
        observation, expected = env.step(0.5)[0], plain.step(0.5)[0]
        idle = np.float32(idle_share(plain.unwrapped.view()))
        assert observation.tolist() == [*expected, idle, -30 * period]
        assert observation in env.observation_space


@pytest.mark.parametrize(
    ("features", "message"),
    [
        ([idle_share], "a dict of names and functions"),
        ({"idle": 3}, "The feature 'idle' must be a function"),
        ({"time_left": idle_share}, "already has an entry 'time_left'"),
        *(
            ({"odd": lambda _, value=value: value}, "feature 'odd' returned .* one finite number")
            for value in (np.nan, -np.inf, 1e39, None, "1", np.ones(2))
        ),
    ],
)
def test_a_bad_feature_is_explained(features, message):
    with pytest.raises(InputError, match=message):
        make(**SMALL, features=features).reset(seed=0)


def test_a_vector_env_calls_features_in_one_thread():
    main = threading.get_ident()
    features = {"in_main": lambda _: threading.get_ident() == main}
    envs = gym.make_vec("FairRide-v0", 8, n_periods=1, features=features)
    envs.reset(seed=0)
    for _ in range(10):
        assert envs.step(np.zeros((8, 1)))[0][:, 25].tolist() == [1] * 8


def test_the_users_functions_are_listed_and_replaced_by_name():
    config = Config(executor="welfare", reward=max, features={"a.b": min, "c": len})
    assert config.functions == {"reward": max, "features.a.b": min, "features.c": len}
    changed = config.with_functions({"features.a.b": abs, "reward": sum})
    assert changed == Config(executor="welfare", reward=sum, features={"a.b": abs, "c": len})
    assert config.features == {"a.b": min, "c": len}


def test_a_copy_of_an_env_has_its_own_functions_and_shares_the_city():
    env = FairRideEnv(
        **SMALL,
        traffic=1.2,
        executor=Counter(lambda instance, _: efficient_assignment(instance)),
        rebalancing=Counter(lambda _: None),
        reward=Counter(),
        features={"calls": Counter()},
    )
    env.reset(seed=0)
    env.step(0)
    twin = copy.deepcopy(env)
    finish(twin)
    twin.reset(seed=1)
    twin.step(0)
    assert [each.calls for each in env.config.functions.values()] == [1, 1, 1, 2]
    assert [each.calls for each in twin.config.functions.values()] == [21, 20, 21, 23]
    assert twin.scenario.config is twin.config
    assert twin.scenario.network is env.scenario.network


def test_a_function_that_cannot_be_copied_is_shared_with_a_warning():
    reward = Counter()
    reward.lock = threading.Lock()
    env = FairRideEnv(**SMALL, reward=reward)
    with pytest.warns(FairRideWarning, match="reward cannot be copied"):
        assert copy.deepcopy(env).config.reward is reward


@pytest.mark.parametrize(
    ("settings", "action"),
    [
        ({}, np.zeros(500)),
        ({"n_areas": 4}, ["left"] * 500),
        ({"reward": lambda before, after: np.zeros(500)}, 0.5),
        ({"features": {"many": lambda view: np.zeros(500)}}, 0.5),
        ({"log_off": lambda view: np.zeros(500)}, 0.5),
    ],
)
def test_an_error_does_not_list_hundreds_of_numbers(settings, action):
    def first_step():
        env = FairRideEnv(**SMALL, **settings)
        env.reset(seed=0)
        env.step(action)

    with pytest.raises(InputError) as refusal:
        first_step()
    assert len(str(refusal.value)) < 250
