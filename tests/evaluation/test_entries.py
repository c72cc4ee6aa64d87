"""Each policy is played as it was trained, and every episode starts from the same state."""

import json
import random
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

from fairride_agents import (
    FloorRule,
    RisingLambda,
    Variant,
    Wrapped,
    evaluate,
    load_controller,
    protocol,
    train_ppo,
)
from fairride_agents.cli import main
from fairride_gym import FairRideEnv, FairRideWarning, InputError
from fairride_gym.matching import efficient_assignment
from tests.helpers import SMALL, finish, make, run_python, summary

QUICK = {"episodes": 3, "baselines": False}
SEEDS = [protocol.TEST_SEEDS + number for number in range(3)]
TINY = {"n_periods": 6, "n_vehicles": 40, "demand_scale": 0.1, "min_nearby_share": 0}


class Tiring:
    """An executor that serves nobody after its tenth batch."""

    calls = 0

    def __call__(self, instance, lam):
        self.calls += 1
        request_of = efficient_assignment(instance).request_of
        return request_of if self.calls <= 10 else np.full_like(request_of, -1)


def rebalances_once():
    calls = []

    def rebalance(view):
        calls.append(0)
        idle = np.flatnonzero(view.vehicles.idle)[: 50 * (len(calls) == 2)]
        return idle, np.resize(view.vehicles.node[:1], len(idle))

    return rebalance


def idle_share(view):
    return view.vehicles.idle.mean()


@pytest.mark.parametrize("workers", [1, 2])
def test_an_executor_or_rebalancer_with_memory_starts_afresh(workers):
    makers = {"executor": Tiring, "rebalancing": rebalances_once}
    policies = {name: Variant(1, **{name: new()}) for name, new in makers.items()}
    result = evaluate(policies, workers=workers, **QUICK, **SMALL)
    for name, new in makers.items():
        by_hand = [summary(make(**SMALL, **{name: new()}), 1.0, seed) for seed in SEEDS]
        assert [episode.summary for episode in result.episodes[name]] == by_hand
    assert result.values("rebalancing", "mean_rebalancing").all()


def test_a_shared_executor_starts_afresh_and_the_callers_is_untouched():
    result = evaluate(1, executor=(mine := Tiring()), **QUICK, **SMALL)
    by_hand = [summary(make(**SMALL, executor=Tiring()), 1.0, seed)["welfare"] for seed in SEEDS]
    assert (result.values("λ = 1").tolist(), mine.calls) == (by_hand, 0)


def test_a_policy_and_its_executor_go_on_sharing_their_state():
    executor = Tiring()
    policy = Variant(lambda _: executor.calls / 20, executor=executor)
    played = evaluate({"mine": policy}, **QUICK, **SMALL).episodes["mine"]
    assert played[2].lambdas.tolist() == [step / 20 for step in range(20)]


def coins():
    env, modern, plain = make(**SMALL), np.random.default_rng(1), random.Random(1)
    legacy, draw = np.random.RandomState(1), random.random
    env.action_space.seed(1)
    policies = {
        "space": lambda _: env.action_space.sample(),
        "modern": lambda _: modern.random(),
        "legacy": lambda _: legacy.rand(),
        "plain": lambda _: plain.random(),
        "global": lambda _: draw(),
    }
    if torch := sys.modules.get("torch"):
        generator = torch.Generator().manual_seed(1)
        policies["torch"] = lambda _: torch.rand(1, generator=generator).item()
    return policies


def test_a_policys_own_generator_gives_other_numbers_in_each_episode_and_the_same_again():
    first, again = (evaluate(coins(), **QUICK, **SMALL) for _ in range(2))
    for name, episodes in first.episodes.items():
        assert len({episode.lambdas[0] for episode in episodes}) == 3, name
        assert episodes[2].lambdas.tolist() == again.episodes[name][2].lambdas.tolist(), name
    assert first.cautions == ()


def test_coins_of_other_seeds_are_independent_and_a_read_only_table_is_not_copied():
    table = np.ones(5)
    table.flags.writeable = False
    address = table.ctypes.data

    def coin(rng):
        return lambda _: rng.random() * (table.ctypes.data == address)

    result = evaluate({n: coin(np.random.default_rng(n)) for n in (1, 2)}, **QUICK, **SMALL)
    assert len({episode.lambdas[0] for each in result.episodes.values() for episode in each}) == 6


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    pytest.importorskip("stable_baselines3")
    folder = tmp_path_factory.mktemp("run")
    train_ppo(steps=1, out=folder, **TINY)
    return load_controller(folder)


@pytest.mark.parametrize("dress", [Variant, lambda policy: Wrapped(policy, lambda env: env)])
def test_a_dressed_controller_keeps_the_settings_of_its_training(trained, dress):
    result = evaluate({"mine": dress(trained)}, **QUICK)
    assert result.values("mine").tolist() == evaluate(trained, **QUICK).values("PPO").tolist()
    assert "Settings: n_periods=6, n_vehicles=40, demand_scale=0.1" in str(result)


def test_the_users_training_comes_before_the_shipped_and_disagreement_is_warned_of(trained):
    policies = {"shipped": load_controller("pretrained"), "mine": trained}
    with pytest.warns(FairRideWarning, match="shipped was trained with .*but plays with .*=40"):
        assert set(evaluate(policies, **QUICK).values("mine", "n_vehicles")) == {40}
    assert "but plays with" not in str(evaluate(policies, **QUICK, **TINY))


def test_a_model_plays_with_the_settings_of_its_env():
    ppo = pytest.importorskip("stable_baselines3").PPO
    model = ppo("MlpPolicy", make("FairRide-Paper-v0", **TINY))
    result = evaluate({"mine": model, "fair": Variant(0.4, executor="welfare")}, **QUICK)
    assert (result.task.env_id, result.task.settings) == ("FairRide-Paper-v0", TINY)
    assert "fair plays with: executor='welfare'" in str(result)


