import json
import shutil

import numpy as np
import pytest

from fairride_agents import FixedLambda, FloorRule, RisingLambda, SwitchingLambda, load_controller
from fairride_agents.policies.controller import PRETRAINED
from fairride_gym import InputError
from tests.helpers import finish, make, run_python


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        (FixedLambda(0.3), [0.3] * 5),
        (RisingLambda(0.5), [0.5, 0.6, 0.7, 0.8, 0.9]),
        (SwitchingLambda(0.4), [0, 0, 1, 1, 1]),
    ],
)
def test_schedules(policy, expected):
    env = make(n_periods=5)
    steps = finish(env, policy, env.reset(seed=0)[0])
    assert [info["lambda"] for *_, info in steps] == pytest.approx(expected)


def test_the_floor_rule_sets_the_threshold_its_gap_under_the_mean():
    env, lambdas = make(n_vehicles=1500, n_periods=100), []
    observation, _ = env.reset(seed=0)
    for _ in range(100):
        floor = env.unwrapped.utilities.mean() - 900
        observation, *_, info = env.step(FloorRule(900)(observation))
        reachable = np.clip(floor, 0, info["batch_optimal_fairness"])
        assert info["threshold"] == pytest.approx(reachable, abs=0.01)
        lambdas.append(info["lambda"])
    assert any(0 < lam < 1 for lam in lambdas)


def test_loading_needs_no_torch_and_unpickles_nothing():
    script = """
import pickle, sys, fairride_agents
pickle.load = pickle.loads = pickle.Unpickler = None
fairride_agents.load_controller("pretrained")([0.5] * 25)
print({"torch", "stable_baselines3", "matplotlib"} & set(sys.modules))
"""
    assert run_python("-c", script).stdout == "set()\n"


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(PRETRAINED, tmp_path / "controller")


def test_saving_keeps_the_controller_and_its_start(tmp_path):
    original = load_controller("pretrained")
    original.start.save(tmp_path)
    original.save(tmp_path)
    loaded, env = load_controller(tmp_path), make(n_periods=80)
    for observation, *_ in finish(env, original, env.reset(seed=0)[0]):
        assert loaded(observation) == original(observation)
        assert loaded.start(observation) == original.start(observation)
    assert len(list(tmp_path.glob("*.npz"))) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"observation_names": ["weather"]}, "it needs weather; it has not seen time_left"),
        ({"format_version": 99}, "Upgrade FairRide"),
        ({"weights": "missing.npz"}, "damaged"),
        ({"steering": {}}, "damaged"),
    ],
)
def test_a_controller_that_does_not_fit_is_explained(stored, change, message):
    path = stored / "controller.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=message):
        load_controller(stored)


def test_pickled_weights_are_refused(stored):
    (path,) = stored.glob("*.npz")
    np.savez(path, inputs_0_weights=np.array([{}], dtype=object))
    with pytest.raises(InputError, match="allow_pickle=False"):
        load_controller(stored)


def test_an_observation_of_another_shape_is_explained():
    with pytest.raises(InputError, match="25 numbers"):
        load_controller("pretrained")(np.zeros((2, 25)))
