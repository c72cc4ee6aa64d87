"""Time whole `env.step` and `reset` calls beside the plain NumPy and SciPy step.

    python -m benchmarks.speed [--network FOLDER --trips FOLDER]

Both sides play the same days at λ = 1, in turns, so that a busy machine slows both alike.
"""

import argparse
import statistics
import time

import gymnasium as gym

from benchmarks.baseline import BaselineEnv


def play(env, seed):
    """Seconds for (reset, all steps)."""
    began = time.perf_counter()
    env.reset(seed=seed)
    started, done = time.perf_counter(), False
    while not done:
        _, _, done, _, _ = env.step(1.0)
    return started - began, time.perf_counter() - started


def play_baseline(baseline, env, seed):
    env.reset(seed=seed)
    baseline.reset(env.unwrapped.dispatcher)
    began = time.perf_counter()
    for _ in range(env.unwrapped.config.n_periods):
        baseline.step(1.0)
    return time.perf_counter() - began


def compare(label, env_id, city, episodes, **settings):
    env = gym.make(f"fairride_gym:{env_id}", **city, **settings)
    baseline = BaselineEnv(env.unwrapped.scenario.network)
    play(env, 0)  # loads the kernels and pages in the table
    rows = [(*play(env, seed), play_baseline(baseline, env, seed)) for seed in range(episodes)]
    reset, ours, plain = (statistics.median(column) for column in zip(*rows, strict=True))
    steps = env.unwrapped.config.n_periods
    print(
        f"| {label} | {1e6 * ours / steps:,.0f} µs | {1e6 * plain / steps:,.0f} µs "
        f"| {plain / ours:.1f} | {1e3 * ours:.0f} ms | {1e3 * reset:.1f} ms ({reset / ours:.1%}) |"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--network")
    parser.add_argument("--trips")
    parser.add_argument("--episodes", type=int, default=7)
    args = parser.parse_args()
    city = {"network": args.network, "trips": args.trips}
    print("| Case | Step | Baseline step | Ratio | Episode | `reset` |\n|---|---|---|---|---|---|")
    for size in (1500, 3000):
        compare(
            f"`FairRide-v0`, {size:,} vehicles", "FairRide-v0", city, args.episodes, n_vehicles=size
        )
    compare("`FairRide-Paper-v0`", "FairRide-Paper-v0", city, args.episodes)
    label = "The same with pooling (the baseline has none)"
    compare(label, "FairRide-Paper-v0", city, args.episodes, pooling=True)


if __name__ == "__main__":
    main()
