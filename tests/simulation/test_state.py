"""The state that kernels share with Python."""

import copy
import io
import os
import pickle
import types
from pathlib import Path

import numpy as np
import pytest

from fairride_gym import Config, InputError
from fairride_gym._util.stages import joined, stage
from fairride_gym.data import Requests
from fairride_gym.simulation import Dispatcher, lookahead
from tests.helpers import run_python
from tests.simulation.days import play, random_day, street_day

ROOT = Path(__file__).parents[2]
MODES = [
    {},
    {"lookahead": True, "rebalancing": True, "rider_weight": 2, "executor": "welfare"},
    {"pooling": True, "shifts": "new-york", "traffic": 1.5, "fare": "new-york", "trip_value": 1},
]


def with_read_only_flags(day):
    twin = copy.deepcopy(day)
    assert len(twin.view().edges.row) == twin.instance.n_edges
    return pickle.loads(pickle.dumps(twin, protocol=5))


def with_each_array_apart(day):
    """As joblib pickles."""
    arrays, file = [], io.BytesIO()
    pickler = pickle.Pickler(file)
    pickler.persistent_id = lambda value: (
        (arrays.append(value.copy()) or len(arrays)) if isinstance(value, np.ndarray) else None
    )
    pickler.dump(day)
    unpickler = pickle.Unpickler(io.BytesIO(file.getvalue()))
    unpickler.persistent_load = lambda number: arrays[number - 1]
    return unpickler.load()


@pytest.mark.parametrize("copy_of", [copy.deepcopy, with_read_only_flags, with_each_array_apart])
@pytest.mark.parametrize("mode", MODES, ids=str)
def test_a_copy_in_mid_episode_plays_on_alike_and_apart(mode, copy_of):
    day, _ = random_day(3, **mode)
    day.step(0.9, 30)
    twin = copy_of(day)
    np.testing.assert_equal(twin.describe(), day.describe())
    play(day, 0.9)
    assert twin.summary() != day.summary()
    assert play(twin, 0.9).summary() == day.summary()


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_holding_lambda_equals_giving_it_each_period(mode):
    held, stepped = random_day(5, **mode)[0], random_day(5, **mode)[0]
    while not held.done:
        outcome, each = (
            held.step(0.9, 8),
            [(stepped.describe(), stepped.step(0.9))[1] for _ in range(8)],
        )
        assert outcome[:4] == each[-1][:4]
        assert outcome[4:] == tuple(np.sum([one[4:] for one in each], axis=0))
    np.testing.assert_equal(held.trip_log(), stepped.trip_log())


def test_reading_a_field_keeps_no_reference_to_it():
    batch = street_day([0], [(0, 0, 5)]).state.batch
    counts = []
    for _ in range(3):
        history = batch.history
        counts.append(history.base.refcount)
    assert len(set(counts)) == 1


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_an_episode_without_requests_can_be_played(mode):
    street = street_day([0], [(0, 0, 5)]).network
    nothing = Requests.on(street, [], *np.zeros((2, 0), int))
    summary = play(Dispatcher(street, nothing, [0, 3], Config(n_periods=4, **mode))).summary()
    assert (summary["requests"], summary["efficiency"]) == (0, 0)


def test_an_interrupt_in_a_half_open_batch_ends_the_episode(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    day, _ = random_day(3, lookahead=True)
    monkeypatch.setattr(lookahead, "weigh", interrupt)
    with pytest.raises(KeyboardInterrupt):
        day.step(0.9)
    with pytest.raises(InputError, match="The episode is over"):
        day.step(0.9)


@stage
def add_one(counts):
    counts[0] += 1


@stage
def refuse_two(counts):
    if counts[0] == 2:
        raise ValueError("two")


def test_joined_stages_run_in_order_and_stop_at_an_error():
    owner, seen = types.SimpleNamespace(state=np.zeros(1)), []
    stages = (
        add_one,
        refuse_two,
        lambda it: seen.append(it.state[0]),
        add_one,
        refuse_two,
        add_one,
    )
    first, between, last = joined(owner.state, *stages)
    first(owner), between(owner)
    with pytest.raises(ValueError, match="two"):
        last(owner)
    assert (seen, owner.state[0]) == ([1], 2)


def test_the_stages_play_alike_as_plain_python():
    code = "from tests.simulation.days import *; print(play(street_day(*{}), 1).summary())"
    case = [0, 3], [(0, 0, 5), (10, 2, 1), (70, 4, 0)]
    done = run_python(
        "-c", code.format(case), env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, cwd=ROOT
    )
    assert done.stdout.strip() == str(play(street_day(*case), 1).summary())
