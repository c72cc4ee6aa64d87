"""The threaded vector env equals the same envs stepped one by one."""

import multiprocessing
import threading

import gymnasium as gym
import numpy as np
import pytest

from fairride_gym import InputError
from fairride_gym.matching import efficient_assignment
from fairride_gym.vector_env import FairRideVectorEnv
from tests.helpers import SMALL, run_python

ENV = "fairride_gym:FairRide-v0"


def history(envs, n_steps=45):
    """Across two ends of episodes, and a reset of only some, which puts them out of step."""
    envs.action_space.seed(0)
    results = [envs.reset(seed=3)]
    for step in range(n_steps):
        results.append(envs.step(envs.action_space.sample()))
        if step == 25:
            results.append(envs.reset(options={"reset_mask": np.arange(envs.num_envs) == 1}))
    return results


@pytest.mark.parametrize("kind", ["", "Pool-", "Lookahead-", "Spatial-"])
def test_it_equals_gymnasiums_own(kind):
    env_id = f"fairride_gym:FairRide-{kind}v0"
    ours = gym.make_vec(env_id, 5, threads=3, **SMALL)
    assert isinstance(ours, FairRideVectorEnv)
    found, expected = history(ours), history(gym.make_vec(env_id, 5, "sync", **SMALL))
    np.testing.assert_equal(found, expected)
    assert repr(found[1]) == repr(expected[1])  # the types too


def test_programs_that_pass_wrappers_or_vector_kwargs_keep_working():
    stacked = gym.make_vec(
        ENV, 2, wrappers=[lambda env: gym.wrappers.FrameStackObservation(env, 3)], **SMALL
    )
    assert stacked.reset(seed=0)[0].shape == (2, 3, 25)
    assert not gym.make_vec(ENV, 2, vector_kwargs={"copy": False}, **SMALL).copy


def test_programs_that_pass_the_keywords_of_make_or_a_spec_keep_working():
    by_keyword = gym.make_vec(ENV, 2, max_episode_steps=1, disable_env_checker=True, **SMALL)
    by_spec = gym.make_vec(gym.make(ENV, max_episode_steps=1, **SMALL).spec, 2)
    for envs in (by_keyword, by_spec):
        envs.reset(seed=0)
        assert envs.step(np.ones((2, 1), np.float32))[3].all()
    wrapped = gym.wrappers.FrameStackObservation(gym.make(ENV, **SMALL), 3)
    assert gym.make_vec(wrapped.spec, 2).reset(seed=0)[0].shape == (2, 3, 25)


def test_each_env_has_a_spec_that_makes_it_again():
    envs = gym.make_vec(ENV, 2, threads=2, **SMALL)
    assert gym.make(envs.get_attr("spec")[1]).unwrapped.config == envs.envs[1].config


def test_one_envs_error_leaves_the_others_rewards_right():
    rewards = []
    for envs in (gym.make_vec(ENV, 2, threads=1, **SMALL), gym.make_vec(ENV, 2, "sync", **SMALL)):
        envs.reset(seed=0)
        envs.step(np.ones((2, 1), np.float32))
        with pytest.raises(InputError):
            envs.step(np.float32([[1], [np.nan]]))
        rewards.append(envs.step(np.ones((2, 1), np.float32))[1].tolist())
    assert rewards[0] == rewards[1]


class Flaky:
    """One feature for all sub-envs, whose fifth answer is refused."""

    calls = 0

    def __call__(self, _):
        self.calls += 1
        return np.nan if self.calls == 5 else 0

    def __deepcopy__(self, memo):
        return self


@pytest.mark.parametrize("culprit", ["action", "feature"])
def test_one_envs_error_on_the_last_step_does_not_hide_the_others_end(culprit):
    own = {"features": {"flaky": Flaky()}} if culprit == "feature" else {}
    envs, sound = (gym.make_vec(ENV, 3, threads=1, n_periods=1, **each) for each in (own, {}))
    envs.reset(seed=0), sound.reset(seed=0)
    with pytest.raises(InputError):
        envs.step([1, np.nan if culprit == "action" else 1, 1])
    np.testing.assert_equal(envs.step([1, 1, 1])[1:], sound.step([1, 1, 1])[1:])
    assert not envs.step([1, 1, 1])[2].any()


def test_a_users_own_function_stays_on_one_thread():
    main = threading.get_ident()

    def executor(instance, lam):
        assert threading.get_ident() == main
        return efficient_assignment(instance)

    history(gym.make_vec(ENV, 4, executor=executor, **SMALL))


@pytest.mark.parametrize(
    ("actions", "message"), [([1, 1, 1, np.nan], "NaN"), ([1, 1], "2 actions for 4 envs")]
)
def test_bad_actions_are_refused(actions, message):
    envs = gym.make_vec(ENV, 4, threads=4, **SMALL)
    envs.reset(seed=0)
    with pytest.raises(InputError, match=message):
        envs.step(actions)


CHILDREN = f"""
import multiprocessing, sys, gymnasium as gym

def rewards(envs):
    print(sum(envs.step([1.0] * 4)[1] for _ in range(5)).tolist(), flush=True)

if __name__ == "__main__":
    envs = gym.make_vec("{ENV}", 4, threads=2, **{SMALL})
    envs.reset(seed=0)
    envs.step([1.0] * 4)  # so that the parent has threads
    for method in sys.argv[1:]:
        child = multiprocessing.get_context(method).Process(target=rewards, args=(envs,))
        child.start()
        child.join()
    rewards(envs)
"""


def test_it_plays_on_in_forked_and_spawned_children(tmp_path):
    methods = {"fork", "spawn"} & set(multiprocessing.get_all_start_methods())
    (tmp_path / "children.py").write_text(CHILDREN)
    printed = run_python(tmp_path / "children.py", *methods, timeout=120).stdout.splitlines()
    assert printed == [printed[-1]] * (len(methods) + 1)
