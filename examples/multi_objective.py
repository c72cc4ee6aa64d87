"""Efficiency and fairness as two rewards, under MO-Gymnasium's wrappers.

Needs: pip install mo-gymnasium
"""

import mo_gymnasium as mo_gym
import numpy as np
from mo_gymnasium.wrappers import LinearReward, MORecordEpisodeStatistics

import fairride_gym  # noqa: F401  (registers the ids)

env = mo_gym.make("FairRide-MO-v0", n_vehicles=2400)
env = MORecordEpisodeStatistics(env)  # sums the vector reward over a day
env = LinearReward(env, weight=np.array([0.8, 0.2]))  # one number, for any ordinary learner

print("One day in the built-in synthetic city, in units of 100 s:")
for lam in (0.0, 0.9, 1.0):
    env.reset(seed=0)
    weighted = 0.0
    terminated = False
    while not terminated:
        _, reward, terminated, _, info = env.step([lam])
        weighted += reward
    mean, worst = info["episode"]["r"]
    print(f"lambda {lam:.1f}: mean driver {mean:.1f}, worst {worst:.1f}, weighted {weighted:.1f}")
