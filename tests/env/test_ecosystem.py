import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from tests.helpers import SCALAR_IDS, SMALL, finish, make

ENV = "fairride_gym:FairRide-v0"


@pytest.mark.parametrize("env_id", [*SCALAR_IDS, "FairRide-Lookahead-v0", "FairRide-Spatial-v0"])
@pytest.mark.filterwarnings("error::UserWarning")
def test_both_env_checkers_pass_without_a_display(env_id, monkeypatch):
    if "Spatial" not in env_id:  # λ runs from 0 to 1
        warnings.filterwarnings("ignore", ".*symmetric and normalized")
    for variable in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(variable, raising=False)
    check_env(make(env_id).unwrapped)
    pytest.importorskip("stable_baselines3.common.env_checker").check_env(make(env_id))


def returns_alone(seeds):
    env, totals = make(**SMALL), []
    for seed in seeds:
        env.reset(seed=seed)
        totals.append(sum(reward for _, reward, *_ in finish(env)))
    return totals


@pytest.mark.parametrize("context", [None, "spawn", "fork"])
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_vector_envs_equal_single_ones(context):
    mode = {"vectorization_mode": "async", "vector_kwargs": {"context": context}} if context else {}
    envs = gym.make_vec(ENV, 2, **mode, **SMALL)
    envs.reset(seed=10)
    steps = [envs.step(np.ones((2, 1), np.float32)) for _ in range(SMALL["n_periods"] + 1)]
    envs.close()
    assert sum(rewards for _, rewards, *_ in steps) == pytest.approx(returns_alone([10, 11]))
    assert steps[-2][4]["summary"]["welfare"] / 100 == pytest.approx(returns_alone([10, 11]))


@pytest.mark.parametrize("kind", ["DummyVecEnv", "SubprocVecEnv"])
def test_sb3_vector_envs_equal_single_ones(kind):
    vec_env = pytest.importorskip("stable_baselines3.common.vec_env")
    from stable_baselines3.common.env_util import make_vec_env

    envs = make_vec_env(ENV, 2, seed=10, env_kwargs=SMALL, vec_env_cls=getattr(vec_env, kind))
    envs.reset()
    total = sum(envs.step(np.ones((2, 1)))[1] for _ in range(SMALL["n_periods"]))
    envs.close()
    assert total == pytest.approx(returns_alone([10, 11]), rel=1e-5)


def test_plain_ppo_trains_from_the_id():
    import fairride_gym  # noqa: F401

    model = pytest.importorskip("stable_baselines3").PPO("MlpPolicy", "FairRide-v0", n_steps=256)
    model.learn(256)
    assert [episode["l"] for episode in model.ep_info_buffer] == [240]
