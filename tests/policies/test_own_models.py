"""Users' Stable-Baselines3 models score as in a hand-written loop, or are refused with the cure."""

import copy
import json
import zipfile

import numpy as np
import pytest
from gymnasium import wrappers

from fairride_agents import Variant, Wrapped, evaluate, protocol
from fairride_agents.benchmarking import ENV, TASKS
from fairride_agents.cli import main
from fairride_gym import FairRideWarning, InputError
from tests.helpers import SMALL, make

sb3 = pytest.importorskip("stable_baselines3")
vec = pytest.importorskip("stable_baselines3.common.vec_env")

SEEDS = [protocol.TEST_SEEDS, protocol.TEST_SEEDS + 1]
DAYS = SMALL | {"executor": "welfare"}  # under which every change of λ shows in the earnings
WRAPS = {
    "rescale": lambda env: wrappers.RescaleAction(env, np.float32(-1), np.float32(1)),
    "discretize": lambda env: wrappers.DiscretizeAction(env, 5),
    "normalize": wrappers.NormalizeObservation,
    "stack": lambda env: wrappers.FrameStackObservation(env, 3),
}
# SAC has only continuous actions, and DQN only discrete ones.
CASES = [(a, w) for a in ("PPO", "SAC", "DQN") for w in WRAPS if (a, w) != ("SAC", "discretize")]


def wrap_for(algorithm, name=None):
    names = dict.fromkeys([name, "discretize" if algorithm == "DQN" else None])

    def wrap(env):
        for each in filter(None, names):
            env = WRAPS[each](env)
        return env

    return wrap


def trained(algorithm, env):
    """A few steps, then weights at random, so that the action depends on what the model sees."""
    brief = {"n_steps": 64, "n_epochs": 1} if algorithm == "PPO" else {"buffer_size": 100}
    model = getattr(sb3, algorithm)("MlpPolicy", env, seed=0, **brief).learn(64)
    vector = model.policy.parameters_to_vector()
    model.policy.load_from_vector(np.random.default_rng(3).normal(0, 0.08, len(vector)))
    if algorithm == "PPO" and hasattr(model.action_space, "low"):
        model.policy.action_net.bias.data[:] = float(model.action_space.high[0]) - 0.5
    return model


def by_hand(model, env, normalise=lambda observation: observation):
    """Each test day's λs and welfare, in one list. A loaded network may differ in a last bit."""
    numbers = []
    for seed in SEEDS:
        observation, state = env.reset(seed=seed)[0], None
        for step in range(DAYS["n_periods"]):
            memory = {"state": state, "episode_start": np.array([step == 0])}
            action, state = model.predict(normalise(observation), deterministic=True, **memory)
            observation, *_, info = env.step(action)
            numbers.append(info["lambda"])
        numbers.append(info["summary"]["welfare"])
    return pytest.approx(numbers, abs=1e-5)


def scored(policy, workers=1, **settings):
    result = evaluate({"mine": policy}, episodes=2, baselines=False, workers=workers, **settings)
    return [n for day in result.episodes["mine"] for n in (*day.lambdas, day.summary["welfare"])]


@pytest.mark.parametrize(("algorithm", "wrapper"), CASES)
def test_a_model_behind_a_wrapper(algorithm, wrapper, tmp_path):
    wrap = wrap_for(algorithm, wrapper)
    env = wrap(make(**DAYS))
    model = trained(algorithm, env)
    frozen = copy.deepcopy(env)
    if wrapper == "normalize":
        frozen.set_wrapper_attr("update_running_mean", False)
    expected = by_hand(model, frozen)
    assert scored(Wrapped(model, wrap), **DAYS) == expected
    with pytest.raises(InputError, match="Wrapped"):
        scored(model, **DAYS)

    model.save(tmp_path / "model.zip")
    loaded = type(model).load(tmp_path / "model.zip")
    with pytest.raises(InputError, match="Wrapped"):
        scored(loaded, **DAYS)
    if wrapper == "normalize":
        with pytest.raises(InputError, match="statistics of its training"):
            scored(Wrapped(loaded, wrap), **DAYS)
    assert scored(Wrapped(loaded, wrap, trained_env=env), **DAYS) == expected


