"""Whole episodes pass the audit, and the audit catches each kind of broken log."""

import functools
import itertools

import numpy as np
import pytest

from fairride_gym import Config
from fairride_gym.matching.executors import EXECUTORS
from fairride_gym.simulation import Scenario
from tests.simulation.audit import Roads, audit
from tests.simulation.days import BLOCK, random_day, recorded, street_day

MODES = {
    "single": {},
    "pooled": {"pooling": True},
    "rebalanced": {"rebalancing": True},
    "pooled-rebalanced": {"pooling": True, "rebalancing": True},
}
# Each executor once, in turn with the modes, since a day in a large city takes a second to audit.
PAIRS = list(zip(itertools.cycle(MODES), EXECUTORS, strict=False))


def assert_passes(days, mode):
    for day in days:
        assert audit(day) == set()
    # A day without the mode's own events would pass for the wrong reason.
    assert sum(len(day.log["vehicle"]) for day in days) > 500
    assert any(day.rebalancing_seconds for day in days) == ("rebalanced" in mode)
    assert any(shares_a_ride(day.log) for day in days) == ("pooled" in mode)


def shares_a_ride(log):
    order = np.lexsort((log["dropped_off_at"], log["picked_up_at"], log["vehicle"]))
    overlap = log["picked_up_at"][order][1:] < log["dropped_off_at"][order][:-1]
    return (overlap & (np.diff(log["vehicle"][order]) == 0)).any()


@pytest.mark.parametrize("executor", EXECUTORS)
@pytest.mark.parametrize("mode", MODES)
def test_random_cities(mode, executor):
    days = [recorded(*random_day(seed, executor=executor, **MODES[mode])) for seed in range(12)]
    assert_passes(days, mode)


@pytest.fixture(scope="module")
def built_in_roads():
    network = Scenario().network
    ends = network.node_ids[network.sources], network.node_ids[network.targets]
    return Roads(*ends, network.edge_seconds, network.travel_times.tick)


@pytest.mark.parametrize(("mode", "executor"), PAIRS)
def test_built_in_city(built_in_roads, mode, executor):
    config = Config(n_vehicles=1500, max_wait=200, executor=executor, **MODES[mode])
    assert_passes([recorded(Scenario(config).start_day(0), built_in_roads)], mode)


@functools.lru_cache(maxsize=1)
def roads_from_file(path, tick):
    sources, targets, seconds = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    return Roads(sources, targets, seconds, tick)


@pytest.mark.parametrize(("mode", "executor"), PAIRS)
@pytest.mark.parametrize("city", ["manhattan", "manhattan-paper"])
def test_real_cities(real_data, city, mode, executor):
    files = {"network": real_data / city, "trips": real_data / "trips" / "2016-03-29.parquet"}
    rules = {"n_vehicles": 2000, "max_wait": 150, "max_delay": 300, "executor": executor}
    day = Scenario(Config(**files, **rules, **MODES[mode])).start_day(0)
    roads = roads_from_file(real_data / city / "edges.csv", day.network.travel_times.tick)
    assert_passes([recorded(day, roads)], mode)


@pytest.fixture
def sound_day():
    """Vehicle 0 carries the first two requests together. Vehicle 1 takes the third alone."""
    requests = [(0, 0, 10, 2), (35, 3, 6, 2), (65, 19, 14, 1)]
    nodes = np.arange(20)
    roads = Roads([*nodes, *nodes + 1], [*nodes + 1, *nodes], [BLOCK] * 40, tick=1)
    day = recorded(street_day([0, 20], requests, pooling=True), roads)
    assert day.log["vehicle"].tolist() == [0, 0, 1]
    assert day.log["picked_up_at"].tolist() == [30, 150, 130]
    assert day.log["dropped_off_at"].tolist() == [430, 270, 330]
    assert audit(day) == set()
    return day


@pytest.mark.parametrize(
    ("column", "row", "value", "rule"),
    [
        ("requested_at", 0, 1, "unknown request"),
        ("destination", 2, 15, "unknown request"),
        ("passengers", 0, 1, "unknown request"),
        ("assigned_at", 1, 90, "batch"),
        ("assigned_at", 1, 30, "one a period"),
        ("picked_up_at", 0, 29, "order"),
        ("picked_up_at", 1, 149, "speed"),
        ("dropped_off_at", 0, 429, "speed"),
        ("dropped_off_at", 1, 271, "speed"),  # leaves too little time for the other's last leg
        ("picked_up_at", 2, 129, "unreported driving"),
        ("utility", 1, 119, "utility"),
        ("utility", 2, 200, "utility"),  # the drive to the pickup is not charged
        ("vehicle", 2, 0, "requests held"),
    ],
)
def test_catches_a_changed_cell(sound_day, column, row, value, rule):
    sound_day.log[column][row] = value
    assert rule in audit(sound_day)


@pytest.mark.parametrize(
    ("setting", "just_enough", "rule"),
    [("max_wait", 115, "wait"), ("max_delay", 115, "delay"), ("capacity", 4, "seats")],
)
def test_catches_a_limit_missed_by_one(sound_day, setting, just_enough, rule):
    setattr(sound_day.rules, setting, just_enough)
    assert audit(sound_day) == set()
    setattr(sound_day.rules, setting, just_enough - 1)
    assert audit(sound_day) == {rule}


def test_catches_sharing_and_detours_in_single_rides(sound_day):
    sound_day.rules.pooling = False
    assert audit(sound_day) == {"requests held"}
    sound_day.log["dropped_off_at"][2] += 1
    assert audit(sound_day) == {"requests held", "detour"}


def test_catches_a_request_served_twice(sound_day):
    sound_day.log = {name: np.append(column, column[2]) for name, column in sound_day.log.items()}
    assert "unknown request" in audit(sound_day)


def test_catches_earnings_that_the_trips_do_not_explain(sound_day):
    sound_day.earnings[1] += 1
    assert audit(sound_day) == {"earnings"}


def test_catches_a_start_too_far_from_the_first_pickup(sound_day):
    sound_day.starts[0] = 1
    assert "speed" in audit(sound_day)
