import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import baseline
from fairride_gym import InputError
from fairride_gym.matching import (
    Instance,
    bottleneck,
    efficiency_bound,
    efficient_assignment,
    fair_assignment,
    optimal_assignment,
    optimal_fairness,
    reassign,
    tight_instance,
)
from tests.matching.brute_force import all_assignments, lowest, small_batches


@settings(max_examples=400)
@given(small_batches(), st.floats(0, 1))
def test_solvers_equal_brute_force(batch, lam):
    instance = Instance.from_dense(*batch)
    outcomes = dict(all_assignments(*batch))
    best_fairness = max(map(lowest, outcomes.values()))
    assert optimal_fairness(instance) == best_fairness
    for found, threshold in [
        (efficient_assignment(instance), 0),
        (fair_assignment(instance), best_fairness),
        (optimal_assignment(instance, lam * best_fairness), lam * best_fairness),
    ]:
        assert np.array_equal(found.utilities, outcomes[tuple(found.request_of)])
        assert found.fairness >= threshold
        best = max(u.sum() for u in outcomes.values() if lowest(u) >= threshold)
        assert found.efficiency == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_solvers_equal_scipy_on_large_instances(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(30, 300, size=2)
    utility = rng.uniform(300, 900, m) - rng.uniform(0, 300, (n, m))
    history = rng.uniform(0, rng.choice([50, 2000]), n)
    if seed % 2:  # many ties
        utility, history = utility.round(-2), history.round(-2)
    utility[rng.random((n, m)) > rng.choice([0.03, 0.3, 1])] = np.nan
    instance = Instance.from_dense(utility, history)
    best_fairness = baseline.optimal_fairness(utility, history)
    assert fair_assignment(instance).fairness == best_fairness
    for threshold in (0, 0.8 * best_fairness, best_fairness):
        expected = baseline.gains(utility, baseline.best_assignment(utility, history, threshold))
        found = instance.assignment(optimal_assignment(instance, threshold))
        assert found.fairness >= threshold
        assert found.trip_utilities.sum() == pytest.approx(expected.sum(), rel=1e-10)


@settings(max_examples=400)
@given(small_batches(), st.floats(0, 1), st.data())
def test_lemma_3_2_holds_from_any_start(batch, lam, data):
    instance = Instance.from_dense(*batch)
    outcomes = dict(all_assignments(*batch))
    start = data.draw(st.sampled_from(list(outcomes)))
    best_fairness = optimal_fairness(instance)
    threshold = lam * best_fairness
    result = reassign(instance, start, threshold)

    delta = max((np.ptp(c[~np.isnan(c)]) for c in batch[0].T if not np.isnan(c).all()), default=0)
    share = 2 * best_fairness / (2 * best_fairness + threshold) if threshold else 1
    bound = share * (outcomes[start].sum() - len(start) * delta)
    assert efficiency_bound(instance, threshold, start) == pytest.approx(bound)
    assert np.array_equal(result.utilities, outcomes[tuple(result.request_of)])
    assert result.fairness >= threshold
    assert result.efficiency >= bound - 1e-9
    fair = fair_assignment(instance).request_of
    expected = baseline.reassign(*batch, np.array(start, int), fair, threshold)
    assert np.array_equal(result.request_of, expected)


@pytest.mark.parametrize("lam", [0.3, 1.0])
def test_reassign_meets_the_bound_on_the_tight_instance(lam):
    instance = tight_instance(lam, 1e-6)
    best = efficient_assignment(instance)
    assert best.efficiency == pytest.approx(2 + lam - 1e-6, abs=1e-12)
    assert reassign(instance, best, lam).efficiency == 2
    assert efficiency_bound(instance, lam) == pytest.approx(2, abs=1e-6)


@pytest.mark.parametrize(
    ("start", "threshold", "message"),
    [
        ([-1, -1], 2.5, "above Fopt = 2"),
        ([-1, -1], np.nan, "NaN"),
        ([0, 0], 1, "request 0 is given to 2"),
        ([0, 1], 1, "vehicle 1 has no edge to request 1"),
        ([0], 1, "1 entries for 2 vehicles"),
        ([2, 0], 1, "from -1 to 1"),
        ([0.5, -1], 1, "whole numbers"),
    ],
)
def test_bad_arguments_to_reassign_are_explained(start, threshold, message):
    with pytest.raises(InputError, match=message):
        reassign(Instance.from_dense([[5, 2], [3, np.nan]]), start, threshold)


@numba.njit
def sink(*arguments):
    return bottleneck._sink(*arguments)


@pytest.mark.parametrize("seed", range(6))
def test_fopt_equals_scipy_where_poor_vehicles_crowd(seed):
    """Trips differ far more than the vehicles do, so the search is long and has to bisect."""
    rng = np.random.default_rng(seed)
    utility = rng.uniform(200, 2000, 150) - rng.uniform(0, 100, (150 - 20 * (seed % 3), 150))
    history = rng.uniform(0, 30, len(utility))
    if seed % 2:
        utility, history = utility.round(-1), history.round(-1)
    instance = Instance.from_dense(utility, history)
    all_idle = np.full(len(history), -1, np.int32), 0 * history, np.full(150, -1, np.int32)
    by_vehicle = Instance.from_dense(utility.T)._by_request
    assert not sink(5000.0, history, by_vehicle, all_idle, float(utility.size))[1]
    expected = baseline.optimal_fairness(utility, history)
    assert optimal_fairness(instance) == expected
    assert fair_assignment(instance).fairness == expected  # its search starts from Meff


@pytest.mark.parametrize("spread", [400, 1500])
@pytest.mark.parametrize("seed", range(3))
def test_fopt_equals_scipy_where_richer_vehicles_must_give_way(seed, spread):
    """Each round of the bisection takes over the last one's matching, less those that gave way."""
    rng = np.random.default_rng(seed)
    utility = rng.uniform(200, 2000, 150) - rng.uniform(0, 100, (200, 150))
    history = rng.uniform(0, spread, 200)
    instance = Instance.from_dense(utility, history)
    expected = baseline.optimal_fairness(utility, history)
    assert optimal_fairness(instance) == fair_assignment(instance).fairness == expected
