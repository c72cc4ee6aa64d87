"""Drivers who decline, and riders who cancel."""

import copy

import numpy as np
import pytest

from fairride_gym import FairRideEnv, InputError
from fairride_gym.matching import weighted_assignment
from tests.simulation.days import play, random_day, street_day

CITY = {"city": 33, "n_periods": 120, "n_vehicles": 400, "demand_scale": 1}
REQUESTS = [(5, 2, 8), (40, 19, 12), (45, 11, 15, 3), (70, 0, 9)]


class Offers:
    """An executor that notes each offer's chances and kilometres, by (request, vehicle)."""

    def __init__(self, bonus=0):
        self.bonus = bonus
        self.seen = {}

    def __call__(self, instance, lam, view):
        edges = view.edges
        vehicles = view.rows[edges.row]
        weights = view.weights + self.bonus * (vehicles % 2)
        chosen = weighted_assignment(instance, weights).assignment.request_of
        apart = view.vehicles.position[vehicles] - view.requests.origin_position[edges.request]
        km = np.hypot(*apart.T) / 1000
        for edge in np.flatnonzero(chosen[edges.row] == edges.request):
            pair = (view.requests.id[edges.request[edge]], vehicles[edge])
            self.seen[pair] = (edges.acceptance[edge], edges.cancellation[edge], km[edge])
        return chosen


def answers(executor, seed=0, **settings):
    """For each offer, whether it was declined and whether it was cancelled."""
    env = FairRideEnv(**CITY, executor=executor, **settings)
    env.reset(seed=seed)
    log = play(env.dispatcher).request_log()
    return {
        (request, vehicle): (log["declines"][request] == 1, log["outcome"][request] == "cancelled")
        for request, vehicle in executor.seen
    }


def assert_as_often_as(chances, happened):
    spread = np.sqrt(np.sum(chances * (1 - chances)))
    assert spread < 0.1 * chances.sum()  # or there would be too few offers to tell
    assert abs(happened.sum() - chances.sum()) < 3.5 * spread


@pytest.mark.parametrize(
    "settings",
    [
        {"acceptance": 0.7, "cancellation": 0.15},
        {
            "acceptance": lambda view: 0.5 + 0.4 * (view.rows[view.edges.row] % 2),
            "cancellation": lambda view: np.minimum(0.1 + view.edges.empty_seconds / 400, 1),
        },
    ],
    ids=["numbers", "functions"],
)
def test_measured_rates_agree_with_the_chances(settings):
    offers = []
    for seed in range(3):
        executor = Offers()
        found = answers(executor, seed, **settings)
        offers += [(*executor.seen[pair], *found[pair]) for pair in found]
    acceptance, cancellation, km, declined, cancelled = np.transpose(offers)
    for half in (km <= np.median(km), km > np.median(km), acceptance == acceptance.max()):
        assert_as_often_as(1 - acceptance[half], declined[half])
        accepted = half & (declined == 0)
        assert_as_often_as(cancellation[accepted], cancelled[accepted])
    if settings["cancellation"] == 0.15:
        assert cancellation == pytest.approx(np.minimum(0.15 * 20 ** (km / 2), 1))


def test_a_pair_answers_alike_under_any_policy_but_not_under_any_seed():
    settings = {"acceptance": 0.6, "cancellation": lambda view: 0.4}
    one = answers(Offers(), **settings)
    other = answers(Offers(bonus=20), **settings, rebalancing=True)
    shared = one.keys() & other.keys()
    assert 50 < len(shared) < len(one) / 2
    assert all(one[pair] == other[pair] for pair in shared)
    outcomes = {
        play(street_day([1], REQUESTS[:1], seed, **settings)).summary()["service_rate"]
        for seed in range(12)
    }
    assert outcomes == {0, 1}


@pytest.mark.parametrize("mode", [{}, {"pooling": True, "max_queue": 120}], ids=str)
def test_looking_at_the_chances_changes_nothing(mode):
    settings = {"acceptance": 0.7, "cancellation": 0.02, **mode}
    watched, _ = random_day(1, **settings)
    while not watched.done:
        watched.view()
        watched = copy.deepcopy(watched)
        watched.step(0.5)
    unseen = play(random_day(1, **settings)[0], 0.5)
    assert unseen.summary()["cancelled_share"] > 0
    np.testing.assert_equal(watched.request_log(), unseen.request_log())


