"""Whole days against the independent replay, and against days that must come out the same."""

import copy
import itertools

import numpy as np
import pytest

from fairride_gym import Config
from fairride_gym.data import Requests, RoadNetwork
from fairride_gym.matching.executors import EXECUTORS
from fairride_gym.simulation import Dispatcher
from tests.simulation.days import random_day
from tests.working_day.replay import replay, witness

ALONE = {
    "shifts": {"start": ["16:00", "17:10", "17:45", "18:05"], "minutes": [115, 25, 50, 8]},
    "traffic": [0.7, 2.3, 1.1] * 8,
    "fare": [1.5, 0.4, 1.1],
    "driving_cost": 0.25,
    "rider_weight": 20,
}


def played(seed, **settings):
    window = {"start": "17:35", "n_periods": 80, "period": 30}
    day, roads = random_day(seed, **window | {"trip_value": 1} | settings)
    testimony = witness(day, roads)
    while not day.done:
        day.step((0.0, 1.0, 0.9, 1.0, 0.5)[day.period % 5])
    return testimony()


@pytest.mark.parametrize("pooling", [False, True])
@pytest.mark.parametrize("executor", EXECUTORS)
@pytest.mark.parametrize("names", [*((name,) for name in ALONE), tuple(ALONE)], ids="+".join)
def test_each_setting_alone_and_all_together_break_no_rule(names, executor, pooling):
    settings = {name: ALONE[name] for name in names} | {"executor": executor, "pooling": pooling}
    for seed, (lookahead, rebalancing) in enumerate(itertools.product([False, True], repeat=2)):
        day = played(seed, lookahead=lookahead, rebalancing=rebalancing, **settings)
        assert len(day.trips.vehicle) >= 5
        assert replay(day) == set()


@pytest.mark.parametrize(
    ("log", "column", "change", "rule"),
    [
        ("trips", "picked_up_at", 300, "wait"),
        ("trips", "picked_up_at", -200, "speed"),
        ("trips", "dropped_off_at", 500, "delay"),
        ("trips", "dropped_off_at", -0.1, "ride"),
        ("trips", "fare", 0.02, "fare"),
        ("shifts", "income", 0.01, "income"),
        ("shifts", "rebalancing", 1, "income"),
        ("shifts", "login", 900, "before login"),
        ("shifts", "planned_end", -900, "after the end"),
        ("shifts", "logout", 1, "logout"),
    ],
)
def test_the_replay_notices(log, column, change, rule):
    day = copy.copy(played(2, rebalancing=True, **ALONE))
    getattr(getattr(day, log), column)[:] += change
    assert rule in replay(day)


def finished_like(day, network, **settings):
    """The trip log of the same requests and vehicles, under other settings or on other roads."""
    ids, asked = day.network.node_ids, day.requests
    requests = Requests.on(network, asked.time, ids[asked.origin], ids[asked.destination])
    config = Config(n_periods=80, period=day.config.period, rebalancing=True, **settings)
    other = Dispatcher(network, requests, ids[day.state.fleet.node], config)
    while not other.done:
        other.step(0.7)
    return other.trip_log()


@pytest.mark.parametrize("pooling", [False, True])
@pytest.mark.parametrize("lookahead", [False, True])
@pytest.mark.parametrize("seed", [1, 3, 5])
def test_steady_traffic_is_the_same_as_slower_roads(seed, lookahead, pooling):
    day, _ = random_day(seed)
    roads, ids = day.network, day.network.node_ids
    edges = ids[roads.sources], ids[roads.targets], 2 * roads.edge_seconds
    slower = RoadNetwork(ids, roads.coordinates, *edges, geographic=False)
    settings = {"lookahead": lookahead, "pooling": pooling}
    expected = finished_like(day, slower, **settings)
    assert len(expected["vehicle"]) > 10
    np.testing.assert_equal(finished_like(day, roads, traffic=2, **settings), expected)


@pytest.mark.parametrize("executor", ["welfare", "proportional"])
def test_the_currency_changes_no_decision(executor):
    day, _ = random_day(1)  # its rides take whole quarters of a minute, so no fare is rounded
    dollars, pennies = (
        finished_like(day, day.network, executor=executor, fare=[2 * x, x, 0], driving_cost=x / 4)
        for x in (1, 128)
    )
    assert dollars["vehicle"].tolist() == pennies["vehicle"].tolist()
    assert 128 * dollars["utility"] == pytest.approx(pennies["utility"])
