"""Time whole `env.step` calls of every id, and of the plain NumPy and SciPy step.

    python -m benchmarks.speed [--network FOLDER --trips FOLDER]

All play the same days at λ = 1, in turns, so that a busy machine slows all alike. Such a machine
changes speed many times a second, so it takes the mean of many days.
"""

import argparse
import time

import gymnasium as gym
import numpy as np

from benchmarks.baseline import BaselineEnv
from fairride_agents.outputs import text_table
from fairride_gym.registration import PRESETS

WITH_BASELINE = ("FairRide-v0", "FairRide-Paper-v0")


def play(env, seed):
    """Seconds for all steps."""
    action = np.zeros(env.action_space.shape, np.float32)
    if not env.unwrapped.config.max_options:  # whose action is not λ
        action[0] = env.action_space.high[0]
    env.reset(seed=seed)
    began = time.perf_counter()
    done = False
    while not done:
        done = env.step(action)[2]
    return time.perf_counter() - began


def play_baseline(baseline, env, seed):
    env.reset(seed=seed)
    baseline.reset(env.unwrapped.dispatcher)
    began = time.perf_counter()
    for _ in range(env.unwrapped.config.n_periods):
        baseline.step(1.0)
    return time.perf_counter() - began


def play_held(env, seed):
    env.reset(seed=seed)
    day = env.unwrapped.dispatcher
    began = time.perf_counter()
    day.step(1.0, day.config.n_periods)
    return time.perf_counter() - began


def measure(env_id, episodes, **settings):
    env = gym.make(env_id, **settings)
    players = {"ours": play}
    if env_id in WITH_BASELINE:
        baseline = BaselineEnv(env.unwrapped.scenario.network)
        players |= {"plain": lambda *day: play_baseline(baseline, *day), "held": play_held}
    play(env, 0)  # loads the kernels and pages in the table
    days = [{name: each(env, seed) for name, each in players.items()} for seed in range(episodes)]
    mean = {name: sum(day[name] for day in days) / episodes for name in players}
    each = 1e6 / env.unwrapped.config.n_periods
    row = {
        "Episode": f"{1e3 * mean['ours']:,.0f} ms",
        "Period": f"{each * mean['ours']:,.0f} µs",
    }
    plain = mean.get("plain")
    return row | {
        "Plain period": f"{each * plain:,.0f} µs" if plain else "",
        "Times as fast": f"{plain / mean['ours']:.1f}" if plain else "",
        "With λ held": f"{plain / mean['held']:.1f}" if plain else "",
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--network")
    parser.add_argument("--trips")
    parser.add_argument("--episodes", type=int, default=30)
    args = parser.parse_args()
    city = {"network": args.network, "trips": args.trips}
    cases = {
        f"`FairRide-v0`, {n:,} vehicles": ("FairRide-v0", {"n_vehicles": n}) for n in (1500, 3000)
    }
    for env_id in list(PRESETS)[1:]:
        own_traffic = {"traffic": "new-york"} if "traffic" in PRESETS[env_id] else {}
        cases[f"`{env_id}`"] = env_id, own_traffic
    print(
        text_table(
            {"Case": case} | measure(env_id, args.episodes, **city, **settings)
            for case, (env_id, settings) in cases.items()
        )
    )


if __name__ == "__main__":
    main()
