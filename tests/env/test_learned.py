"""`FairRide-Learned-v0` and `lookahead="learned"`."""

import copy
import hashlib
import pickle

import numpy as np
import pytest

from fairride_agents import dispatchers
from fairride_gym import InputError
from fairride_gym.data import RoadNetwork
from fairride_gym.matching.executors import EXECUTORS
from fairride_gym.simulation import Dispatcher
from fairride_gym.simulation.value_network import SHIPPED, ValueNetwork
from tests.helpers import finish, make, run_python, summary
from tests.simulation.audit import audit
from tests.simulation.days import random_day, recorded

ID = "FairRide-Learned-v0"
SHORT = {"city": 3, "n_periods": 30, "demand_scale": 0.3, "supply": 1.0}
PUBLISHED = [
    dispatchers.nearest_first,
    dispatchers.poorest_first,
    dispatchers.variance_penalty,
    dispatchers.simple_incentives,
]


def small_town():
    """Five by five junctions, two minutes apart."""
    ids = np.arange(25).reshape(5, 5)
    one = np.append(ids[:-1], ids[:, :-1])
    other = np.append(ids[1:], ids[:, 1:])
    points = 800 * np.column_stack(np.divmod(ids.ravel(), 5))
    ends = np.append(one, other), np.append(other, one)
    return RoadNetwork(ids.ravel(), points, *ends, np.full(80, 120), geographic=False)


def welfare(**settings):
    env = make(ID, **settings)
    return np.mean([summary(env, 0.5, seed)["welfare"] for seed in range(3)])


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"fare": "new-york", "driving_cost": 0.1},
        {"traffic": 1.8},
        {"period": 10, "n_periods": 540},
        {"period": 120, "n_periods": 90},
        {"max_queue": 0, "back_to_back": 0},
    ],
    ids=str,
)
def test_it_beats_the_lookahead_that_starts_from_nothing(settings):
    settings = {"city": 33, "supply": 1.1, "demand_scale": 0.5} | settings
    assert welfare(**settings) > welfare(**settings, lookahead=True)


def test_it_plays_a_town_of_25_nodes():
    settings = {"network": small_town(), "demand_scale": 10, "supply": 1.1}
    assert welfare(**settings) > 0.98 * welfare(**settings, lookahead=True) > 0


@pytest.mark.parametrize("executor", [*EXECUTORS, *PUBLISHED])
def test_every_executor_plays_on_it_by_the_rules(executor):
    settings = {"lookahead": "learned", "fairness_in": "forecast", "rebalancing": "selective"}
    days = [recorded(*random_day(seed, executor=executor, **settings)) for seed in range(3)]
    assert [audit(day) for day in days] == [set()] * 3
    assert sum(len(day.log["vehicle"]) for day in days) > 50


def test_later_requests_change_no_earlier_weight():
    env = make(ID, **SHORT).unwrapped
    env.reset(seed=0)
    whole = env.dispatcher
    starts = whole.network.node_ids[whole.state.fleet.node]
    earlier = whole.requests.take(np.flatnonzero(whole.requests.time < 630))
    one = Dispatcher(whole.network, whole.requests, starts, whole.config)
    other = Dispatcher(whole.network, earlier, starts, whole.config)
    for period in range(22):  # the features are renewed in period 20
        assert np.array_equal(one.view().weights, other.view().weights) == (period < 21)
        one.step(0.5)
        other.step(0.5)
    assert one.value_of_nodes().std() > 1


def test_the_shipped_weights_are_frozen():
    network = ValueNetwork.named("learned")
    digest = hashlib.sha256(b"".join(array.tobytes() for array in network))
    assert digest.hexdigest()[:16] == "891101a3f627896e"


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_in_mid_episode_plays_on_alike(clone):
    env = make(ID, **SHORT)
    env.reset(seed=0)
    for _ in range(14):
        env.step([0.5])
    twin = clone(env)
    np.testing.assert_equal(finish(twin), finish(env))


def test_other_weights_are_named_by_their_file(tmp_path):
    shipped = ValueNetwork.named("learned")
    shipped.save(tmp_path / "same.npz")
    shipped._replace(last=0 * shipped.last).save(tmp_path / "flat.npz")
    names = ("learned", tmp_path / "same.npz", tmp_path / "flat.npz")
    usual, same, flat = (summary(make(ID, **SHORT, lookahead=name), 0.5, 0) for name in names)
    assert usual == same != flat


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path, _: None, "No such file"),
        (lambda path, _: path.write_bytes(SHIPPED.read_bytes()[:5000]), "zip file"),
        (lambda path, _: np.savez(path, format_version=2), "has version 2"),
        (lambda path, own: own._replace(first=own.first[:, 1:]).save(path), "do not fit together"),
        (lambda path, own: own._replace(last=own.last * np.nan).save(path), "finite"),
    ],
)
def test_a_bad_file_of_weights_is_refused(tmp_path, spoil, cause):
    spoil(tmp_path / "mine.npz", ValueNetwork.named("learned"))
    with pytest.raises(InputError, match=f"{cause}.*Set lookahead='learned'"):
        make(ID, **SHORT, lookahead=tmp_path / "mine.npz").reset(seed=0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pooling": True}, "With pooling or shifts, set lookahead=True"),
        ({"shifts": "new-york"}, "With pooling or shifts, set lookahead=True"),
        ({"lookahead": "learnt"}, "true or false, or 'learned'"),
        ({"rebalancing": "some"}, "true or false, or 'selective'"),
    ],
)
def test_what_it_cannot_play_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        make(ID, **settings)


def test_other_ids_compile_none_of_it():
    program = """
import gymnasium as gym
from fairride_gym import simulation
env = gym.make("FairRide-Cities-v0", city=3, n_periods=4, executor="welfare")
env.reset(seed=0)
env.step([0.5])
names = "surroundings value_network learned_lookahead selective softmin options option_columns"
for module in (getattr(simulation, name) for name in [*names.split(), "lookahead"]):
    own = [each for each in vars(module).values() if getattr(each, "signatures", None)]
    if any(each.__module__ == module.__name__ for each in own):
        print(module.__name__)
"""
    assert run_python("-c", program).stdout.split() == ["fairride_gym.simulation.lookahead"]
