"""Vehicles are shown where they are. The street has 40 s blocks, and a period takes 30 s."""

import numpy as np
import pytest

from fairride_gym.rendering.snapshot import take_snapshot, upright
from tests.simulation.days import random_day, street_day


def watched(day, periods):
    """Vehicle 0's node in a snapshot after each of these numbers of steps."""
    nodes = []
    for period in periods:
        while day.period < period:
            day.step(0)
        nodes.append(day.network.node_ids[take_snapshot(day).vehicles[0]])
    return nodes


@pytest.mark.parametrize("pooling", [False, True])
def test_a_busy_vehicle_drives_to_the_pickup_and_then_to_the_drop_off(pooling):
    """It leaves node 5 at 30 s, is at the pickup at 110 s and at the drop-off at 270 s."""
    day = street_day([5], [(0, 3, 7)], pooling=pooling)
    assert watched(day, range(10)) == [5, 4, 3, 4, 4, 5, 6, 7, 7, 7]
    assert watched(street_day([5], [(0, 3, 7)], pooling=pooling), [1]) == [4]  # never seen before


@pytest.mark.parametrize("pooling", [False, True])
def test_a_rebalancing_vehicle_turns_back_from_where_it_is(pooling):
    requests = [(275, 10, 15), (515, 3, 13)]  # matched at 540 s, at node 6
    day = street_day([0], requests, rebalancing=True, pooling=pooling, max_wait=150)
    assert watched(day, range(15, 23)) == [5, 6, 6, 5, 4, 3, 3, 4]


def test_a_first_look_in_the_middle_of_the_day_starts_from_the_last_drop_off():
    requests = [(0, 0, 3), (125, 8, 18)]  # the second approach takes from 150 s to 350 s
    assert watched(street_day([0], requests), [6]) == [5]


@pytest.mark.parametrize("seed", range(4))
def test_no_vehicle_jumps(seed):
    day, roads = random_day(seed, rebalancing=seed > 1, pooling=False)
    ids = day.network.node_ids
    before = take_snapshot(day).vehicles
    while not day.done:
        day.step(1)
        after = take_snapshot(day).vehicles
        # Shown at its next node, it may be ahead by up to one edge.
        assert roads.seconds(ids[before], ids[after]).max() <= day.config.period + 90
        before = after


def test_a_snapshot_holds_the_waiting_requests_and_the_lambdas_so_far():
    day = street_day([0], [(0, 0, 5), (35, 9, 2), (40, 12, 3), (70, 1, 2)], start="23:59:30")
    day.step(0.25)
    snapshot = take_snapshot(day)
    assert day.network.node_ids[snapshot.requests].tolist() == [9, 12]
    assert (snapshot.clock, snapshot.lambdas, snapshot.service_rate) == ("00:00", [0.25], 1)


def test_only_a_long_slanted_city_is_turned():
    line = np.outer(np.arange(5), [1.0, 1.0])
    points, turn = upright(line)
    assert turn == pytest.approx(45)
    np.testing.assert_allclose(points, np.outer(np.arange(5), [0, 2**0.5]), atol=1e-9)
    assert upright(np.array([[0.0, 0], [1, 1], [0, 2], [-1, 1]]))[1] == 0
