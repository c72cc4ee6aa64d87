"""Stable-Baselines3's PPO, untouched. Usage: python plain_sb3.py [SEED] [STEPS] [ENV]"""

import sys

import gymnasium as gym
from stable_baselines3 import PPO

seed, steps, env_id = sys.argv[1:] + ["0", "80000", "FairRide-Lookahead-v0"][len(sys.argv) - 1 :]
model = PPO("MlpPolicy", gym.make(f"fairride_gym:{env_id}"), seed=int(seed)).learn(int(steps))
model.save(f"ppo-{seed}.zip")