class OwnEntryFirst(FairRideEnv):
    def __init__(self, **settings):
        super().__init__(**settings)
        self.observation_names = ("mine", *self.observation_names)
        self.observation_space = gym.spaces.Box(0, 50, (26,))

    def reset(self, **arguments):
        observation, info = super().reset(**arguments)
        return np.insert(observation, 0, 0.25), info

    def step(self, action):
        observation, *rest = super().step(action)
        return np.insert(observation, 0, 0.25), *rest


@pytest.fixture
def subclass():
    gym.register("OwnEntryFirst-v0", OwnEntryFirst)
    yield "OwnEntryFirst-v0"
    del gym.registry["OwnEntryFirst-v0"]


@pytest.mark.parametrize("policy", [RisingLambda(), FloorRule(100), load_controller("pretrained")])
def test_rules_and_controllers_find_their_inputs_by_name(policy, subclass):
    settings = SMALL | {"n_periods": 120, "n_vehicles": 60}
    ours, theirs = (
        evaluate({"it": policy}, env, **QUICK, **settings).episodes["it"][0].lambdas.tolist()
        for env in ("FairRide-v0", subclass)
    )
    assert ours == theirs
    assert len(set(ours)) > 2


def test_a_subclass_trains_on_its_own_observation(subclass, tmp_path):
    pytest.importorskip("stable_baselines3")
    controller = train_ppo(subclass, steps=1, out=tmp_path, **TINY)
    assert len(evaluate(controller, **QUICK).values("PPO")) == 3
    with pytest.raises(InputError, match="needs the observations mine"):
        evaluate(controller, "FairRide-v0", **QUICK)


@pytest.mark.filterwarnings("ignore:.*lay far outside")
def test_each_controller_gets_its_own_features(trained, tmp_path):
    named = train_ppo(steps=100, out=tmp_path / "a", features={"mine": idle_share}, **TINY)
    features = {"mine": lambda view: view.now / 100}
    unnamed = train_ppo(steps=100, out=tmp_path / "b", features=features, **TINY)
    policies = {"none": trained, "named": load_controller(tmp_path / "a"), "unnamed": unnamed}
    result = evaluate(policies, **QUICK)
    for name, own in {"named": {"mine": idle_share}, "unnamed": features}.items():
        env = make(features=own, **TINY)
        steps = finish(env, named if name == "named" else unnamed, env.reset(seed=SEEDS[0])[0])
        assert result.episodes[name][0].lambdas.tolist() == [step[4]["lambda"] for step in steps]
    with pytest.raises(InputError, match="Give features again"):
        evaluate(load_controller(tmp_path / "b"), **QUICK)
    with pytest.warns(FairRideWarning, match="another definition of features.mine"):
        evaluate(load_controller(tmp_path / "b"), features={"mine": idle_share}, **QUICK)


NOTEBOOK = f"""
from fairride_agents import evaluate, load_controller, train_ppo
from fairride_gym import InputError
from fairride_gym.matching import efficient_assignment, fair_assignment

def solve(instance):
    return efficient_assignment(instance)

def executor(instance, lam):
    global calls
    calls += 1
    return solve(instance)

calls = 0
train_ppo(steps=1, out="run", executor=executor, **{TINY})
calls = 5
train_ppo(out="run", resume=True)
print(evaluate(load_controller("run"), workers=2, **{QUICK}).cautions)

def solve(instance):
    return fair_assignment(instance)

print(evaluate(load_controller("run"), **{QUICK}).cautions)
try:
    train_ppo(out="run", resume=True)
except InputError as error:
    print(error)
"""


def test_a_function_in_main_reaches_the_workers_and_is_not_swapped_in_silence(tmp_path):
    pytest.importorskip("stable_baselines3")
    same, evaluated, resumed = run_python("-c", NOTEBOOK, cwd=tmp_path).stdout.splitlines()
    assert "definition" not in same
    assert "another definition of executor" in evaluated
    assert "another definition of executor" in resumed


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("outside", [True, False])
def test_the_statistics_of_a_vector_env_are_accepted(outside):
    inside = [] if outside else [wrappers.NormalizeObservation]
    envs = gym.make_vec("FairRide-v0", 2, wrappers=inside, **SMALL)
    envs = wrappers.vector.NormalizeObservation(envs) if outside else envs
    envs.reset(seed=0)
    for _ in range(10):
        envs.step(np.ones((2, 1), np.float32))
    left = 1 - np.arange(11) / 20  # each env has seen these values of time_left

    policy = Wrapped(lambda seen: seen[0] / 20 + 0.5, wrappers.NormalizeObservation, envs)
    played = evaluate({"mine": policy}, **QUICK).episodes["mine"][2].lambdas
    expected = (1 - np.arange(20) / 20 - left.mean()) / left.std() / 20 + 0.5
    assert played == pytest.approx(expected, abs=1e-3)


def test_a_save_that_was_killed_does_not_block_the_rerun(tmp_path):
    command = ["evaluate", "--controller=1", "--no-baselines", "--episodes=1", "--workers=1"]
    command += ["--set=n_periods=3", f"--out={tmp_path / 'out'}"]
    killed = (
        "import os, fairride_agents, fairride_agents.cli as cli\n"
        f"fairride_agents.Evaluation._write_report = lambda *_: os._exit(0)\ncli.main({command})"
    )
    run_python("-c", killed)
    assert main(command) == 0
    assert json.loads((tmp_path / "out/evaluation.json").read_text("utf-8"))["episodes"] == 1
