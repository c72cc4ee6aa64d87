"""Matching on weights that are not the drivers' pay, against brute force."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairride_gym.matching import Instance
from fairride_gym.matching.executors import execute
from fairride_gym.matching.solvers import Solved, Weights
from tests.matching.brute_force import all_assignments, lowest, small_batches


@st.composite
def weighted_batches(draw):
    """A solved batch, its dense weights, and (request_of, utilities) for every matching."""
    utility, history = draw(small_batches(scale=10))
    instance = Instance.from_dense(utility, history)
    vehicles, requests, _ = instance.edges()
    size = {"min_size": len(vehicles), "max_size": len(vehicles)}
    weights = np.array(draw(st.lists(st.integers(-200, 400), **size)), float)
    waiting = 50.0 * np.arange(len(history))
    dense = np.zeros((len(history), instance.n_requests + 1))  # the last column is for idling
    dense[vehicles, requests] = weights
    solved = Solved(instance, Weights(weights, waiting))
    return solved, dense, list(all_assignments(utility, history))


def gains(dense, request_of):
    return dense[np.arange(len(dense)), np.array(request_of, int)]


@given(weighted_batches(), st.sampled_from([0, 0.5, 0.9, 1]))
def test_the_threshold_executors(batch, lam):
    solved, dense, matchings = batch

    def weightiest(threshold):
        return max(gains(dense, m).sum() for m, each in matchings if lowest(each) >= threshold)

    best = max(lowest(utilities) for _, utilities in matchings)
    assert solved.optimal_fairness == best
    assert gains(dense, solved.efficient.request_of).sum() == weightiest(0)
    assert gains(dense, solved.fair.request_of).sum() == weightiest(best)
    reassigned, optimal = (execute(name, solved, lam)[0] for name in ("reassign", "optimal"))
    assert min(reassigned.fairness, optimal.fairness, solved.fair.fairness) >= lam * best
    assert gains(dense, optimal.request_of).sum() == weightiest(lam * best)
    for chosen in (reassigned, optimal):  # drivers get the pay, not the weight
        paid = dict(matchings)[tuple(chosen.request_of)]
        assert chosen.utilities.tolist() == paid.tolist()


@given(weighted_batches())
def test_the_prices_prove_the_efficient_matching(batch):
    solved, dense, _ = batch
    of_vehicles, of_requests = solved.prices
    assert (of_vehicles[:, None] + of_requests >= np.maximum(dense[:, :-1], 0)).all()
    assert of_vehicles.sum() + of_requests.sum() == gains(dense, solved.efficient.request_of).sum()


@pytest.mark.parametrize(
    ("executor", "lam", "worth"),
    [("welfare", 1, lambda u: -math.exp(-u / 400)), ("proportional", 1, math.log1p)],
)
@given(weighted_batches())
def test_the_executors_that_weigh_need(executor, lam, worth, batch):
    solved, dense, matchings = batch
    standing = solved.instance.history + forecast

    def total(request_of):
        return sum(map(worth, np.maximum(standing + gains(dense, request_of), 0)))

    best = max(total(request_of) for request_of, _ in matchings)
    assert total(execute(executor, solved, lam)[0].request_of) == pytest.approx(best, abs=1e-5)
