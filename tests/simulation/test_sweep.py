"""Episodes under combined settings are those of 1.1.0, bit for bit. It recorded sweep.json."""

import json
from pathlib import Path

import pytest

from tests.simulation.sweep import case, episode_hash

RECORDED = json.loads(Path(__file__).with_name("sweep.json").read_text("utf-8"))


@pytest.mark.parametrize("number", list(map(int, RECORDED)))
def test_an_episode_keeps_its_hash(number):
    assert episode_hash(number) == RECORDED[str(number)], case(number)
