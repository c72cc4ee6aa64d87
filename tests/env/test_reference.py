"""Whole days against an independent NumPy and SciPy implementation of the paper's model."""

import numpy as np
import pytest

from tests.helpers import make, summary

PAPER = {"max_wait": 150, "max_delay": 300, "n_vehicles": 2000}
# network, settings, λ, then its mean, worst 5% and share served on six days of March 2016
REFERENCE = [
    ("manhattan-paper", PAPER | {"fairness_scope": "available"}, 0, 4760, 2007, 0.678),
    ("manhattan-paper", PAPER | {"fairness_scope": "available"}, 0.9, 4756, 2183, 0.677),
    ("manhattan-paper", PAPER | {"fairness_scope": "available"}, 1, 4759, 2816, 0.678),
    ("manhattan-paper", PAPER, 1, 4766, 3391, 0.682),
    ("manhattan", {"n_vehicles": 1500}, 0, 4901, 3770, 0.412),
    ("manhattan", {"n_vehicles": 1500}, 1, 4811, 3822, 0.409),
    ("manhattan", {"n_vehicles": 3000}, 0, 4096, 1476, 0.839),
    ("manhattan", {"n_vehicles": 3000}, 0.9, 4118, 2262, 0.856),
    ("manhattan", {"n_vehicles": 3000}, 1, 4076, 3109, 0.884),
]
COLUMNS = ("network", "settings", "lam", "mean", "tail", "served")


def averages(env, lam):
    dates = env.unwrapped.scenario.dates or [None]
    days = [summary(env, lam, seed, date=dates[seed % len(dates)]) for seed in range(12)]
    return {name: np.mean([day[name] for day in days]) for name in days[0]}


@pytest.mark.parametrize(COLUMNS, REFERENCE)
def test_real_days_meet_the_reference(real_data, network, settings, lam, mean, tail, served):
    found = averages(make(network=real_data / network, trips=real_data / "trips", **settings), lam)
    assert found["mean_utility"] == pytest.approx(mean, rel=0.01)
    assert found["tail_utility"] == pytest.approx(tail, rel=0.07)
    assert found["service_rate"] == pytest.approx(served, abs=0.015)


@pytest.mark.parametrize(COLUMNS, [row for row in REFERENCE if row[0] == "manhattan"])
def test_the_synthetic_city_is_like_manhattan(network, settings, lam, mean, tail, served):
    found = averages(make(**settings), lam)
    assert found["mean_utility"] == pytest.approx(mean, rel=0.1)
    assert found["tail_utility"] == pytest.approx(tail, rel=0.2)
    assert found["service_rate"] == pytest.approx(served, rel=0.1)


def test_the_welfare_executor_lifts_the_poor_far_more_than_reassign(real_data):
    city = {"network": real_data / "manhattan-paper", "trips": real_data / "trips"}
    settings = city | PAPER | {"n_vehicles": 3500}
    reassigned = averages(make(**settings), 1)
    concave = averages(make(**settings, executor="welfare"), 0.7)
    assert concave["tail_utility"] >= 1.35 * reassigned["tail_utility"]
    assert concave["mean_utility"] >= reassigned["mean_utility"]
