import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairride_gym.matching import Instance, executors, optimal_fairness
from tests.matching.brute_force import all_assignments, lowest, small_batches

lambdas = st.sampled_from([0.0, 0.05, 0.3, 0.75, 0.999, 1.0])


def decide(executor, batch, lam):
    """The assignment, and the threshold."""
    instance = Instance.from_dense(*batch)
    history, edges, threshold = instance.history, instance._by_request, 0.0
    if executor == "optimal":
        threshold = lam * optimal_fairness(instance)
        found = executors.optimal(history, edges, False, threshold)
    else:
        by_need = executors.by_welfare if executor == "welfare" else executors.proportionally
        found = by_need(history, edges, None, lam, 1.0)
    return instance.assignment(found), threshold


def alpha_fair(utilities, lam):
    return (np.log1p(utilities) if lam == 1 else (1 + utilities) ** (1 - lam) / (1 - lam)).sum()


def exponential(utilities, lam):
    return -np.exp(-utilities * lam**2 / 400).sum() if lam else utilities.sum()


@pytest.mark.parametrize(
    ("executor", "objective"), [("proportional", alpha_fair), ("welfare", exponential)]
)
@settings(max_examples=200)
@given(batch=small_batches(scale=50), lam=lambdas)
def test_concave_executors_equal_brute_force(executor, objective, batch, lam):
    outcomes = dict(all_assignments(*batch))
    found = decide(executor, batch, lam)[0]
    assert np.array_equal(found.utilities, outcomes[tuple(found.request_of)])
    best = max(objective(utilities, lam) for utilities in outcomes.values())
    assert objective(found.utilities, lam) == pytest.approx(best, rel=1e-12, abs=1e-12)


@settings(max_examples=300)
@given(small_batches(), lambdas)
def test_optimal_equals_brute_force_and_gives_ties_to_the_poorer(batch, lam):
    utility, history = batch = tuple(np.round(part) for part in batch)
    outcomes = [utilities for _, utilities in all_assignments(*batch)]
    found, threshold = decide("optimal", batch, lam)
    assert threshold == lam * max(map(lowest, outcomes)) <= found.fairness
    assert found.efficiency == max(u.sum() for u in outcomes if lowest(u) >= threshold)
    for richer in np.flatnonzero((found.request_of >= 0) & (history >= threshold)):
        ties = utility[:, found.request_of[richer]] == found.trip_utilities[richer]
        assert not (ties & (found.request_of < 0) & (history < history[richer])).any()


def test_optimal_gives_the_longer_of_two_trips_to_the_poorer():
    for history in ([900, 100], [100, 900]):
        found = decide("optimal", ([[300, 500], [300, 500]], history), 0)[0]
        assert sorted(found.utilities) == [600, 1200]
