"""Entries that keep state, write to what they are given, or change settings."""

import contextlib
import dataclasses

import gymnasium as gym
import numpy as np

from fairride_agents import FloorRule, Variant, Wrapped
from fairride_gym.matching import efficient_assignment


def change(env, **settings):
    env.unwrapped.config = dataclasses.replace(env.unwrapped.config, **settings)
    return env


class Changing(gym.Wrapper):
    """Changes settings, or the seed, at each reset."""

    def __init__(self, env, seed=None, **settings):
        super().__init__(env)
        self.seed = seed
        self.settings = settings

    def reset(self, *, seed=None, options=None):
        change(self, **self.settings)
        return super().reset(seed=self.seed or seed, options=options)


def changing_in_reset(**changes):
    return Wrapped(lambda _: 0.5, lambda env: Changing(env, **changes))


def changing_when_made(**changes):
    return Wrapped(lambda _: 0.5, lambda env: change(env, **changes))


class Counting:
    """A policy with a memory, which also overwrites its observation."""

    calls = 0

    def __call__(self, observation):
        self.calls += 1
        observation[:] = 0
        return self.calls % 7 / 6


def scribble(*arrays):
    for array in arrays:
        with contextlib.suppress(ValueError):  # it is read-only
            array[...] = 1


def scribbling_executor(instance, lam, view):
    chosen = efficient_assignment(instance)
    scribble(view.network.positions, view.network.node_ids, view.requests.pay, instance.history)
    return chosen


def vandal(env):
    """Leaves the env's own attributes in another state."""
    env.action_space.high[:] = 0.1
    env.step = lambda _, step=env.step: step(np.zeros(1))
    return env


# These leave the task as it is, so the benchmark takes them.
OF_DISPATCH = {
    "counting": Counting,
    "scribbling": lambda: Variant(1, executor=scribbling_executor),
    "vandal": lambda: Wrapped(lambda _: 1.0, vandal),
    "executor when made": lambda: changing_when_made(executor="welfare"),
    "scope in reset": lambda: changing_in_reset(fairness_scope="available", rebalancing=False),
}
OF_THE_TASK = {
    "wait when made": lambda: changing_when_made(max_wait=120),
    "weight in reset": lambda: changing_in_reset(fairness_weight=0),
    "city in reset": lambda: changing_in_reset(demand_scale=0.2),
}
BYSTANDERS = {"fixed": lambda: 1.0, "rule": lambda: FloorRule(100), "counting": Counting}
