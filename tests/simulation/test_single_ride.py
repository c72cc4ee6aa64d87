"""Single rides on a street with 40 s blocks, worked out on paper.

A request is (time, from, to[, passengers]) and a ride is (pickup, drop-off, utility).
"""

import numpy as np
import pytest

from fairride_gym import InputError
from tests.simulation.days import play, rides, street_day


def test_the_log_and_summary_of_one_ride():
    day = play(street_day([0, 20], [(10, 2, 7, 3), (15, 10, 11)]))
    assert {name: column.tolist() for name, column in day.trip_log().items()} == {
        "vehicle": [0],
        "origin": [2],
        "destination": [7],
        "passengers": [3],
        "requested_at": [10],
        "assigned_at": [30],
        "picked_up_at": [110],
        "dropped_off_at": [310],
        "utility": [120],
    }
    assert day.summary() == {
        "efficiency": 120,
        "fairness": 0,
        "mean_utility": 60,
        "tail_utility": 0,
        "utility_std": 60,
        "gini": 0.5,
        "welfare": 48,
        "requests": 2,
        "service_rate": 0.5,
        "mean_wait": 100,
        "mean_delay": 100,
        "n_vehicles": 2,
        "mean_rebalancing": 0,
    }


@pytest.mark.parametrize("limit", ["max_wait", "max_delay"])
def test_limits_count_from_the_true_request_time(limit):
    assert rides(street_day([0], [(10, 2, 7)], **{limit: 100})) == [(110, 310, 120)]
    assert rides(street_day([0], [(9.5, 2, 7)], **{limit: 100})) == []


def test_a_request_at_the_end_of_a_period_belongs_to_the_next():
    assert rides(street_day([0], [(30, 0, 1)])) == [(60, 100, 40)]


def test_a_vehicle_is_busy_until_its_drop_off_and_then_free_there():
    """The request at 95 s is lost, although the vehicle could have come in time a period later."""
    requests = [(0, 0, 3), (95, 3, 9), (125, 4, 8)]
    assert rides(street_day([0], requests)) == [(30, 150, 120), (190, 350, 120)]


def test_trip_value_decides_whether_a_long_approach_is_worth_it():
    assert rides(street_day([0], [(0, 3, 5)])) == []
    assert rides(street_day([0], [(0, 3, 5)], trip_value=2)) == [(150, 230, 40)]


def test_a_party_needs_enough_seats():
    assert rides(street_day([0], [(0, 0, 5, 5)])) == []
    assert rides(street_day([0], [(0, 0, 5, 5)], capacity=5)) == [(30, 230, 200)]


@pytest.mark.parametrize(
    ("lam", "scope", "earnings"),
    [
        (0, "reachable", [320, 0, 0]),
        (1, "reachable", [120, 120, 0]),
        (1, "available", [320, 0, 0]),  # nothing can help the third vehicle, so Fopt is 0
    ],
)
def test_lambda_gives_the_ride_to_the_poorer_driver_further_away(lam, scope, earnings):
    day = street_day([0, 5, 20], [(0, 0, 3), (125, 3, 8)], fairness_scope=scope)
    day.step(0)
    assert play(day, lam).utilities.tolist() == earnings


@pytest.mark.parametrize("pooling", [False, True])
def test_the_seed_breaks_ties_evenly_between_vehicles_on_one_node(pooling):
    days = (street_day([0] * 3, [(0, 0, 5)], s, n_periods=1, pooling=pooling) for s in range(150))
    wins = np.bincount([play(day).utilities.argmax() for day in days], minlength=3)
    assert wins.min() > 30  # of an expected 50 ± 6


@pytest.mark.parametrize("periods", [0, -1, 2.5, 2.0, np.nan, "2"])
def test_periods_that_are_no_count_are_refused(periods):
    with pytest.raises(InputError, match="1 or more"):
        street_day([0], [(0, 0, 5)]).step(1, periods)
