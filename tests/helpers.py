"""Short episodes, and how to play them."""

import re
import subprocess
import sys

import gymnasium as gym
import pytest

SMALL = {"n_periods": 20, "n_vehicles": [60, 200], "demand_scale": 0.1}
SCALAR_IDS = ["FairRide-v0", "FairRide-Paper-v0", "FairRide-Pool-v0"]
LACKS_TORCH = r"needs the 'train' extra|No module named '(torch|stable_baselines3)'"


def make(env_id="FairRide-v0", **settings):
    return gym.make(f"fairride_gym:{env_id}", **settings)


def finish(env, policy=lambda _: 1.0, observation=None):
    """Step to the end of the episode, and return each step's result."""
    steps = [env.step(policy(observation))]
    while not steps[-1][2]:
        steps.append(env.step(policy(steps[-1][0])))
    return steps


def summary(env, lam, seed, **options):
    env.reset(seed=seed, options=options)
    return finish(env, lambda _: lam)[-1][4]["summary"]


def run_python(*arguments, **options):
    """Run a fresh interpreter, which must succeed. Without torch, one that trains is skipped."""
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    if done.returncode and re.search(LACKS_TORCH, done.stderr):
        pytest.importorskip("stable_baselines3")
    assert done.returncode == 0, done.stderr
    return done
