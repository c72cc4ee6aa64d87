"""The features and the network, against NumPy with the true exp and log."""

import numba
import numpy as np
import pytest

from fairride_gym._util import portable
from fairride_gym.simulation import value_network
from fairride_gym.simulation.surroundings import FEATURE_NAMES
from fairride_gym.simulation.value_network import ValueNetwork
from tests.helpers import make


@numba.njit
def portably(exponents, numbers, left, right):
    decayed = [portable.decay(x) for x in exponents]
    portable.take_log2(numbers)
    return decayed, numbers, portable.product(left, right)


def test_the_portable_functions_are_near_the_true_ones():
    rng = np.random.default_rng(0)
    exponents = np.linspace(0, 40, 500)
    numbers = np.geomspace(1e-6, 1e9, 500, dtype=np.float32)
    left, right = (rng.normal(size=shape).astype(np.float32) for shape in ((5, 11), (11, 37)))
    decayed, logarithms, product = portably(exponents, numbers.copy(), left, right)
    np.testing.assert_allclose(decayed, np.exp(-exponents), atol=0.01)
    np.testing.assert_allclose(logarithms, np.log2(numbers), atol=0.01)
    np.testing.assert_allclose(product, left @ right, atol=1e-5)


TRAFFIC = 1.5
N_PERIODS = 40


@pytest.fixture(scope="module")
def env():
    """Twenty minutes into a busy hour, just as the features have been renewed."""
    settings = {"city": 3, "supply": 0.8, "traffic": TRAFFIC, "rebalancing": False}
    env = make("FairRide-Learned-v0", **settings).unwrapped
    env.reset(seed=0)
    env.starts = env.view().vehicles.node_number
    env.dispatcher.step(0.5, N_PERIODS)
    return env


def counts_by_hand(env):
    """Each area's counts. A rate is for ten minutes."""
    view = env.view()
    areas = env.dispatcher.surroundings.areas
    requests = env.dispatcher.requests
    asked = requests.take(np.flatnonzero(requests.time < view.now))
    age = view.now - 30 * (asked.time // 30 + 1)

    def by_area(nodes, weights=None):
        return np.bincount(areas.of_node[nodes], weights, len(areas))

    def rate(nodes, memory, weights=1):
        watched = 30 * np.exp(-30 * np.arange(N_PERIODS + 1) / memory).sum()
        return by_area(nodes, weights * np.exp(-age / memory)) * 600 / watched

    pickups = by_area(asked.origin, np.exp(-age / 3600))
    pickups += by_area(env.starts) * np.exp(-30 * N_PERIODS / 3600)
    total = rate(asked.origin, 3600).sum()
    busy_for = view.vehicles.busy_until - view.now
    return {
        "demand": pickups * total / pickups.sum(),
        "drop_offs": rate(asked.destination, 3600),
        "recent_demand": rate(asked.origin, 300),
        "idle": by_area(view.vehicles.node_number, busy_for <= 0),
        "free_soon": by_area(view.vehicles.node_number, (busy_for > 0) & (busy_for <= 300)),
        "busy": by_area(view.vehicles.node_number, busy_for > 300),
        "open_requests": by_area(view.requests.origin_number),
        "nodes": by_area(np.arange(len(areas.of_node))) * total / len(areas.of_node),
    }


@pytest.mark.parametrize(("scale", "radius"), [("near", 150), ("far", 400), ("city", np.inf)])
def test_the_features_are_ratios_of_sums_around_each_area(env, scale, radius):
    surroundings = env.dispatcher.surroundings
    centres = surroundings.areas.centre_nodes
    drives = env.view().travel_times(centres[:, None], centres)
    nearness = (1 + drives / radius / 32) ** -32
    sums = {name: nearness @ count + 0.1 for name, count in counts_by_hand(env).items()}
    for name, around in sums.items():
        expected = np.log2(around if name == "demand" else around / sums["demand"])
        found = surroundings.features[FEATURE_NAMES.index(f"{name}_{scale}")]
        np.testing.assert_allclose(found, expected, atol=0.02, err_msg=name)


@pytest.mark.parametrize("left", [0.0, 450.0, 5000.0, 50_000.0])
def test_the_values_are_those_of_a_plain_forward_pass(env, left):
    network = ValueNetwork.named("learned")
    inputs = value_network.inputs_of(env.dispatcher.surroundings.features, 1230.0, left)
    curves = value_network.curves_of(left)
    signal = inputs.clip(*network.bounds[:, :, None])
    for layer in (network.first, network.second):
        signal = np.maximum(layer[:, :-1] @ signal + layer[:, -1:], 0)
    outputs = network.last[:, :-1] @ signal + network.last[:, -1:]
    expected = np.maximum(curves[:, :-1] @ outputs + curves[:, -1:], 0)
    expected = np.maximum.accumulate(expected[::-1])[::-1]
    found = value_network.predict(inputs, curves, *network)
    np.testing.assert_allclose(found, expected, atol=0.05)
    assert found[0].std() > 1
