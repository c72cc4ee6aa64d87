"""What drawn cities and the market cost: `python -m benchmarks.city_costs`, run twice.

The first run also compiles, and builds the cities' tables.
"""

import time

import gymnasium as gym
import psutil

from fairride_gym.data.cities import POOLS

EPISODES = 40


def least_seconds(env, seed, plays=3):
    """Of an episode's steps."""
    seconds = []
    for _ in range(plays):
        env.reset(seed=seed)
        start = time.process_time()
        while not env.step(0.9)[2]:
            pass
        seconds.append(time.process_time() - start)
    return min(seconds)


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

    plain = gym.make(env.spec.id, max_queue=0, back_to_back=0, fairness_in="pay")
    seconds = [[least_seconds(each, seed) for each in (env, plain)] for seed in range(EPISODES)]
    with_market, without = map(sum, zip(*seconds, strict=True))
    print(f"a step with the market costs {with_market / without:.2f} times one without")

    for split, pool in POOLS.items():
        for city in pool:
            env.reset(seed=0, options={"city": city})
        print(f"with the {split} cities: {psutil.Process().memory_info().rss / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
