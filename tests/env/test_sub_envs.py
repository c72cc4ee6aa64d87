"""A sub-env plays the episodes of a single env, whatever its functions remember or write to."""

import contextlib
import dataclasses
import functools
import threading

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairride_agents import learn_values
from fairride_gym import FairRideWarning
from fairride_gym.matching import weighted_assignment

ENV = "fairride_gym:FairRide-Cities-v0"
TINY = {"city": 33, "n_periods": 6, "n_vehicles": 40}
N_ENVS = 3


class RequestsSeen:
    count = 0

    def __call__(self, view):
        self.count += len(view.requests.id)
        return self.count


def counting_closure():
    count = 0

    def feature(view):
        nonlocal count
        count += len(view.requests.id)
        return count

    return feature


def with_a_default_that_grows():
    def feature(view, seen=[]):  # noqa: B006
        seen.extend(view.requests.id)
        return len(seen)

    return feature


def two_that_share_a_memory():
    offers = []

    def executor(instance, lam, view):
        offers.append(instance.n_edges)
        return weighted_assignment(instance, view.weights - sum(offers) % 200).assignment

    return {"executor": executor, "features": {"offers": lambda view: sum(offers)}}


def scribble(view):
    for array in (view.network.positions, view.network.node_ids, view.areas.of_node):
        with contextlib.suppress(ValueError):
            array[:] = array[::-1].copy()
    return view.network.positions[0, 0]


ENTRIES = {
    "object": lambda: {"features": {"seen": RequestsSeen()}},
    "method": lambda: {"features": {"seen": RequestsSeen().__call__}},
    "closure": lambda: {"features": {"seen": counting_closure()}},
    "partial": lambda: {"features": {"seen": functools.partial(counting_closure())}},
    "default": lambda: {"features": {"seen": with_a_default_that_grows()}},
    "shared memory": two_that_share_a_memory,
    "writes": lambda: {"features": {"scribble": scribble}},
}
VECTOR_ENVS = {
    "ours": lambda **own: gym.make_vec(ENV, N_ENVS, **own),
    "threads": lambda **own: gym.make_vec(ENV, N_ENVS, threads=2, **own),
    "sync": lambda **own: gym.make_vec(ENV, N_ENVS, "sync", **own),
    "by hand": lambda **own: gym.vector.SyncVectorEnv([lambda: gym.make(ENV, **own)] * N_ENVS),
}


def wait_less(env):
    env.unwrapped.config = dataclasses.replace(env.unwrapped.config, max_wait=100)


def alone(env, seed):
    """The observations of two episodes, with the reset between them."""
    seen = [env.reset(seed=seed)[0]]
    seen += [env.step(0.5)[0] for _ in range(TINY["n_periods"])]
    seen.append(env.reset()[0])
    seen += [env.step(0.5)[0] for _ in range(TINY["n_periods"])]
    return seen


def together(envs, seed):
    seen = [envs.reset(seed=seed)[0]]
    seen += [envs.step(np.full((N_ENVS, 1), 0.5))[0] for _ in range(2 * TINY["n_periods"] + 1)]
    return np.swapaxes(seen, 0, 1)


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("kind", VECTOR_ENVS)
@settings(max_examples=2)
@given(seed=st.integers(0, 2**31), changed=st.integers(0, N_ENVS - 1))
def test_a_sub_env_equals_a_single_env(kind, entry, seed, changed):
    envs = VECTOR_ENVS[kind](**TINY, **ENTRIES[entry]())
    singles = [gym.make(ENV, **TINY, **ENTRIES[entry]()) for _ in range(N_ENVS)]
    wait_less(envs.envs[changed])
    wait_less(singles[changed])
    expected = [alone(env, seed + index) for index, env in enumerate(singles)]
    np.testing.assert_array_equal(together(envs, seed), expected)


@pytest.mark.parametrize("kind", ["ours", "sync"])
def test_learned_values_play_alike_in_a_sub_env(kind):
    def own():
        return TINY | learn_values(ENV, episodes=2, **TINY).settings

    expected = [alone(gym.make(ENV, **own()), seed) for seed in range(N_ENVS)]
    np.testing.assert_array_equal(together(VECTOR_ENVS[kind](**own()), 0), expected)


def test_a_config_that_is_assigned_to_all_is_copied_too():
    envs = gym.make_vec(ENV, N_ENVS, **TINY, features={"seen": lambda _: 0})
    config = dataclasses.replace(envs.envs[0].config, features={"seen": RequestsSeen()})
    envs.set_attr("config", config)
    expected = [alone(gym.make(ENV, **TINY, **ENTRIES["object"]()), seed) for seed in range(N_ENVS)]
    np.testing.assert_array_equal(together(envs, 0), expected)


def test_functions_that_were_made_for_each_sub_env_stay_the_users_own():
    features = [RequestsSeen() for _ in range(N_ENVS)]
    makers = [functools.partial(gym.make, ENV, **TINY, features={"seen": f}) for f in features]
    last = together(gym.vector.SyncVectorEnv(makers), 0)[:, -1, -1]
    assert [each.count for each in features] == last.tolist()


def test_stable_baselines_sub_envs_are_apart_too():
    make_vec_env = pytest.importorskip("stable_baselines3.common.env_util").make_vec_env
    envs = make_vec_env(ENV, N_ENVS, seed=0, env_kwargs=TINY | ENTRIES["object"]())
    singles = [gym.make(ENV, **TINY, **ENTRIES["object"]()) for _ in range(N_ENVS)]
    expected = [env.reset(seed=seed)[0] for seed, env in enumerate(singles)]
    np.testing.assert_array_equal(envs.reset(), expected)


def test_what_cannot_be_copied_is_shared_with_a_warning():
    lock = threading.Lock()
    with pytest.warns(FairRideWarning, match="holds a lock that cannot be copied"):
        gym.make_vec(ENV, 2, **TINY, features={"locked": lambda _: lock.locked()})
