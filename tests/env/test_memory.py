"""An env's arrays are freed when it is, with no wait for the garbage collector."""

import gc
import weakref

import pytest

from fairride_gym import FairRideEnv


@pytest.mark.filterwarnings("ignore::fairride_gym.FairRideWarning")
@pytest.mark.parametrize("settings", [{}, {"split": "train"}, {"pool_dates": True}], ids=str)
def test_an_env_on_recorded_trips_is_in_no_cycle(two_way_street, settings):
    env = FairRideEnv(**two_way_street, **settings)
    env.reset(seed=0)
    env.step(0.5)
    parts = (env, env.dispatcher, env.scenario, env.scenario._demand)
    references = list(map(weakref.ref, parts))
    gc.disable()
    try:
        del env, parts
        assert [reference() for reference in references] == [None] * 4
    finally:
        gc.enable()
