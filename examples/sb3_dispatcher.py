"""Stable-Baselines3's PPO as the dispatcher. Usage: python sb3_dispatcher.py [STEPS]"""

import sys

import gymnasium as gym
from stable_baselines3 import PPO

from fairride_agents import evaluate
from fairride_agents.training.shared_head import SharedHeadPolicy

steps = int(sys.argv[1]) if sys.argv[1:] else 10_000

# A small city needs fewer rows, and a rollout of one episode keeps the buffer at 45 MB.
env = gym.make("FairRide-Dispatch-v0", city=3, max_options=2048)
model = PPO(SharedHeadPolicy, env, n_steps=240, batch_size=60, n_epochs=4, target_kl=0.05, seed=0)
model.learn(steps)

# The untrained head gives zeros, which play the `welfare` executor at λ = 0.5.
print(evaluate({"untrained": 0.5, "PPO": model}, episodes=10, baselines=False))