def test_sure_answers_give_the_episode_without_them():
    plain = play(random_day(2, max_queue=120)[0])
    sure = play(random_day(2, max_queue=120, acceptance=1, cancellation=0, log_off=1e-9)[0])
    np.testing.assert_equal(sure.trip_log(), plain.trip_log())
    added = {"logged_off_share", "declined_share", "cancelled_share"}
    assert sure.summary().keys() - plain.summary().keys() == added


def only_vehicle_one(view):
    return view.rows[view.edges.row] == 1


@pytest.mark.parametrize(("max_queue", "outcome", "vehicle"), [(0, "lost", -1), (90, "served", 1)])
def test_a_declined_request_that_may_wait_goes_to_the_next_driver(max_queue, outcome, vehicle):
    day = street_day([2, 4], [(5, 2, 8)], acceptance=only_vehicle_one, max_queue=max_queue)
    log = play(day).request_log()
    assert (log["outcome"][0], log["vehicle"][0], log["declines"][0]) == (outcome, vehicle, 1)
    assert day.shift_log()["declines"].tolist() == [1, 0]


def test_a_cancelled_request_is_lost_at_once_and_pays_nothing():
    day = street_day([2, 4], [(5, 2, 8)], cancellation=1, max_queue=90)
    outcome = day.step(0)
    assert (outcome.requests, outcome.served) == (1, 0)
    assert day.request_log()["outcome"].tolist() == ["cancelled"]
    assert day.view().vehicles.available.all()
    assert play(day).utilities.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("setting", "answer", "message"),
    [
        *((name, ZeroDivisionError(), "raised ZeroDiv") for name in ("log_off", "acceptance")),
        ("acceptance", None, "returned None"),
        ("acceptance", "0.5", "returned '0.5'"),
        ("acceptance", [0.5, 0.5, 0.5], r"shape \(3,\)"),
        ("acceptance", [[1], [1, 2]], "Return a chance"),
        ("cancellation", np.nan, "returned nan"),
        ("cancellation", [1.5], "returned 1.5"),
        ("cancellation", -0.1, "returned -0.1"),
        ("log_off", [2], "named vehicle 2"),
        ("log_off", [-1], "named vehicle -1"),
        ("log_off", [0.5], r"returned \[0.5\]"),
        ("log_off", [True], "1 flags"),
        ("log_off", True, "returned True"),
    ],
)
def test_a_bad_answer_is_explained_and_its_period_stays_unplayed(setting, answer, message):
    sound = {"log_off": lambda _: None, "acceptance": lambda _: 0.8, "cancellation": lambda _: 0.1}
    bad_answers = [answer]

    def function(view):
        if not bad_answers:
            return sound[setting](view)
        if isinstance(answer, Exception):
            raise bad_answers.pop()
        return bad_answers.pop()

    day = street_day([1, 20], REQUESTS, max_queue=90, **sound | {setting: function})
    with pytest.raises(InputError, match=f"Your {setting} function .*{message}"):
        day.step(0)
    assert (day.periods_done, day.done, day.utilities.sum()) == (0, False, 0)
    assert day.request_log()["outcome"].tolist() == ["open"]
    expected = play(street_day([1, 20], REQUESTS, max_queue=90, **sound))
    np.testing.assert_equal(play(day).request_log(), expected.request_log())


@pytest.mark.parametrize("asked_at", [0, 29.5, 30])
def test_a_request_that_all_decline_is_offered_in_each_batch_of_its_queue(asked_at):
    day = play(street_day([2] * 6, [(asked_at, 2, 8)], acceptance=0, max_queue=90))
    assert day.request_log()["declines"].tolist() == [3]
    assert sorted(day.shift_log()["declines"]) == [0, 0, 0, 1, 1, 1]


def test_a_pair_answers_alike_whenever_it_is_offered():
    def outcome(seed, offered_from):
        def executor(instance, lam, view):
            weights = view.weights if view.now >= offered_from else -view.weights
            return weighted_assignment(instance, weights).assignment

        responses = {"acceptance": 0.6, "cancellation": 0.4, "max_queue": 120}
        day = street_day([2], [(5, 2, 8)], seed, executor=executor, n_periods=6, **responses)
        return play(day).request_log()["outcome"][0]

    at_once = [outcome(seed, offered_from=30) for seed in range(20)]
    assert set(at_once) == {"served", "lost", "cancelled"}
    assert [outcome(seed, offered_from=90) for seed in range(20)] == at_once
