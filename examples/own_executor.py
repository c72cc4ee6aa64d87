"""Plug in a matching rule and a reward of your own."""

import gymnasium as gym
import numpy as np

from fairride_gym.matching import Instance, efficient_assignment


def bonus_for_the_poor(instance, lam):
    """Count the trips of drivers below the batch's median up to twice."""
    vehicles, requests, utility = instance.edges()
    if len(utility):
        utility *= 1 + lam * (instance.history[vehicles] < np.median(instance.history))
    weighted = Instance.from_edges(
        vehicles, requests, utility, instance.history, instance.n_requests
    )
    return efficient_assignment(weighted).request_of


def gain_in_the_median(before, after):
    return float(np.median(after) - np.median(before)) / 100


env = gym.make("fairride_gym:FairRide-v0", executor=bonus_for_the_poor, reward=gain_in_the_median)
env.reset(seed=0)
total = sum(env.step(0.2)[1] for _ in range(240))
print(f"return {total:.1f}, worst 5% {env.unwrapped.summary()['tail_utility']:.0f} s")
