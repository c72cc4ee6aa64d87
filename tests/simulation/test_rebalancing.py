"""Rebalancing on a street with 40 s blocks, worked out on paper.

A request is (time, from, to[, passengers]) and a ride is (pickup, drop-off, utility).
"""

import functools

import numpy as np
import pytest

from fairride_gym.simulation import Dispatcher
from tests.simulation.days import play, random_day, rides, street_day

# Out of reach from node 0, and lost at 300 s: just when a vehicle has been idle long enough.
MISSED = (275, 10, 15)


@pytest.fixture(params=[False, True], ids=["single", "pooled"])
def pooling(request):
    return request.param


@pytest.fixture
def start(pooling):
    return functools.partial(street_day, rebalancing=True, pooling=pooling, max_wait=100)


def places(day):
    return day.network.node_ids[day.state.fleet.node].tolist()


def empty_driving(day):
    return day.summary()["mean_rebalancing"] * len(day.utilities)


def test_an_idle_vehicle_drives_to_a_missed_request_at_no_charge(start):
    day = start([0], [MISSED, (725, 10, 15)])
    assert rides(day) == [(750, 950, 200)]
    assert empty_driving(day) == 400
    assert rides(start([0], [MISSED, (725, 10, 15)], rebalancing=False)) == []


def test_it_is_matched_on_the_way_and_pays_from_then_on(start):
    """At 450 s it is 10 s short of node 4, and 50 s from the pickup."""
    day = start([0], [MISSED, (425, 5, 15)])
    assert rides(day) == [(500, 900, 350)]
    assert empty_driving(day) == 150


def test_it_turns_back_at_the_next_node(start):
    day = start([0], [MISSED, (425, 3, 0)])
    assert rides(day) == [(500, 620, 70)]
    assert places(day) == [0]


def test_driving_after_the_end_of_the_day_is_not_counted(start):
    assert empty_driving(play(start([0], [MISSED], n_periods=15))) == 150


@pytest.mark.parametrize(
    "requests",
    [
        pytest.param([(245, 10, 15)], id="idle for only 270 s"),
        pytest.param([(*MISSED, 5)], id="a party that no vehicle could take"),
        pytest.param([(1500, 10, 15)], id="a request still to come"),
    ],
)
def test_it_stays_put(start, requests):
    day = play(start([0], requests))
    assert (places(day), empty_driving(day)) == ([0], 0)


def test_a_served_request_draws_nobody(start):
    assert places(play(start([0, 10], [MISSED]))) == [0, 15]


def test_one_missed_request_draws_only_the_poorest_vehicle(start):
    day = play(start([4, 0], [(0, 4, 5), (395, 10, 15)]))
    assert (places(day), empty_driving(day)) == ([5, 10], 400)


def test_a_vehicle_takes_the_nearest_of_the_missed_requests(start):
    assert places(play(start([0], [(275, 18, 12), (276, 10, 15), (277, 14, 20)]))) == [10]


@pytest.mark.parametrize("seed", range(4))
def test_nothing_depends_on_the_future(pooling, seed):
    day, _ = random_day(seed, rebalancing=True, pooling=pooling, max_wait=60, period=30)
    past = day.requests.take(np.flatnonzero(day.requests.time < 60 * 30))
    no_future = Dispatcher(day.network, past, places(day), day.config, seed)
    for _ in range(60):
        assert day.step(1) == no_future.step(1)
        np.testing.assert_equal(day.state.fleet, no_future.state.fleet)
    assert empty_driving(day) == empty_driving(no_future) > 0
