"""The scenario of the paper's Figure 1."""

import numpy as np
import pytest

from fairride_gym import Config, InputError
from fairride_gym.matching import efficient_assignment, fair_assignment, reassign
from fairride_gym.simulation import Scenario, single_batch_instance
from tests.simulation.days import street_day


def street_batch(requests, seed=0):
    day = street_day([0], requests)
    return single_batch_instance(day.network, day.requests, seed)


def test_the_vehicles_and_edges_on_a_street():
    """Ten pickups at node 0, one at node 5 and one at 6. The 360 s trip is left out."""
    instance = street_batch([(0, 0, 10)] * 10 + [(1, 5, 17), (2, 6, 16), (3, 0, 9)])
    utility = instance.to_dense()
    assert utility.shape == (12 + 2, 12)
    np.testing.assert_equal(utility[0], [400] * 10 + [280, np.nan])  # 240 s is too far
    np.testing.assert_equal(utility[10], [200] * 10 + [480, 360])
    np.testing.assert_equal(utility[11], [np.nan] * 10 + [440, 400])
    assert (np.isfinite(utility[12:]).sum(axis=1) >= 10).all()
    rich, poor = instance.history[:12], instance.history[12:]
    assert 200 <= rich.min() < rich.max() <= 400
    assert 50 <= poor.min() < poor.max() <= 100


def test_the_seed_decides_the_vehicles():
    first, again, other = (street_batch([(0, 0, 10)] * 20, seed) for seed in (1, 1, 2))
    np.testing.assert_equal(first.to_dense(), again.to_dense())
    np.testing.assert_equal(first.history, again.history)
    assert (first.history != other.history).all()


@pytest.mark.parametrize("requests", [[(0, 0, 10)] * 9, [(0, 0, 9)] * 20], ids=["few", "short"])
def test_too_few_long_trips_are_refused(requests):
    with pytest.raises(InputError, match="more requests"):
        street_batch(requests)


def test_the_papers_requests_agree_with_an_independent_implementation(real_data):
    """Its 36 draws span these ranges, and the medians agree.

    Our lower tail of Fopt is longer than chance explains: about one draw in nine is under 317.
    The cause is not known.
    """
    city = real_data / "manhattan-paper"
    scenario = Scenario(Config(network=city, trips=city / "single-batch-requests.csv", n_periods=1))
    results = []
    for day, date in enumerate(scenario.dates):
        requests = scenario.requests(0, date)
        if (requests.duration >= 400).sum() < 105:
            continue
        for seed in range(3 * day, 3 * day + 3):
            instance = single_batch_instance(scenario.network, requests, seed)
            best, fair = efficient_assignment(instance), fair_assignment(instance)
            loss = 1 - reassign(instance, best, fair.fairness).efficiency / best.efficiency
            results.append((best.fairness, fair.fairness, loss))
    assert len(results) == 12 * 3
    least, most = np.array([[50, 317, 0.022], [56, 368, 0.052]])
    inside = (least <= results) & (results <= most)
    assert (inside.mean(axis=0) > 0.75).all()
    assert np.median(results, axis=0) == pytest.approx([53, 345, 0.038], rel=0.1)
