import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from fairride_gym import FlatInfo
from tests.helpers import SCALAR_IDS, SMALL, finish, make, run_python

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


def test_torchrls_offer_of_frameskip_is_declined_in_the_words_that_it_knows():
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
        make(frameskip=1)


@pytest.mark.parametrize("periods_per_step", [1, 3])
def test_a_truncated_episode_carries_its_summary(periods_per_step):
    first = make(**SMALL, max_episode_steps=3, periods_per_step=periods_per_step)
    for env in (first, gym.make(first.spec)):
        env.reset(seed=0)
        steps = [env.step(1) for _ in range(3)]
        assert [(step[3], "summary" in step[4]) for step in steps] == [(0, 0), (0, 0), (1, 1)]
        assert steps[-1][4]["summary"] == env.unwrapped.summary()


@pytest.mark.parametrize("limit", [5, 50])
def test_flat_info_has_the_same_numpy_numbers_throughout(two_way_street, limit):
    plain, options = make(**two_way_street), {"date": "2020-01-02", "minari_autoseed": False}
    env = FlatInfo(gym.wrappers.TimeLimit(make(**two_way_street), limit))
    first, _ = env.reset(seed=0, options=options)[1], plain.reset(seed=0, options=options)
    for _ in range(min(limit, 20) - 1):
        info, expected = env.step(1)[4], plain.step(1)[4]
        assert info == first | expected
    last, _ = env.step(1)[4], plain.step(1)
    assert (first["date"], first["summary_welfare"]) == (20200102, 0)
    assert last["summary_welfare"] == plain.unwrapped.summary()["welfare"] > 0
    kinds = [{key: value.dtype for key, value in each.items()} for each in (first, info, last)]
    assert kinds[0] == kinds[1] == kinds[2]


@pytest.mark.parametrize(
    ("library", "example", "resets"),  # TorchRL spends an episode on setting the seed
    [("torchrl", "torchrl_rollout.py", [0, None]), ("minari", "minari_dataset.py", [0])],
)
def test_the_examples_of_other_libraries_play_an_episode(library, example, resets, tmp_path):
    pytest.importorskip(library)
    printed = run_python(Path(__file__).parents[2] / "examples" / example, cwd=tmp_path).stdout
    env = make()
    for seed in resets:
        env.reset(seed=seed)
    assert f"240 steps, welfare {finish(env)[-1][4]['summary']['welfare']:.0f}" in printed


def test_flat_info_shares_no_key_with_an_observation_of_options():
    env = FlatInfo(make("FairRide-Dispatch-v0", city=33, n_periods=2))
    observation, first = env.reset(seed=0)
    info = env.step(np.zeros(env.action_space.shape))[4]
    assert first.keys() == info.keys()
    assert info["city_number"] == 33
    assert not info.keys() & observation.keys()
