"""The `softmin` executor, against SciPy's matching on the documented weights."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from tests.simulation.days import play, random_day, street_day


def decay(x):
    return (1 + x / 32) ** -32


def documented_gains(day, lam):
    """(vehicle rows, requests), and 0 where there is no edge that gains."""
    view = day.view()
    softness = day.config.second_worth * (180 + 200 * np.sqrt(view.time_left / 3600))
    prospects = view.vehicles.earnings + (view.forecast.mean() if len(view.rows) else 0)
    prospects[view.rows] = view.vehicles.earnings[view.rows] + view.forecast
    need = decay((prospects - prospects.min()) / softness)
    need = (need / need.mean())[view.rows][view.edges.row]
    weight = view.weights.clip(0)
    lift = need * softness * (1 - decay(weight / softness))
    gains = np.zeros((len(view.rows), len(view.requests.id)))
    gains[view.edges.row, view.edges.request] = (1 - lam**2) * weight + lam**2 * lift
    return gains


@pytest.mark.parametrize("lam", [0, 0.5, 1])
@pytest.mark.parametrize(
    "settings", [{}, {"lookahead": True, "pooling": True}, {"lookahead": "learned", "fare": True}]
)
def test_it_finds_the_largest_sum(lam, settings):
    n_matched = 0
    for seed in range(3):
        day, _ = random_day(seed, executor="softmin", trip_value=1, **settings)
        while not day.done:
            view = day.view()
            gains = documented_gains(day, lam)
            day.step(lam)
            served_by = day.state.rides.vehicle[view.requests.id]
            is_chosen = view.rows[:, None] == served_by
            best = gains[linear_sum_assignment(gains, maximize=True)].sum()
            assert gains[is_chosen].sum() == pytest.approx(best)
            n_matched += is_chosen.sum()
    assert n_matched > 50


@pytest.mark.parametrize(("lam", "earnings"), [(0, [600, 0]), (0.5, [400, 160])])
def test_a_poor_driver_gets_a_trip_for_which_a_rich_one_is_nearer(lam, earnings):
    day = street_day([0, 11], [(5, 0, 10), (500, 10, 5)], executor="softmin", max_wait=100)
    assert play(day, lam).utilities.tolist() == earnings
