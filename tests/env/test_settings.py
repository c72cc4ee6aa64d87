import dataclasses
import importlib.metadata
import pickle

import numpy as np
import pytest

from fairride_gym import Config, InputError
from fairride_gym.simulation import Scenario
from tests.helpers import SMALL, finish, make, summary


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
        ({"max_wait": 10**400}, "max_wait must be"),
        ({"trip_value": 1e308}, r"trip_value must be a number from 1e-12 to 1e\+12"),
        ({"fare": [1e308, 0, 0]}, "Each rate of fare must be"),
        ({"fare": [0, 5e-324, 0]}, "above 0 in at least one rate"),
        ({"driving_cost": 1e308}, "driving_cost must be"),
        ({"rider_weight": 1e308}, "rider_weight must be"),
        ({"pooling": "no"}, "true or false"),
        ({"fairness_weight": 2}, "from 0 to 1"),
        ({"fairness_scope": "reachabel"}, "Did you mean 'reachable'"),
        ({"executor": "no_such:thing"}, "cannot be imported"),
        ({"start": "25:00"}, "time of day"),
        ({"patience": 60}, "no setting 'patience'. Riders wait up to max_wait .* max_queue"),
        ({"trips": "trips.csv", "city": 3}, "city and trips both choose the roads"),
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


def test_an_assigned_config_applies_whole_from_the_next_reset():
    changes = {"n_vehicles": 40, "n_periods": 9, "lookahead": True, "fairness_weight": 1}
    env, old, new = make(**SMALL), make(**SMALL), make(**SMALL | changes)
    env.reset(seed=0), old.reset(seed=0)
    env.set_wrapper_attr("config", dataclasses.replace(env.unwrapped.config, **changes))
    np.testing.assert_equal(finish(env), finish(old))
    np.testing.assert_equal(env.reset(seed=1), new.reset(seed=1))
    np.testing.assert_equal(finish(env), finish(new))


def test_other_rules_of_play_load_nothing_again(two_way_street):
    settings = two_way_street | {"traffic": 1.2, "dates": ["2020-01-03"]}
    env, expected = make(**settings).unwrapped, summary(make(**settings, lookahead=True), 1, 0)
    two_way_street["trips"].unlink()
    env.config = dataclasses.replace(env.config, lookahead=True)
    assert summary(env, 1, 0) == expected
    assert env.dispatcher.config.lookahead


@pytest.mark.parametrize(
    ("env_id", "config", "message"),
    [
        ("FairRide-v0", {"n_periods": 3}, "must be a Config"),
        ("FairRide-v0", Config(traffic=1.2), "Make a new env"),
        ("FairRide-MO-v0", Config(reward=max), "Make a new env"),
    ],
)
def test_a_config_that_cannot_apply_is_refused(env_id, config, message):
    with pytest.raises(InputError, match=message):
        make(env_id).unwrapped.config = config


def test_an_env_that_another_version_pickled_is_refused(monkeypatch):
    env = make(**SMALL)
    env.reset(seed=0)
    with monkeypatch.context() as patch:
        patch.setattr(importlib.metadata, "version", lambda _: "9.0.0")
        later = pickle.dumps(env)
    with pytest.raises(InputError, match=r"pickled by FairRide 9\.0\.0.*Make it again"):
        pickle.loads(later)
    # As 1.1.0 wrote it: the settings lack the newer ones, and the scenario is a plain call.
    monkeypatch.setattr(Scenario, "__reduce__", lambda self: (Scenario, (self.config,)))
    del vars(env.unwrapped.config)["city"]
    with pytest.raises(InputError, match=r"pickled by FairRide 1\.1\.0 or earlier"):
        pickle.loads(pickle.dumps(env))
