"""From a plain Stable-Baselines3 script to a report. Needs the `train` extra.

python sb3_on_real_trips.py NETWORK TRIPS [STEPS] [TEST_EPISODES]
"""

import sys

import gymnasium as gym
import numpy as np
from gymnasium.wrappers import NormalizeObservation, RescaleAction
from stable_baselines3 import PPO

from fairride_agents import Wrapped, evaluate

city = {"network": sys.argv[1], "trips": sys.argv[2]}
steps, episodes = map(int, sys.argv[3:] + ["80000", "100"][len(sys.argv) - 3 :])


def wrap(env):
    return RescaleAction(NormalizeObservation(env), np.float32(-1), np.float32(1))


# split="train" keeps the validation and test dates out of training.
env = gym.make("fairride_gym:FairRide-Lookahead-v0", **city, split="train")
model = PPO("MlpPolicy", wrap(env), seed=0).learn(steps)

# Wrapped plays the model inside its wrappers, with the statistics of training frozen.
result = evaluate({"mine": Wrapped(model, wrap)}, env.spec.id, episodes=episodes, **city)
print(result)
print("saved in", result.save())
