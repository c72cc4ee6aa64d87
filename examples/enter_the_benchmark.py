"""Score a dispatcher of your own on the benchmark."""

import numpy as np

from fairride_agents import Variant, benchmark
from fairride_gym.matching import welfare_assignment


def wait_for_a_near_vehicle(instance, lam, view):
    """A request that can wait takes no vehicle that is over 100 s away."""
    too_far = view.requests.waits[view.edges.request] & (view.edges.empty_seconds > 100)
    weights = np.where(too_far, -1.0, view.weights)
    return welfare_assignment(instance, lam, weights, view.forecast)


if __name__ == "__main__":
    mine = Variant(0.4, executor=wait_for_a_near_vehicle, rebalancing=False)
    scores = benchmark({"mine": mine}, workers=None)
    print(scores)
    scores.save()
