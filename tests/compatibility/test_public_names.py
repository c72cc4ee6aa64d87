"""The names, settings and ids that each release recorded in its names.json are still there."""

import importlib
import json
from pathlib import Path

import gymnasium as gym
import pytest

from fairride_gym import Config


@pytest.mark.parametrize("release", ["v1_1", "v1_2", "v1_3"])
def test_the_public_names_stay(release):
    names = json.loads((Path(__file__).with_name(release) / "names.json").read_text("utf-8"))
    for package, public in names["packages"].items():
        assert set(public) <= set(importlib.import_module(package).__all__)
    assert set(names["settings"]) <= set(vars(Config()))
    assert set(names["ids"]) <= set(gym.registry)
