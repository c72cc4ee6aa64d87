import re

import pytest

from fairride_gym import Config, InputError


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("num_vehicles", "n_vehicles"),
        ("Pooling", "pooling"),
        ("demand", "demand_scale"),
        ("max_waiting", "max_wait"),
        ("patience", None),
        ("horizon", None),
        ("n_steps", None),
    ],
)
def test_only_a_near_name_is_suggested(typed, meant):
    with pytest.raises(InputError) as refusal:
        Config.from_settings({typed: 1})
    suggested = re.findall(r"Did you mean '(.*)'", str(refusal.value))
    assert suggested == ([meant] if meant else [])
