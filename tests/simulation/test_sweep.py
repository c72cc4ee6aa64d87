"""Episodes under combined settings are those of 1.2.0, bit for bit. It recorded sweep.json."""

import json
from pathlib import Path

import pytest

from tests.simulation import sweep

RECORDED = json.loads(Path(__file__).with_name("sweep.json").read_text("utf-8"))


@pytest.mark.parametrize("number", range(sweep.N_CASES))
def test_an_episode_keeps_the_hash_of_every_output(number):
    rounds_as_recorded = sweep.arithmetic_hash() == RECORDED["arithmetic"]
    if not (rounds_as_recorded or sweep.repeats_on_any_processor(number)):
        pytest.skip("exp and log round differently here")
    recorded = RECORDED["episodes"][str(number)]
    played = sweep.episode_hashes(number)
    changed = [output for output in recorded if played[output] != recorded[output]]
    assert not changed, f"{', '.join(changed)} changed in {sweep.case(number)}"
