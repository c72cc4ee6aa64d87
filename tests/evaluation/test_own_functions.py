"""Users' own functions, env ids and modules, and playing an evaluation again."""

import functools
import json
import threading

import gymnasium as gym
import numpy as np
import pytest

from fairride_agents import LeadRule, Variant, evaluate, load_controller, protocol
from fairride_agents.cli import main
from fairride_gym import FairRideWarning, InputError
from tests.helpers import SMALL, make, summary

QUICK = {"episodes": 4, "baselines": False}
RAMP = [step / 20 for step in range(1, 21)]
MODULE = """
import gymnasium as gym

gym.register("Town-v0", "fairride_gym:FairRideEnv", kwargs={"n_periods": 20, "n_vehicles": 77})
calls = 0

def ramp(observation):
    global calls
    calls += 1
    return min(calls / 20, 1)
"""


class Ramp:
    calls = 0

    def __call__(self, observation):
        self.calls += 1
        return min(self.calls / 20, 1)


def ramp_in_a_closure():
    calls = []
    return lambda observation: calls.append(0) or min(len(calls) / 20, 1)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_policy_with_memory_starts_afresh_in_each_episode(workers):
    counter = functools.partial(lambda count, _: min(next(count) / 20, 1), iter(range(1, 10**6)))
    policies = {"object": Ramp(), "closure": ramp_in_a_closure(), "partial": counter}
    result = evaluate(policies, workers=workers, **QUICK, **SMALL)
    for name in policies:
        assert [day.lambdas.tolist() for day in result.episodes[name]] == [RAMP] * 4


def test_a_policy_that_draws_from_numpys_own_generator_repeats():
    def dice(observation):
        return np.random.random()  # noqa: NPY002

    first, second = (evaluate(dice, **QUICK, **SMALL).episodes["dice"] for _ in range(2))
    assert first[3].lambdas.tolist() == second[3].lambdas.tolist() != first[2].lambdas.tolist()


def test_memory_that_cannot_be_copied_is_warned_of():
    policy = Ramp()
    policy.lock = threading.Lock()
    with pytest.warns(FairRideWarning, match="one episode twice"):
        result = evaluate({"mine": policy}, **QUICK, **SMALL)
    assert "Caution: mine played one episode twice" in str(result)


@pytest.fixture
def own_module(tmp_path, monkeypatch, request):
    """The name of `MODULE`, in the current folder."""
    monkeypatch.chdir(tmp_path)
    name = "mine_" + request.node.originalname
    (tmp_path / f"{name}.py").write_text(MODULE)
    yield name
    gym.registry.pop("Town-v0", None)


def test_the_command_takes_a_users_policy_and_id_and_can_repeat_itself(own_module, tmp_path):
    flags = f"--env {own_module}:Town-v0 --episodes 3 --seed 5 --no-baselines --workers 2"
    policies = f"--controller {own_module}:ramp --controller pretrained --controller lead:500,100"
    assert main(f"evaluate {policies} {flags} --out first".split()) == 0
    env, last_day = make(n_periods=20, n_vehicles=77), protocol.held_out_days((), 3, 5)[-1]
    env.reset(seed=last_day.seed)
    welfare = [env.step(lam) for lam in RAMP][-1][4]["summary"]["welfare"]
    rows = (tmp_path / "first/episodes.csv").read_text("utf-8")
    assert f",{welfare}," in rows.splitlines()[3]

    record = json.loads((tmp_path / "first/evaluation.json").read_text("utf-8"))
    assert (record["seed"], record["episodes"], len(record["policies"])) == (5, 3, 3)
    assert main(["evaluate", "--repeat=first", "--out=second", "--workers=1"]) == 0
    assert (tmp_path / "second/episodes.csv").read_text("utf-8") == rows


def test_what_was_saved_from_python_repeats_or_says_why_not(tmp_path, capsys):
    stored = [load_controller("pretrained"), LeadRule(), Variant(0.4, executor="welfare")]
    first = evaluate(stored, **QUICK, **SMALL).save(tmp_path / "first")
    assert main(["evaluate", f"--repeat={first}", f"--out={tmp_path}/again", "--workers=1"]) == 0
    assert (tmp_path / "again/episodes.csv").read_bytes() == (first / "episodes.csv").read_bytes()
    lost = evaluate(Ramp(), **QUICK, **SMALL).save(tmp_path / "lost")
    assert main(["evaluate", f"--repeat={lost}"]) == 1
    assert "was not stored" in capsys.readouterr().err


def test_an_id_registered_in_this_process_reaches_the_workers(own_module):
    exec(MODULE, {})
    result = evaluate(0.9, "Town-v0", workers=2, **QUICK)
    expected = summary(make(n_periods=20, n_vehicles=77), 0.9, protocol.TEST_SEEDS)
    assert result.episodes["λ = 0.9"][0].summary == expected


def test_a_variant_changes_the_dispatch_and_not_the_day():
    result = evaluate({"paper": 1, "ahead": Variant(1, lookahead=True)}, **QUICK, **SMALL)
    expected = summary(make("FairRide-Lookahead-v0", **SMALL), 1.0, protocol.TEST_SEEDS)
    assert result.episodes["ahead"][0].summary == expected != result.episodes["paper"][0].summary
    with pytest.raises(InputError, match="only the dispatch"):
        Variant(1, n_vehicles=5)


def test_a_function_with_the_wrong_parameters_is_refused_with_the_right_ones():
    def executor(instance, lam, v):
        return [-1] * instance.n_vehicles

    with pytest.raises(InputError, match=r"executor as Variant\(λ, executor="):
        evaluate(executor, episodes=1, baselines=False, **SMALL)
    with pytest.raises(InputError, match="third parameter named view"):
        evaluate(Variant(0, executor=executor), episodes=1, baselines=False, **SMALL)


def test_a_worst_driver_in_debt_is_given_no_share_of_anothers_earnings():
    def roaming(view):
        idle = view.vehicles.id[view.vehicles.idle]
        return idle, view.areas.centre_nodes[(idle + int(view.now)) % 16]

    settings = {"n_vehicles": 3, "n_periods": 20, "demand_scale": 0.5, "charge_rebalancing": True}
    idle = Variant(0, executor=lambda batch, _: [-1] * batch.n_vehicles, rebalancing=roaming)
    result = evaluate({"debtor": idle, "fair": 1}, episodes=1, **settings)
    assert ["worst driver earns" in finding for finding in result.findings()] == [False, True]
