"""The one compiled call plays exactly as the dispatcher's parts do, one by one."""

import numpy as np
import pytest

from fairride_gym import InputError
from tests.simulation.days import random_day


@pytest.mark.parametrize("seed", range(12))
def test_it_equals_the_parts(seed, monkeypatch):
    fused, _ = random_day(seed)
    monkeypatch.setattr("fairride_gym.simulation.dispatcher.is_papers", lambda config: False)
    in_parts, _ = random_day(seed)
    assert fused._in_one_call
    assert not in_parts._in_one_call
    rng = np.random.default_rng(seed)
    while not fused.done:
        action = rng.choice([0, 0.7, 0.95, 1]), int(rng.choice([1, 1, 7]))
        assert fused.step(*action) == in_parts.step(*action)
        np.testing.assert_equal(fused.figures(), in_parts.figures())
        np.testing.assert_equal(fused.instance.edges(), in_parts.instance.edges())
        assert (fused.now, fused.served_before) == (in_parts.now, in_parts.served_before)
    np.testing.assert_equal(fused.trip_log(), in_parts.trip_log())
    assert fused.summary() == in_parts.summary()


@pytest.mark.parametrize("periods", [0, -1, 2.5, 2.0, np.nan, "2"])
def test_periods_that_are_no_count_are_refused(periods):
    with pytest.raises(InputError, match="1 or more"):
        random_day(0)[0].step(1, periods)
