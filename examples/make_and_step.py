"""Play one evening on the built-in synthetic city, at two fixed λs."""

import gymnasium as gym

import fairride_gym  # noqa: F401  (registers the ids)

env = gym.make("FairRide-v0", n_vehicles=3000)
for lam in (0.0, 1.0):
    observation, info = env.reset(seed=0)  # one seed is one day, whatever the actions
    done = False
    while not done:
        observation, reward, done, _, info = env.step([lam])
    day = info["summary"]
    print(f"λ = {lam}: mean {day['mean_utility']:.0f} s, worst driver {day['fairness']:.0f} s")
