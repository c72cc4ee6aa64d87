"""Ridesharing on a street with 40 s blocks, worked out on paper, and against brute force.

A request is (time, from, to[, passengers]) and a ride is (pickup, drop-off, utility).
"""

from itertools import permutations
from types import SimpleNamespace

import numpy as np
import pytest

from tests.simulation.audit import empty_seconds
from tests.simulation.days import random_day, rides, street_day


def pooled(vehicles, requests, **settings):
    return rides(street_day(vehicles, requests, pooling=True, **settings))


@pytest.mark.parametrize(
    ("second", "ride"),
    [
        pytest.param((35, 2, 4), (110, 190, 80), id="in and out on the way"),
        pytest.param((35, 3, 8), (150, 350, 200), id="in on the way, out later"),
        pytest.param((35, 7, 12), (310, 510, 120), id="after the drop-off, 80 s of it empty"),
    ],
)
def test_joining_a_passenger_aboard(second, ride):
    assert pooled([0], [(0, 0, 5), second]) == [(30, 230, 200), ride]


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        pytest.param((35, 7, 12), [(110, 270, 240), (310, 510, 360)], id="AABB"),
        pytest.param((35, 4, 8), [(110, 270, 240), (190, 350, 320)], id="ABAB"),
        pytest.param((35, 3, 5), [(110, 270, 240), (150, 230, 160)], id="ABBA"),
        pytest.param((35, 1, 8), [(110, 270, 240), (70, 350, 560)], id="BAAB"),
        pytest.param((35, 1, 4), [(110, 270, 240), (70, 190, 240)], id="BABA"),
        # 10 + 80 s of empty driving take the place of 50 s, so B is charged 40.
        pytest.param((35, 1, 0), [(190, 350, 240), (70, 110, 40)], id="BBAA"),
    ],
)
def test_every_stop_order_with_a_passenger_still_waiting(second, expected):
    assert pooled([0], [(0, 2, 6), second], trip_value=2) == expected


# At 60 s the vehicle is between nodes 2 and 3. It turns at 3 at 70 s, and is back at 2 at 110 s.
TURNING_BACK = [(0, 2, 8), (35, 2, 7)]


def test_a_change_of_course_mid_edge_starts_at_the_next_node():
    assert pooled([2], TURNING_BACK) == [(30, 350, 240), (110, 310, 200)]


def test_a_vehicle_exactly_at_a_node_turns_there():
    assert pooled([2], [(0, 2, 8), (125, 4, 7)]) == [(30, 350, 240), (190, 310, 120)]


@pytest.mark.parametrize(("limit", "needed"), [("max_wait", 75), ("max_delay", 110)])
def test_a_detour_must_keep_the_new_wait_and_the_old_delay(limit, needed):
    assert len(pooled([2], TURNING_BACK, **{limit: needed})) == 2
    assert pooled([2], TURNING_BACK, **{limit: needed - 1}) == [(30, 270, 240)]


def test_a_promised_pickup_is_kept():
    """BBAA is quickest, but A would wait 190 s. ABBA and BABA tie, unless B cannot wait 115 s."""
    requests = [(0, 2, 6), (35, 1, 0)]
    assert pooled([0], requests, trip_value=2, max_wait=189) == [(110, 430, 240), (150, 190, 80)]
    assert pooled([0], requests, trip_value=2, max_wait=114) == [(110, 430, 240), (70, 190, 80)]


def test_a_party_that_does_not_fit_waits_for_the_seats():
    first = (0, 0, 5, 3)
    assert pooled([0], [first, (35, 3, 8, 1)]) == [(30, 230, 200), (150, 350, 200)]
    assert pooled([0], [first, (35, 3, 8, 2)]) == [(30, 230, 200), (310, 510, 120)]
    assert pooled([0], [first, (35, 3, 8, 2)], max_wait=274) == [(30, 230, 200)]


def test_a_party_larger_than_the_vehicle_is_never_served():
    assert pooled([0], [(0, 0, 5, 5)]) == []


