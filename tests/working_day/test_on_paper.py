"""Days on a street of 40 s and 200 m a block, worked out on paper."""

import numpy as np
import pytest

from fairride_gym import InputError
from tests.simulation.days import play, street_day

# The rush hour begins 300 s into the episode, and doubles every travel time.
RUSH = {"start": "07:55", "traffic": [1] * 8 + [2] * 16}
METER = {"fare": [2, 0.6, 1], "driving_cost": 0.3}  # a second pays a cent, and costs half of one
ANN, BOB, CAT = range(3)


def three_drivers():
    requests = [
        (10, 1, 4),  # Ann, at 0. Fare 2 + 1.20 + 0.60, and 160 s of driving
        (100, 10, 12),  # missed: Bob is next door, but has not logged in
        (200, 5, 10),  # Ann. Quoted at 100 s + 2 · 100 s: 2 + 3 + 1. Rides 50 s + 2 · 150 s
        (265, 16, 15),  # Cat comes in 30 s + 2 · 130 s. Quoted at 35 s + 2 · 5 s: 2 + 0.45 + 0.20
        (590, 10, 8),  # Ann, in the last second of her shift: 2 + 1.60 + 0.40
        (770, 8, 7),  # Bob, since Ann is there but has gone home: 2 + 0.80 + 0.20
        (1000, 20, 19),  # missed. Cat is sent at 1,020 s, and her shift ends on the way
    ]
    shifts = [(0, 600), (300, 1800), (0, 1320)]
    return street_day(
        [0, 9, 20], requests, roster=shifts, n_periods=60, rebalancing=True, **RUSH, **METER
    )


def test_a_day_of_three_drivers():
    day = play(three_drivers())
    trips, shifts, summary = day.trip_log(), day.shift_log(), day.summary()
    assert trips["vehicle"].tolist() == [ANN, ANN, CAT, ANN, BOB]
    assert trips["assigned_at"].tolist() == [30, 210, 270, 600, 780]
    assert trips["picked_up_at"].tolist() == [70, 250, 560, 600, 860]
    assert trips["dropped_off_at"].tolist() == [190, 600, 640, 760, 940]
    assert trips["fare"].tolist() == [3.8, 6, 2.65, 4, 3]
    assert trips["utility"] == pytest.approx([3, 4.05, 0.8, 3.2, 2.2])
    assert shifts["login"].tolist() == [0, 300, 0]
    assert shifts["logout"].tolist() == [760, 1800, 1320]
    assert shifts["rebalancing"].tolist() == [0, 0, 300]
    assert shifts["income"] == pytest.approx([10.25, 2.2, 0.8 - 1.5])
    hourly = 3600 * np.array([10.25 / 760, 2.2 / 1500, -0.7 / 1320])
    assert day.utilities == pytest.approx(hourly)
    assert summary["efficiency"] == pytest.approx(11.75)
    assert summary["welfare"] == pytest.approx(0.8 * hourly.mean() + 0.2 * hourly[CAT])
    assert summary["service_rate"] == 5 / 7
    assert summary["mean_wait"] == (60 + 50 + 295 + 10 + 90) / 5
    assert summary["mean_delay"] == (60 + 100 + 330 + 10 + 90) / 5
    assert summary["occupied_share"] == (120 + 350 + 80 + 160 + 80) / (760 + 1500 + 1320)


def test_h_is_the_lead_over_the_pace_from_the_batchs_poorest():
    day = three_drivers()
    while day.now < 600:
        day.step(0)
    pace = (7.05 + 0.8) / (600 + 300 + 640)  # Cat's trip is paid, so all of its time counts
    history = dict(zip(day.view().rows, day.instance.history, strict=True))
    ann, bob = (7.05 - 600 * pace) * 1140 / 600, (0 - 300 * pace) * 1140 / 1500  # the mean shift
    assert history == pytest.approx({ANN: ann - bob, BOB: 0})


def test_a_newcomer_is_not_the_poorest():
    # By 900 s the first has 200 s of pay and the second 400 s. The third has just come.
    requests = [(0, 0, 5), (0, 15, 5), (890, 5, 6)]
    day = street_day([0, 15, 5], requests, roster=[(0, 1200), (0, 1200), (900, 1200)])
    assert play(day, lam=1).trip_log()["vehicle"].tolist() == [0, 1, 0]


@pytest.mark.parametrize("pooling", [False, True])
@pytest.mark.parametrize(
    ("traffic", "limit", "seconds"),
    [
        # Asked at 265 s. The pickup is 160 s away on the network, and the ride takes 400 s.
        ((1, 2), "max_wait", 5 + 30 + 2 * 130),
        ((2, 1), "max_wait", 5 + 30 + 145),
        ((1, 2), "max_delay", (560 + 800) - (300 + 2 * 365)),
        ((2, 1), "max_delay", (445 + 400) - (300 + 382.5)),
    ],
)
def test_limits_are_in_real_seconds_across_a_change_of_traffic(traffic, limit, seconds, pooling):
    rules = {"start": "07:55", "traffic": [traffic[0]] * 8 + [traffic[1]] * 16, "pooling": pooling}
    for allowed, served in ((seconds, 1), (seconds - 0.01, 0)):
        day = street_day([20], [(265, 16, 6)], **rules | {"max_wait": 999, limit: allowed})
        assert play(day).summary()["service_rate"] == served


