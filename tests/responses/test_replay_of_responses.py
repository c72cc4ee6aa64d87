"""Drivers and riders who respond, in random combinations, against the independent replay."""

import functools

import numpy as np
import pytest

from fairride_gym.matching import weighted_assignment
from fairride_gym.registration import PRESETS
from tests.helpers import make
from tests.simulation.audit import Roads
from tests.simulation.days import random_day
from tests.working_day.replay import check_offers, check_the_rule_of_leaving, replay, witness

SHIFTS = {"start": ["16:00", "17:10", "17:45", "18:05"], "minutes": [215, 125, 50, 8]}
N_CASES = 80
OF_THE_AGENT = ("executor", "max_options")


class RecordingExecutor:
    def __init__(self):
        self.offers = []

    def __call__(self, instance, lam, view):
        chosen = weighted_assignment(instance, view.weights).assignment.request_of
        for row in np.flatnonzero(chosen >= 0):
            self.offers.append((view.now, view.requests.id[chosen[row]], view.rows[row]))
        return chosen


def every_seventh_in_turn(view):
    return view.vehicles.id[view.vehicles.id * 7 == view.now // view.period]


def by_the_approach(view):
    return np.exp(-view.edges.empty_seconds / 200)


def by_the_wait(view):
    return np.minimum((view.now - view.requests.time[view.edges.request]) / 200, 1)


def to_the_first_area(view):
    chosen = view.vehicles.id[view.vehicles.idle & ~view.vehicles.moving][:2]
    return chosen, view.areas.centre_nodes[[0] * len(chosen)]


CHOICES = {
    "log_off": [None, 0.5, 0.9, every_seventh_in_turn],
    "acceptance": [None, 0.6, 0.9, by_the_approach],
    "cancellation": [None, 0.03, 0.2, by_the_wait],
    "pooling": [False, True],
    "shifts": [None, SHIFTS],
    "max_queue": [0, 150],
    "back_to_back": [0, 90],
    "rebalancing": [False, True, "selective", to_the_first_area],
    "charge_rebalancing": [False, True],
    "lookahead": [False, True],
    "traffic": [None, [0.7, 2.3, 1.1] * 8],
    "fare": [None, [1.5, 0.4, 1.1]],
    "executor": ["reassign", "welfare", "softmin", "own", "own", "agent"],
}


def drawn_settings(seed):
    rng = np.random.default_rng(seed)
    settings = {name: values[rng.integers(len(values))] for name, values in CHOICES.items()}
    return settings | {"start": "17:35", "n_periods": 120, "period": 45, "trip_value": 1}


@functools.cache
def played(seed):
    """The day's logs, the earnings before each batch, and the offers if they are known."""
    settings = drawn_settings(seed)
    recorder = RecordingExecutor()
    if settings["executor"] == "own":
        settings["executor"] = recorder
    if settings["executor"] == "agent":
        settings |= {name: PRESETS["FairRide-Dispatch-v0"][name] for name in OF_THE_AGENT}
    day, roads = random_day(seed, **settings)
    testimony = witness(day, roads)
    earnings = []
    rng = np.random.default_rng(seed)
    while not day.done:
        earnings.append(day.shift_log()["income"])
        if day.options:
            day.options.set_values(day.state, rng.normal(0, 0.02, day.config.max_options))
        day.step((0.0, 1.0, 0.9, 1.0, 0.5)[day.periods_done % 5])
    return testimony(), earnings, recorder.offers


def broken_rules(day, earnings, offers):
    of_offers = check_offers(day, offers) if offers else ()
    return replay(day, *of_offers, *check_the_rule_of_leaving(day, earnings))


@pytest.mark.parametrize("seed", range(N_CASES))
def test_a_random_combination_breaks_no_rule(seed):
    assert broken_rules(*played(seed)) == set(), drawn_settings(seed)


@pytest.mark.parametrize("share", ["logged_off_share", "declined_share", "cancelled_share"])
def test_in_most_of_those_days_somebody_responds(share):
    assert sum(played(seed)[0].summary.get(share, 0) > 0 for seed in range(N_CASES)) > N_CASES / 2


@pytest.mark.parametrize(
    ("log", "column", "change", "rule"),
    [
        ("shifts", "left_at", lambda times: times - 3000, "after leaving"),
        ("shifts", "left_at", lambda times: times + 45, "rule of leaving"),
        ("shifts", "declines", lambda counts: np.roll(counts, 1), "declines"),
        ("requests", "declines", lambda counts: counts + 1, "declines"),
        ("requests", "outcome", lambda names: np.roll(names, 1), "counted once"),
        ("requests", "vehicle", lambda vehicles: vehicles + 1, "not offered"),
    ],
)
def test_the_replay_notices(log, column, change, rule, monkeypatch):
    def has_it_all(day, _, offers):
        shares = (day.summary.get(name) for name in ("logged_off_share", "declined_share"))
        return offers and len(day.wages) and all(shares)

    day, earnings, offers = next(c for c in map(played, range(N_CASES)) if has_it_all(*c))
    table = getattr(day, log)
    monkeypatch.setattr(table, column, change(getattr(table, column)))
    assert rule in broken_rules(day, earnings, offers)


@pytest.mark.parametrize("seed", range(6))
def test_the_dispatch_env_breaks_no_rule_and_reports_only_rides_as_taken(seed):
    settings = drawn_settings(seed) | {"n_periods": 70, "city": 33, "demand_scale": 0.1}
    settings |= {"executor": "welfare", "acceptance": 0.7, "n_vehicles": 40}
    if settings["cancellation"] is None:
        settings["cancellation"] = 0.05
    env = make("FairRide-Dispatch-v0", **settings).unwrapped
    observation, _ = env.reset(seed=seed)
    network = env.dispatcher.network
    ends = network.node_ids[network.sources], network.node_ids[network.targets]
    roads = Roads(*ends, network.edge_seconds, network.travel_times.tick)
    testimony = witness(env.dispatcher, roads)
    rng = np.random.default_rng(seed)
    earnings = []
    taken = []
    while not env.dispatcher.done:
        earnings.append(env.shift_log()["income"])
        valued = observation
        observation, _, _, _, info = env.step(rng.normal(0, 0.02, env.action_space.shape))
        rows = info["taken"] & (valued["request"] >= 0)
        taken += zip(valued["request"][rows], valued["vehicle"][rows], strict=True)
    day = testimony()
    assert broken_rules(day, earnings, offers=[]) == set(), settings
    assert day.summary["declined_share"] > 0
    served = np.flatnonzero(day.requests.outcome == "served")
    assert sorted(taken) == list(zip(served, day.requests.vehicle[served], strict=True))
