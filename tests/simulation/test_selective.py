"""`rebalancing="selective"` on a street with 40 s blocks, and the warning for the built-in rule.

A request is (time, from, to).
"""

import warnings

import pytest

from fairride_gym import FairRideWarning
from tests.simulation.days import play, street_day

# Vehicle 0 stands at node 0 with no earnings. Vehicle 1 earns at the far end, and stays busy.
FLEET = [0, 20]
OF_THE_RICH = [(5, 20, 0)]


def missed(count, node=10, time=275):
    """Requests out of everyone's reach, which are lost just as vehicle 0 has stood for 300 s."""
    return [(time, node, node + 5)] * count


def seconds_driven(requests, fleet=FLEET, n_periods=80, **settings):
    rules = {"rebalancing": "selective", "max_wait": 100, "n_periods": n_periods} | settings
    return play(street_day(fleet, requests, **rules)).shift_log()["rebalancing"].tolist()


def test_a_vehicle_goes_only_where_enough_demand_is_unmet():
    assert seconds_driven(OF_THE_RICH + missed(15)) == [400, 0]
    assert seconds_driven(OF_THE_RICH + missed(14)) == [0, 0]
    assert seconds_driven(OF_THE_RICH + missed(14), rebalancing=True) == [400, 0]


def test_unmet_demand_nearby_counts_by_its_distance():
    """A block away, a request counts exp(−40 / 150) = 0.77."""
    assert seconds_driven(OF_THE_RICH + missed(1) + missed(19, node=11)) == [400, 0]
    assert seconds_driven(OF_THE_RICH + missed(1) + missed(17, node=11)) == [440, 0]


def test_unmet_demand_fades():
    """After 150 s, a request counts exp(−150 / 900) = 0.85."""
    assert seconds_driven(OF_THE_RICH + missed(17, time=125) + missed(1)) == [400, 0]
    assert seconds_driven(OF_THE_RICH + missed(16, time=125) + missed(1)) == [0, 0]


def test_each_vehicle_that_is_sent_meets_one_request():
    driven = seconds_driven(OF_THE_RICH + missed(16), fleet=[0, 0, 0, 20])
    assert sorted(driven) == [0, 0, 400, 400]


def test_a_driver_who_is_not_poor_stays():
    assert seconds_driven(missed(30)) == [0, 0]


def test_nobody_is_sent_who_would_arrive_too_late():
    """The drive ends at 700 s, and 720 s must remain."""
    assert seconds_driven(OF_THE_RICH + missed(15), n_periods=48) == [400, 0]
    assert seconds_driven(OF_THE_RICH + missed(15), n_periods=47) == [0, 0]


@pytest.mark.parametrize(
    ("settings", "is_warned"),
    [
        ({"charge_rebalancing": True}, True),
        ({"charge_rebalancing": True, "trip_value": 3}, False),
        ({"charge_rebalancing": True, "rebalancing": "selective"}, False),
        ({"charge_rebalancing": False}, False),
    ],
)
def test_a_costly_built_in_rule_is_warned_of(settings, is_warned):
    """The drive costs 400 s, and the only trip pays 800 s times its value."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FairRideWarning)
        driven = seconds_driven(
            OF_THE_RICH + missed(15),
            n_periods=35 + 20 * ("rebalancing" in settings),
            **{"rebalancing": True} | settings,
        )
    assert driven == [400, 0]
    assert ["rebalancing='selective'" in str(each.message) for each in caught] == [True] * is_warned
