import numpy as np
import pytest

from fairride_gym import Config, InputError
from tests.helpers import make


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_vehicle": 5}, "Did you mean 'n_vehicles'"),
        ({"n_vehicles": 0}, "n_vehicles must be a whole number from 1"),
        ({"n_vehicles": 2.5}, "whole number"),
        ({"n_vehicles": [9, 3]}, r"a number or \[low, high\]"),
        ({"n_vehicles": 10**6}, "over the limit of 100,000"),
        ({"n_periods": 10**6}, "over the limit of 172,800"),
        ({"demand_scale": 10**4}, "over the limit of 20,000,000"),
        ({"demand_scale": 30, "n_vehicles": 10**5}, "over the limit of 200,000,000"),
        ({"max_wait": float("nan")}, "max_wait must be"),
        ({"max_wait": "long"}, "max_wait must be"),
        ({"pooling": "no"}, "true or false"),
        ({"fairness_weight": 2}, "from 0 to 1"),
        ({"fairness_scope": "reachabel"}, "Did you mean 'reachable'"),
        ({"executor": "no_such:thing"}, "cannot be imported"),
        ({"start": "25:00"}, "time of day"),
        ({"trips": "trips.csv"}, "Give a network too"),
        ({"dates": ["2016-03-29"]}, "applies to recorded trips"),
        ({"dates": ["29/03/2016"]}, "written like"),
        ({"min_trip_time": 10**5}, "passes the filters"),
    ],
)
def test_a_bad_setting_is_explained(settings, message):
    with pytest.raises(InputError, match=message):
        make(**settings).reset(seed=0)


def test_settings_are_normalised():
    config = Config(n_vehicles=np.int64(5), n_periods=10.0, start="7:30", executor="operator:add")
    assert (config.fleet_range, config.length, config.start_seconds) == ((5, 5), 300, 27_000)
    assert config.executor(1, 2) == 3


@pytest.mark.parametrize(
    ("options", "message"), [({"day": 1}, "only option"), ({"date": "2016-03-29"}, "no dates")]
)
def test_bad_reset_options_are_explained(options, message):
    with pytest.raises(InputError, match=message):
        make().reset(options=options)