def test_a_pooled_driver_pays_only_for_the_seconds_that_a_second_party_adds():
    # The first ride would end at 300 s + 2 · 50 s. The second adds two blocks in the rush.
    day = street_day([0], [(0, 0, 8), (40, 2, 10)], pooling=True, **RUSH, **METER)
    log = play(day).trip_log()
    assert log["dropped_off_at"].tolist() == [400, 560]
    assert log["fare"] - log["utility"] == pytest.approx([370 * 0.005, 160 * 0.005])
    assert day.summary()["occupied_share"] == 530 / 1200


def test_without_a_fare_the_empty_leg_between_two_parties_costs_real_seconds():
    # From the first drop-off at 270 s, two blocks take 30 s + 2 · 50 s. The ride, 100 s + 2 · 60 s.
    day = street_day([0], [(0, 0, 6), (200, 8, 12)], pooling=True, **RUSH)
    assert play(day).trip_log()["utility"].tolist() == [240, 220 - 130]


@pytest.mark.parametrize("pooling", [False, True])
def test_a_fare_justifies_a_longer_approach_than_the_trip_but_never_a_loss(pooling):
    def served(**settings):  # 200 s to a trip of 40 s, whose fare is 2.60
        return play(
            street_day([0], [(0, 5, 6)], pooling=pooling, **settings)
        ).state.periods.served_before[-1]

    assert served() == 0
    assert served(fare=[2, 0.6, 1], driving_cost=0.64) == 1
    assert served(fare=[2, 0.6, 1], driving_cost=0.66) == 0


@pytest.mark.parametrize("seed", range(4))
def test_where_driving_is_free_the_nearest_vehicle_still_goes(seed):
    day = street_day([1, 2, 4, 7, 8], [(0, 5, 9)], seed, fare=[2, 0.6, 1])
    assert play(day).trip_log()["vehicle"].tolist() == [2]


def test_without_a_fare_a_dollar_is_a_minute():
    day = street_day([0], [(0, 1, 6)], driving_cost=0.1)  # four minutes of driving
    assert play(day).utilities == pytest.approx([200 - 40 - 0.4 * 60])


@pytest.mark.parametrize("lookahead", [False, True])
def test_the_bonus_turns_a_vehicle_to_the_neglected_area_and_is_not_paid(lookahead):
    # Ten requests at node 20 are missed while one at 0 is served: a shortfall of (10 / 11) / 20.
    requests = [(0, 0, 15), *[(0, 20, 10)] * 10, (1170, 20, 13), (1170, 10, 2)]

    def last_trip(weight):
        log = play(street_day([0], requests, rider_weight=weight, lookahead=lookahead)).trip_log()
        return log["origin"][-1], log["utility"][-1]

    assert last_trip(1) == (10, 120)
    assert last_trip(200) == (20, 80)
    if not lookahead:  # 40 s of pay are bought at 40 s / 60 s · 22
        assert (last_trip(14.6)[0], last_trip(14.7)[0]) == (10, 20)


def test_the_worst_area_is_among_those_with_enough_requests():
    requests = [(0, 0, 1)] * 20 + [(0, 10, 11)] * 20 + [(0, 20, 19)] * 19
    day = street_day([0] * 20 + [10] * 5, requests, traffic=1)
    assert play(day).summary()["worst_area_service_rate"] == 5 / 20


def test_lookahead_counts_on_no_driver_past_the_end_of_the_shift():
    requests = [(30 * period, 0, 10) for period in range(20)]
    shifts = [(600, 3000), (600, 700)]
    day = street_day([0, 0], requests, roster=shifts, n_periods=100, lookahead=True)
    while day.now < 600:
        day.step(0)
    waiting = dict(zip(day.view().rows, day.state.batch.forecast, strict=True))
    assert waiting[0] > waiting[1] == 0


def test_the_view_is_in_real_seconds_and_keeps_its_moment():
    day = three_drivers()
    while day.now < 270:
        day.step(0)
    view = day.view()
    play(day)
    assert view.travel_times(20, 16) == 290
    assert view.travel_times([[20], [17]], [16, 17]).tolist() == [[290, 210], [50, 0]]
    assert view.requests.duration.tolist() == [45]
    assert view.vehicles.free_at.tolist() == [600, 300, 0]
    assert view.vehicles.idle.tolist() == [False, False, True]
    assert day.view().vehicles.free_at.tolist() == [np.inf, 940, np.inf]


def test_your_own_rebalancer_costs_the_driver_too_and_moves_nobody_off_shift():
    def day(moves):
        def rebalancer(view):
            return moves if view.now == 270 else None

        settings = {"roster": [(0, 1200), (600, 1200)], "rebalancing": rebalancer}
        return street_day([0, 0], [(0, 20, 19)], **settings, **RUSH, **METER)

    assert play(day({0: 3})).shift_log()["income"] == pytest.approx([-0.005 * (30 + 2 * 90), 0])
    with pytest.raises(InputError, match="vehicle 1, which is not idle"):
        play(day({1: 3}))


@pytest.mark.parametrize(
    ("roster", "message"),
    [([(0, 9)], "shape"), ([0, 9, 3], "no pairs"), ([(0, 9), (1200, 1300)], "Vehicle 1's shift")],
)
def test_bad_shifts_for_a_dispatcher_are_explained(roster, message):
    with pytest.raises(InputError, match=message):
        street_day([0, 0], [(0, 1, 2)], roster=roster)
