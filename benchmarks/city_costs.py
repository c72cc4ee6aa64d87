"""What drawing a city for each episode costs: `python -m benchmarks.city_costs`, run twice.

The first run also compiles, and builds the cities' tables.
"""

import time

import gymnasium as gym
import psutil

from fairride_gym.data.cities import POOLS

EPISODES = 40


def main():
    env, start = gym.make("fairride_gym:FairRide-Cities-v0"), time.process_time()
    for city in POOLS["train"]:
        env.reset(seed=0, options={"city": city})
    print(f"opening a city: {(time.process_time() - start) / len(POOLS['train']):.2f} s")
    env.step(0.9)

    resetting = playing = 0.0
    for seed in range(EPISODES):
        start = time.process_time()
        env.reset(seed=seed)
        middle = time.process_time()
        while not env.step(0.9)[2]:
            pass
        resetting, playing = resetting + middle - start, playing + time.process_time() - middle
    print(
        f"an episode: {1000 * playing / EPISODES:.0f} ms, a reset {resetting / playing:.1%} of it"
    )

    for split, pool in POOLS.items():
        for city in pool:
            env.reset(seed=0, options={"city": city})
        print(f"with the {split} cities: {psutil.Process().memory_info().rss / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
