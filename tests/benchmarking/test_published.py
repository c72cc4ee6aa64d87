import ast
from pathlib import Path
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairride_agents import dispatchers
from fairride_agents.dispatchers import (
    nearest_first,
    poorest_first,
    simple_incentives,
    variance_penalty,
)
from fairride_gym.matching import Instance
from tests.matching.brute_force import all_assignments, small_batches

NO = np.nan
BUSY = [7.0, 55.0]  # the earnings of two drivers who are not in the batch


def decide(method, pay, history, lam=0.0, later=0.0, empty=0.0):
    """Each vehicle's request. `later` is what lookahead adds to each pair."""
    instance = Instance.from_dense(pay, history)
    rows, requests, utility = instance.edges()
    later, empty = (np.broadcast_to(each, np.shape(pay))[rows, requests] for each in (later, empty))
    earnings = np.append(BUSY, history)
    view = SimpleNamespace(
        rows=len(BUSY) + np.arange(len(history)),
        weights=utility + later,
        standing=earnings,
        vehicles=SimpleNamespace(earnings=earnings, online=np.ones(len(earnings), bool)),
        edges=SimpleNamespace(row=rows, request=requests, empty_seconds=empty),
    )
    return instance.assignment(method(instance, lam, view)).request_of.tolist()


def test_nearest_first_serves_requests_in_order():
    pay = [[90, 90, NO], [80, NO, NO], [NO, 10, 50]]
    empty = [[10, 5, NO], [20, NO, NO], [NO, 85, 1]]
    # Request 0 takes vehicle 0, which leaves request 1 the far vehicle 2, and request 2 none.
    assert decide(nearest_first, pay, [0, 0, 0], empty=empty) == [0, -1, 1]
    later = [[0, 0, 0], [0, 0, 0], [0, -11, 0]]  # that far trip is now worse than waiting
    assert decide(nearest_first, pay, [0, 0, 0], later=later, empty=empty) == [0, -1, 2]


def test_poorest_first_lets_drivers_choose_in_order_of_earnings():
    pay, history = [[90, 70], [NO, NO], [50, 20], [60, 30]], [300, 0, 100, 200]
    assert decide(poorest_first, pay, history) == [-1, -1, 0, 1]
    later = [[0, 0], [0, 0], [0, 40], [-61, 0]]
    assert decide(poorest_first, pay, history, later=later) == [0, -1, 1, -1]


def variance_objective(earnings, driver, pay, lam):
    after = earnings.copy()
    after[driver] += pay
    return pay - len(earnings) * lam**2 / 400 * (after.var() - earnings.var())


def incentive_objective(earnings, driver, pay, lam):
    z = earnings / earnings.max()
    return pay + 20 * lam**2 * (z.mean() - z[driver]) * pay


@pytest.mark.parametrize(
    ("method", "objective"),
    [(variance_penalty, variance_objective), (simple_incentives, incentive_objective)],
)
@settings(max_examples=60, deadline=None, derandomize=True)
@given(small_batches(scale=20), st.sampled_from([0, 0.3, 1]), st.sampled_from([0, 200]))
def test_a_weighted_method_equals_brute_force(method, objective, batch, lam, lookahead):
    pay, history = batch
    later = lookahead * np.random.default_rng(0).normal(size=pay.shape)
    earnings = np.append(BUSY, history)
    worth = {
        (v, r): later[v, r] + objective(earnings, len(BUSY) + v, pay[v, r], lam)
        for v, r in np.argwhere(~np.isnan(pay))
    }

    def total(chosen):
        return sum(worth[v, r] for v, r in enumerate(chosen) if r >= 0)

    best = max(total(chosen) for chosen, _ in all_assignments(pay, history))
    assert total(decide(method, pay, history, lam, later)) == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("lookahead", [False, True])
@pytest.mark.parametrize("method", [variance_penalty, simple_incentives])
def test_lambda_narrows_the_spread_of_earnings_in_an_episode(method, lookahead):
    small = {"n_vehicles": 150, "demand_scale": 0.05, "n_periods": 120, "periods_per_step": 120}
    env = gym.make("FairRide-v0", executor=method, lookahead=lookahead, **small)
    spreads = []
    for lam in (0, 0.6):
        env.reset(seed=0)
        spreads.append(env.step([lam])[4]["summary"]["utility_std"])
    assert spreads[1] < 0.9 * spreads[0]


@pytest.mark.parametrize("method", [variance_penalty, simple_incentives])
def test_lambda_lowers_the_gini_coefficient_with_shifts(method):
    small = {"n_vehicles": 350, "demand_scale": 0.05, "n_periods": 960, "periods_per_step": 960}
    env = gym.make("FairRide-Day-v0", executor=method, **small)
    ginis = []
    for lam in (0, 0.35):
        env.reset(seed=0)
        ginis.append(env.step([lam])[4]["summary"]["gini"])
    assert ginis[1] < 0.9 * ginis[0]


def test_the_dispatchers_use_only_public_names():
    public = {f"fairride_gym{part}" for part in ("", ".data", ".matching", ".simulation")}
    for path in Path(dispatchers.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("fairride_gym"):
                assert node.module in public, path
                exported = __import__(node.module, fromlist=["__all__"]).__all__
                assert {name.name for name in node.names} <= set(exported), path
            if isinstance(node, ast.Attribute) and node.attr.startswith("_"):
                assert ast.unparse(node.value) == "self", path