@pytest.mark.parametrize("algorithm", ["PPO", "SAC", "DQN"])
def test_a_model_behind_vec_normalize(algorithm, tmp_path):
    wrap = wrap_for(algorithm)
    normaliser = vec.VecNormalize(vec.DummyVecEnv([lambda: wrap(make(**DAYS))]))
    model = trained(algorithm, normaliser)
    expected = by_hand(model, wrap(make(**DAYS)), normaliser.normalize_obs)
    assert expected != by_hand(model, wrap(make(**DAYS))).expected
    assert scored(Wrapped(model, wrap), **DAYS) == expected

    model.save(tmp_path / "model.zip")
    normaliser.save(tmp_path / "statistics")
    plain = vec.DummyVecEnv([lambda: wrap(make(**DAYS))])
    both = type(model).load(
        tmp_path / "model.zip", vec.VecNormalize.load(tmp_path / "statistics", plain)
    )
    assert scored(Wrapped(both, wrap), **DAYS) == expected
    for env in (None, vec.VecNormalize(plain)):
        with pytest.raises(InputError, match=r"VecNormalize\.load"):
            scored(Wrapped(type(model).load(tmp_path / "model.zip", env), wrap), **DAYS)


def test_a_wrap_with_other_arguments_than_in_training_is_warned_of():
    model = trained("PPO", wrappers.TransformAction(make(**DAYS), lambda a: 1 - a, None))
    with pytest.warns(FairRideWarning, match="check their arguments"):
        scored(Wrapped(model, lambda env: wrappers.TransformAction(env, abs, None)), **DAYS)


def test_a_wrapper_of_vector_envs_is_refused():
    model = trained("PPO", vec.VecFrameStack(vec.DummyVecEnv([lambda: make(**DAYS)]), 2))
    with pytest.raises(InputError, match="FrameStackObservation"):
        scored(model, **DAYS)


def test_a_wrapper_that_cuts_the_day_short_is_refused():
    with pytest.raises(InputError, match="another time than the env"):
        scored(Wrapped(lambda _: 1.0, lambda env: wrappers.TimeLimit(env, 5)), **DAYS)


def test_a_function_that_means_another_range_is_warned_of():
    with pytest.warns(FairRideWarning, match="100.00% of the actions of mine lay outside"):
        scored(lambda _: -0.2, **DAYS)


def test_a_recurrent_model_has_its_own_state_in_each_episode():
    recurrent = pytest.importorskip("sb3_contrib").RecurrentPPO
    small = {"lstm_hidden_size": 8, "net_arch": [8], "ortho_init": False}
    model = recurrent("MlpLstmPolicy", make(**DAYS), seed=0, policy_kwargs=small)
    model.policy.action_net.bias.data[:] = 0.6
    expected = by_hand(model, make(**DAYS))
    assert scored(model, 1, **DAYS) == scored(model, 2, **DAYS) == expected
    forgetful = scored(lambda seen: model.predict(seen, deterministic=True)[0], **DAYS)
    assert forgetful != expected


def test_the_command_loads_a_model_only_if_it_is_trusted(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    model = trained("SAC", make(n_periods=20))
    model.save("model.zip")
    command = "evaluate --controller model.zip --set n_periods=20 --episodes 2 --workers 1"
    assert main([*command.split(), "--no-baselines"]) == 1
    assert "add --trust" in capsys.readouterr().err
    assert main([*command.split(), "--no-baselines", "--trust"]) == 0
    welfare = np.mean(by_hand(model, make(n_periods=20)).expected[20::21])
    assert f" {welfare:,.1f} |" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore::fairride_gym.FairRideWarning")
@pytest.mark.parametrize("task", ["ordinary", "slow"])  # traffic lengthens the observation
def test_the_advice_for_a_model_of_the_absolute_observation_works(task, tmp_path):
    trained("PPO", make(**DAYS)).save(tmp_path / "model.zip")
    model = sb3.PPO.load(tmp_path / "model.zip")
    settings = TASKS[task] | {"n_periods": DAYS["n_periods"]}
    with pytest.raises(InputError, match=r'Variant\(model, observation="absolute"\), or add --set'):
        scored(model, env=ENV, **settings)
    env = make(ENV, observation="absolute", **settings)
    expected = by_hand(model, env, lambda observation: observation[:25])
    assert scored(Variant(model, observation="absolute"), env=ENV, **settings) == expected


@pytest.mark.parametrize("module", ["sbx.sac.policies", "sbx.ppo.policies", "other.sac.policies"])
def test_a_model_of_another_library_is_refused_with_the_cure(module, tmp_path, capsys):
    with zipfile.ZipFile(tmp_path / "model.zip", "w") as archive:
        archive.writestr("data", json.dumps({"policy_class": {"__module__": module}}))
    assert main(["evaluate", f"--controller={tmp_path / 'model.zip'}", "--trust"]) == 1
    assert "give --controller module:model" in capsys.readouterr().err
