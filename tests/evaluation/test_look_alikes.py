"""Settings and functions that look the same, and are not, are never swapped in silence."""

import functools
import warnings

import numpy as np
import pytest

from fairride_agents import (
    FloorRule,
    Variant,
    evaluate,
    learn_values,
    load_controller,
    protocol,
    train_ppo,
)
from fairride_agents.cli import main
from fairride_agents.evaluation.record import read_plan
from fairride_gym import FairRideEnv, FairRideWarning, InputError
from fairride_gym.data import RoadNetwork
from fairride_gym.matching import efficient_assignment
from tests.helpers import SMALL, finish, make

QUICK = {"episodes": 2, "baselines": False}
TINY = {"n_periods": 4, "n_vehicles": 20, "demand_scale": 0.1, "min_nearby_share": 0}
FEATURES = {"one": lambda view: 1.0, "clock": lambda view: view.now / 1000}
REVERSED = dict(reversed(FEATURES.items()))


class Rationing:
    def __init__(self, most):
        self.most, self.calls, self.label = most, 0, str(id(self))

    def __call__(self, instance, lam):
        self.calls += 1
        request_of = efficient_assignment(instance).request_of
        return np.where(request_of < self.most, request_of, -1)


def half(observation):
    return 0.5


def street(seconds):
    ends = [0, 1, 1, 2], [1, 0, 2, 1]
    return RoadNetwork(
        [0, 1, 2], [[0, 0], [5000, 0], [9999, 0]], *ends, [seconds] * 4, geographic=False
    )


@pytest.fixture
def ppo():
    return functools.partial(pytest.importorskip("stable_baselines3").PPO, "MlpPolicy")


def test_the_same_features_in_another_order_are_another_observation():
    orders = {"clock last": FEATURES, "one last": REVERSED}
    policies = {name: Variant(lambda o: o[-1], features=each) for name, each in orders.items()}
    played = evaluate(policies, **QUICK, **TINY).episodes
    assert played["clock last"][0].lambdas[0] < played["one last"][0].lambdas[0] == 1


def test_a_run_does_not_resume_with_a_look_alike(ppo, tmp_path):
    def settings():
        return {"features": FEATURES, "executor": Rationing(5), "network": street(600)}

    train_ppo(steps=1, out=tmp_path, **settings(), **TINY)
    (used := Rationing(5)).calls = 9
    train_ppo(out=tmp_path, resume=True, **settings() | {"executor": used})
    others = {"features": REVERSED, "executor": Rationing(1), "network": street(900)}
    for name, other in others.items():
        with pytest.raises(InputError, match=f"another (definition of )?{name}"):
            train_ppo(out=tmp_path, resume=True, **settings() | {name: other})


@pytest.mark.parametrize(
    ("name", "new"),
    [("executor", Rationing), ("executor", lambda n: Rationing(n).__call__), ("network", street)],
)
def test_a_model_that_plays_with_anothers_look_alike_is_warned_of(ppo, name, new):
    first, same, other = (ppo(make(**TINY, **{name: new(n)})) for n in (600, 600, 900))
    assert evaluate({"a": first, "b": same}, **QUICK).cautions == ()
    with pytest.warns(FairRideWarning, match=f"b was trained with .*{name}"):
        evaluate({"a": first, "b": other}, **QUICK)


def test_a_model_that_plays_without_its_subclass_is_warned_of(ppo):
    class Mirrored(FairRideEnv):
        def step(self, action):
            return super().step(1 - action)

    with pytest.warns(FairRideWarning, match="trained in Mirrored"):
        evaluate(ppo(Mirrored(**TINY)), **QUICK)


def test_a_decorated_function_is_not_repeated_as_the_bare_one(tmp_path, capsys):
    doubled = functools.wraps(half)(lambda observation: 2 * half(observation))
    folder = evaluate(doubled, **QUICK, **TINY).save(tmp_path / "first")
    assert main(["evaluate", f"--repeat={folder}", f"--out={tmp_path}/again", "--workers=1"]) == 1
    assert "was not stored" in capsys.readouterr().err


def test_a_rule_reads_the_forecast_that_its_variant_asks_for():
    ahead, settings = {"lookahead": True, "fairness_in": "forecast"}, SMALL | {"n_vehicles": 60}
    policies = {"it": Variant(FloorRule(100), **ahead)}
    played = evaluate(policies, **QUICK, **settings).episodes["it"][0]
    env = make(observation="relative", **ahead, **settings)
    steps = finish(env, FloorRule(100), env.reset(seed=protocol.TEST_SEEDS)[0])
    assert played.lambdas.tolist() == [step[4]["lambda"] for step in steps]


def test_a_policy_that_reads_an_env_other_than_the_one_played_is_warned_of():
    (env := make(**TINY)).reset(seed=0)
    policies = {
        "coin": lambda _: env.action_space.sample(),
        "stale": lambda _: env.unwrapped.view().now / 1000,
    }
    with pytest.warns(FairRideWarning, match="stale reads an env of your own"):
        assert len(evaluate(policies, **QUICK, **TINY).cautions) == 1


def test_values_are_learned_with_a_fresh_rebalancer_in_each_episode():
    calls = []

    def rebalance(view):
        calls.append(0)
        assert len(calls) <= TINY["n_periods"]
        return [], []

    learn_values(episodes=3, rebalancing=rebalance, **TINY)
    assert calls == []


@pytest.mark.filterwarnings("ignore:.*(lay far outside|was trained with)")
def test_every_training_seed_is_checked_for_the_test_cities():
    runs = [load_controller("pretrained", "FairRide-Cities-v0") for _ in range(2)]
    runs[1].training["settings"]["city"] = 40
    with pytest.warns(FairRideWarning, match="test cities are not held out"):
        evaluate({"mine": runs}, episodes=1, baselines=False, n_periods=4, demand_scale=0.1)


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("trips.csv", "01 17:01:07", "01 17:01:37"),
        ("street/edges.csv", "1,0,60", "1,0,90"),
        ("traffic.csv", "17,1", "17,2"),
    ],
)
def test_other_data_under_the_same_path_are_warned_of(
    ppo, two_way_street, tmp_path, file, old, new
):
    traffic, run = tmp_path / "traffic.csv", tmp_path / "run"
    traffic.write_text("hour,factor\n" + "".join(f"{hour},1\n" for hour in range(24)))
    train_ppo(steps=1, out=run, traffic=traffic, **two_way_street)
    saved = evaluate(1, traffic=traffic, **QUICK, **two_way_street).save(tmp_path / "first")
    again = (lambda: train_ppo(out=run, resume=True), lambda: read_plan(saved, trusted=False))
    for repeat in again:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "The episodes have changed")
            repeat()
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    for repeat in again:
        with pytest.warns(FairRideWarning, match="The episodes have changed"):
            repeat()
