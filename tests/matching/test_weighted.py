"""Matching on weights that are not the drivers' pay, against brute force."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairride_gym import InputError
from fairride_gym.matching import (
    Instance,
    executors,
    kernels,
    weighted_assignment,
    welfare_assignment,
)
from fairride_gym.matching.hungarian import most_efficient
from tests.matching.brute_force import all_assignments, lowest, small_batches


@st.composite
def weighted_batches(draw):
    """An instance, its edges' weights as a list and a matrix, and every matching's utilities."""
    utility, history = draw(small_batches(scale=10))
    instance = Instance.from_dense(utility, history)
    vehicles, requests, _ = instance.edges()
    size = {"min_size": len(vehicles), "max_size": len(vehicles)}
    weights = np.array(draw(st.lists(st.integers(-200, 400), **size)), float)
    dense = np.zeros((len(history), instance.n_requests + 1))  # the last column is for idling
    dense[vehicles, requests] = weights
    return instance, weights, dense, dict(all_assignments(utility, history))


def gains(dense, request_of):
    return dense[np.arange(len(dense)), np.array(request_of, int)]


@given(weighted_batches(), st.sampled_from([0, 0.5, 0.9, 1]))
def test_the_threshold_executors(batch, lam):
    instance, weights, dense, matchings = batch
    history, edges = instance.history, instance._by_request._replace(weight=weights)
    solved = kernels.solve(history, edges, most_efficient(edges, len(history)), np.inf)

    def heaviest(threshold):
        return max(
            gains(dense, m).sum() for m, each in matchings.items() if lowest(each) >= threshold
        )

    best = max(map(lowest, matchings.values()))
    assert solved.optimal_fairness == best
    assert gains(dense, solved.efficient.request_of).sum() == heaviest(0)
    assert gains(dense, solved.fair.request_of).sum() == heaviest(best)
    assert lowest(matchings[tuple(solved.fair.request_of)]) == best
    reassigned = kernels.reassign(lam * best, history, instance.n_requests, *solved[:2])
    optimal = executors.optimal(history, edges, True, lam * best)
    assert gains(dense, optimal).sum() == heaviest(lam * best)
    for request_of in (reassigned.request_of, optimal):
        assert lowest(matchings[tuple(request_of)]) >= lam * best
    paid = matchings[tuple(reassigned.request_of)]  # drivers get the pay, not the weight
    assert (history + reassigned.gain).tolist() == paid.tolist()


@given(weighted_batches())
def test_the_prices_prove_the_maximum_weight_matching(batch):
    instance, weights, dense, matchings = batch
    found, of_vehicles, of_requests = weighted_assignment(instance, weights)
    assert (of_vehicles[:, None] + of_requests >= np.maximum(dense[:, :-1], 0)).all()
    assert of_vehicles.sum() + of_requests.sum() == gains(dense, found.request_of).sum()
    assert found.utilities.tolist() == matchings[tuple(found.request_of)].tolist()


@pytest.mark.parametrize("weights", [[1.0], [1.0, np.nan], [1.0, np.inf], [[1.0, 2.0]]])
def test_weights_that_do_not_fit_are_refused(weights):
    with pytest.raises(InputError, match="weights"):
        weighted_assignment(Instance.from_dense([[1, 2]]), weights)


@given(weighted_batches())
def test_the_executors_that_weigh_need(batch):
    instance, weights, dense, matchings = batch
    history, edges = instance.history, instance._by_request._replace(weight=weights)
    forecast = 50.0 * np.arange(len(history))
    by_welfare = welfare_assignment(instance, 1, weights, forecast)
    assert by_welfare.utilities.tolist() == matchings[tuple(by_welfare.request_of)].tolist()
    for found, worth in (
        (by_welfare.request_of, lambda u: -math.exp(-u / 400)),
        (executors.proportionally(history, edges, forecast, 1, 1.0), math.log1p),
    ):
        totals = {
            each: sum(map(worth, np.maximum(history + forecast + gains(dense, each), 0)))
            for each in matchings
        }
        assert totals[tuple(found)] == pytest.approx(max(totals.values()), abs=1e-5)
