"""The log with a row for every request."""

import numpy as np
import pytest

from tests.simulation.days import BLOCK, play, random_day, street_day


def test_the_log_of_a_day_worked_out_on_paper():
    day = street_day([1], [(5, 2, 8), (10, 19, 12), (40, 11, 15, 3), (70, 0, 9)])
    day.step(0)
    log = day.request_log()
    assert log["outcome"].tolist() == ["served", "lost", "open"]  # the fourth is yet to come
    assert log["vehicle"].tolist() == [0, -1, -1]
    assert log["duration"].tolist() == [6 * BLOCK, 7 * BLOCK, 4 * BLOCK]
    np.testing.assert_equal(log["picked_up_at"], [30 + BLOCK, np.nan, np.nan])


@pytest.mark.parametrize("mode", [{}, {"max_queue": 120, "pooling": True, "traffic": 1.3}], ids=str)
def test_it_agrees_with_the_trip_log_and_the_summary(mode):
    day = play(random_day(2, **mode)[0])
    log = day.request_log()
    trips = day.trip_log()
    served = log["outcome"] == "served"
    assert set(log["outcome"]) == {"served", "lost"}
    assert len(served) == day.summary()["requests"]
    for name in log.keys() & trips.keys():
        assert log[name][served].tolist() == trips[name].tolist()
    by_area = [served[log["area"] == area] for area in set(log["area"])]
    worst = min([served.mean(), *(each.mean() for each in by_area if len(each) >= 20)])
    assert day.summary(detailed=True)["worst_area_service_rate"] == pytest.approx(worst)