def test_large_parties_do_not_overflow_the_count_of_seats():
    both = pooled([0], [(0, 0, 5, 200), (35, 3, 8, 100)], capacity=255)
    assert both == [(30, 230, 200), (310, 510, 120)]


def test_a_third_request_is_taken_only_once_a_passenger_has_left():
    requests = [(0, 0, 10), (35, 3, 6), (215, 7, 9), (245, 7, 8)]
    assert pooled([0], requests) == [(30, 430, 400), (150, 270, 120), (310, 350, 40)]


def test_a_vehicle_gains_one_request_a_period():
    assert pooled([0], [(0, 0, 5), (1, 0, 6)]) == [(30, 270, 240)]


def test_a_trip_worth_less_than_its_empty_driving_is_refused():
    assert pooled([0], [(0, 0, 5), (35, 7, 8)]) == [(30, 230, 200)]


def best_routes(day, roads, vehicle, new):
    """The utility of each stop order with the least sum of drop-off times, by trying them all."""
    config, now, ids, asked = day.config, day.now, day.network.node_ids, day.requests
    held = np.flatnonzero(
        (day.state.rides.vehicle == vehicle) & (day.state.rides.dropped_off_at > now)
    )
    if len(held) > 1:
        return []
    waiting = [old for old in held if day.state.rides.picked_up_at[old] > now]
    planned_empty = sum(day.state.rides.picked_up_at[old] - now for old in waiting)
    stops = [(r, "in") for r in (*waiting, new)] + [(r, "out") for r in (*held, new)]
    routes = []
    for order in permutations(stops):
        node, time = ids[day.state.fleet.node[vehicle]], max(day.state.fleet.at_node[vehicle], now)
        aboard = set(held) - set(waiting)
        total, empty = 0.0, 0.0 if aboard else time - now
        for request, kind in order:
            goal = ids[(asked.origin if kind == "in" else asked.destination)[request]]
            leg = roads.seconds(node, goal)
            node, time, empty = goal, time + leg, empty + (0 if aboard else leg)
            if kind == "in":
                aboard.add(request)
                fits = sum(int(asked.passengers[r]) for r in aboard) <= config.capacity
                allowed = fits and time <= asked.time[request] + config.max_wait
            else:
                latest = asked.time[request] + asked.duration[request] + config.max_delay
                allowed = request in aboard and time <= latest
                aboard.discard(request)
                total += time
            if not allowed:
                break
        else:
            value = config.trip_value * asked.duration[new]
            routes.append((total, value - max(empty - planned_empty, 0)))
    return [utility for total, utility in routes if total == min(routes)[0]]


@pytest.mark.parametrize("seed", range(6))
def test_edges_equal_brute_force(seed):
    day, roads = random_day(seed, pooling=True, rebalancing=seed > 3, n_periods=40)
    n_edges = 0
    while not day.done:
        offered = np.full((len(day.utilities), day.instance.n_requests), np.nan)
        offered[day.state.batch.vehicles] = day.instance.to_dense()
        for (vehicle, row), utility in np.ndenumerate(offered):
            best = best_routes(day, roads, vehicle, day.state.batch.requests[row])
            if np.isnan(utility):
                assert min(best, default=-1) < 0
            else:
                assert pytest.approx(utility) in best
                n_edges += 1
        day.step(0.5)
    assert n_edges > 20


@pytest.mark.parametrize("seed", range(6))
def test_each_trip_is_charged_the_empty_driving_that_it_adds(seed):
    day, roads = random_day(seed, pooling=True)
    planned = np.zeros(len(day.utilities))
    while not day.done:
        now = day.now
        day.step(1.0)
        log = day.trip_log()
        for row in np.flatnonzero(log["assigned_at"] == now):
            vehicle = log["vehicle"][row]
            own = {name: column[log["vehicle"] == vehicle] for name, column in log.items()}
            empty = empty_seconds(SimpleNamespace(**own))
            value = day.config.trip_value * roads.seconds(log["origin"], log["destination"])[row]
            assert log["utility"][row] == pytest.approx(value - max(empty - planned[vehicle], 0))
            planned[vehicle] = empty
    assert planned.any()
