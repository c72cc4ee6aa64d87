import dataclasses
import json
import shutil

import numpy as np
import pytest

from fairride_agents import (
    FixedLambda,
    FloorRule,
    LeadRule,
    RisingLambda,
    SwitchingLambda,
    load_controller,
)
from fairride_agents.policies.controller import PRETRAINED
from fairride_gym import FairRideWarning, InputError
from tests.helpers import finish, make, run_python

STEERING = {"quantity": "distances", "centre": [600, 900], "scale": [1, 1]}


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


def test_the_lead_rule_keeps_the_threshold_a_narrowing_lead_above_the_worst_driver():
    env, led = make(n_vehicles=3000, n_periods=100), 0
    observation, _ = env.reset(seed=0)
    for step in range(100):
        earned, lead = env.unwrapped.utilities, 100 + 400 * (1 - step / 100)
        floor = min(earned.mean() - 300, earned.min() + lead)
        observation, *_, info = env.step(LeadRule(gap=300, lead=100, catch_up=400)(observation))
        reachable = np.clip(floor, 0, info["batch_optimal_fairness"])
        assert info["threshold"] == pytest.approx(reachable, abs=0.01)
        led += reachable == earned.min() + lead
    assert led > 5


@pytest.mark.parametrize("rule", [FloorRule(900), LeadRule()])
def test_a_rule_does_not_take_features_for_the_absolute_observation(rule):
    features = {f"mine_{number}": lambda view: 0.5 for number in range(9)}
    env = make("FairRide-Cities-v0", city=33, n_periods=60, features=features)
    observation, _ = env.reset(seed=0)
    for _ in range(60):
        with pytest.raises(InputError, match=r"give the rule observation\[:16\]"):
            rule(observation)
        assert rule(observation[:24]) == rule(observation[:16])
        observation, *_ = env.step(rule(observation[:16]))


@pytest.mark.parametrize("settings", [{"n_vehicles": 5}, {"shifts": "new-york", "n_vehicles": 400}])
def test_a_rule_takes_every_absolute_observation_with_features(settings):
    env = make(n_periods=60, demand_scale=0.05, features={"mine": lambda view: 0.5}, **settings)
    rule = FloorRule(100)
    for observation, *_ in finish(env, rule, env.reset(seed=0)[0]):
        assert rule(observation) == rule(observation[:25])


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
        ({"observation_names": ["weather"]}, "damaged"),
        ({"format_version": 99}, "Upgrade FairRide"),
        ({"weights": "missing.npz"}, "damaged"),
        ({"steering": {}}, "damaged"),
        ({"steering": STEERING | {"centre": [600, np.nan]}}, "not finite"),
        ({"steering": STEERING | {"catch_up": np.inf}}, "not finite"),
        ({"steering": STEERING | {"quantity": "distance"}}, "'distance' is unknown"),
        ({"steering": STEERING | {"quantity": "lambda"}}, "wrong number"),
        ({"steering": {"quantity": "lambda", "centre": [0], "scale": [1]}}, "does not fit"),
        ({"training": None}, "record of training"),
        ({"training": {"env": "FairRide-v0"}}, "record of training"),
    ],
)
def test_a_controller_that_does_not_fit_is_explained(stored, change, message):
    path = stored / "controller.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=message):
        load_controller(stored)


def test_weights_that_were_changed_are_refused(stored):
    (path,) = stored.glob("*.npz")
    with np.load(path) as file:
        arrays = {name: 2 * array for name, array in file.items()}
    np.savez(path, **arrays)
    with pytest.raises(InputError, match="hash"):
        load_controller(stored)


def test_a_failed_save_leaves_no_folder(tmp_path):
    controller = dataclasses.replace(load_controller("pretrained"), training={"no JSON": object()})
    with pytest.raises(TypeError):
        controller.save(tmp_path / "copy")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("rule", [{"executor": "welfare"}, {"pooling": True}, {"lookahead": True}])
def test_other_rules_than_those_of_training_are_warned_of(rule):
    with pytest.warns(FairRideWarning, match=f"trained with {next(iter(rule))}="):
        load_controller(PRETRAINED, env=make(**rule))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["", "Lookahead-", "Pool-", "Spatial-", "Cities-", "Learned-"])
def test_each_id_has_its_own_pretrained_controller(kind):
    env_id = f"FairRide-{kind}v0"
    env = make(env_id, n_periods=10)
    for controller in (load_controller("pretrained", env=given) for given in (env_id, env)):
        assert controller.training["env"] == env_id
        action = np.array(controller(env.reset(seed=0)[0]), np.float32, ndmin=1)
        assert action in env.action_space


def test_pickled_weights_are_refused(stored):
    (path,) = stored.glob("*.npz")
    np.savez(path, inputs_0_weights=np.array([{}], dtype=object))
    with pytest.raises(InputError, match="allow_pickle=False"):
        load_controller(stored)


def test_an_observation_of_another_shape_is_explained():
    with pytest.raises(InputError, match="25 numbers"):
        load_controller("pretrained")(np.zeros((2, 25)))
