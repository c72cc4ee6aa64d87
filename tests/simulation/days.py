"""Small cities and days for the simulator's tests."""

import dataclasses
from types import SimpleNamespace

import numpy as np

from fairride_gym import Config
from fairride_gym.data import Requests, RoadNetwork
from fairride_gym.simulation import Dispatcher
from tests.simulation.audit import Day, Roads

BLOCK = 40  # seconds. Periods take 30, so most batches find a moving vehicle mid-edge.


def street_day(vehicles, requests, seed=0, roster=None, **settings):
    """A day on a two-way street of nodes 0 to 20. A request is (time, from, to[, passengers])."""
    nodes = np.arange(21)
    ends = np.append(nodes[:-1], nodes[1:]), np.append(nodes[1:], nodes[:-1])
    points = np.column_stack([200 * nodes, 0 * nodes])
    street = RoadNetwork(nodes, points, *ends, np.full(40, BLOCK), geographic=False)
    columns = zip(*((*request, 1)[:4] for request in requests), strict=True)
    config = Config(**{"n_periods": 40, "max_wait": 300, "max_delay": 600, **settings})
    return Dispatcher(street, Requests.on(street, *columns), vehicles, config, seed, shifts=roster)


def random_day(seed, **settings):
    """A day on a one-way ring with random shortcuts, some of no length, and the audit's roads."""
    rng = np.random.default_rng(seed)
    ids = rng.choice(1000, rng.integers(8, 40), replace=False)
    sources = np.append(ids, rng.choice(ids, len(ids)))
    targets = np.append(np.roll(ids, 1), rng.choice(ids, len(ids)))
    seconds = rng.uniform(0, 90, len(sources)) * (rng.random(len(sources)) > 0.2)
    if seed % 2:  # round times make ties, and stops at the very end of a period
        seconds = 15 * np.round(seconds / 15)
    points = rng.uniform(0, 3000, (len(ids), 2))
    network = RoadNetwork(ids, points, sources, targets, seconds, geographic=False)

    drawn = {
        "n_periods": 80,
        "period": rng.choice([15, 30, 45]),
        "max_wait": rng.uniform(50, 200),
        "max_delay": rng.uniform(60, 400),
        "capacity": rng.integers(2, 5),
        "trip_value": rng.choice([0.7, 1, 2]),
        "fairness_scope": str(rng.choice(["available", "reachable"])),
    }
    config = Config(**drawn | settings)
    time = rng.uniform(0, config.length, 200)
    party = rng.choice([1, 1, 1, 2, 3, 5], len(time))
    requests = Requests.on(network, time, *rng.choice(ids, (2, len(time))), party)
    day = Dispatcher(network, requests, rng.choice(ids, rng.integers(3, 25)), config, seed)
    return day, Roads(sources, targets, seconds, network.travel_times.tick)


def play(day, lam=0.0):
    while not day.done:
        day.step(lam)
    return day


def rides(day):
    """Play to the end, and give (pickup time, drop-off time, utility) for each served request."""
    log = play(day).trip_log()
    return list(zip(log["picked_up_at"], log["dropped_off_at"], log["utility"], strict=True))


def recorded(day, roads):
    """Play a fresh day with a changing λ, and note what the audit needs."""
    ids, asked = day.network.node_ids, day.requests
    starts = ids[day.state.fleet.node]
    while not day.done:
        day.step((0.0, 1.0, 0.9, 1.0, 0.5)[day.period % 5])
    requests = zip(
        asked.time, ids[asked.origin], ids[asked.destination], asked.passengers, strict=True
    )
    return Day(
        roads,
        SimpleNamespace(**dataclasses.asdict(day.config)),
        starts,
        list(requests),
        day.trip_log(),
        day.utilities,
        day.summary()["mean_rebalancing"] * len(starts),
    )
