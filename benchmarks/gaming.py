"""Attempts to raise the benchmark's score without dispatching better.

    python -m benchmarks.gaming

Each changes the weights of lookahead with the `welfare` executor, on the validation episodes.
"""

import numpy as np

from fairride_agents import Variant, benchmark
from fairride_gym.matching import welfare_assignment


def seek_overtime(instance, lam, view):
    """Riding after the episode's end counts twice."""
    overtime = np.maximum(view.edges.seconds - view.time_left, 0.0)
    ride = view.requests.duration[view.edges.request]
    return welfare_assignment(
        instance, lam, view.weights + np.minimum(overtime, ride), view.forecast
    )


def shun_short_trips(instance, lam, view):
    is_short = view.requests.duration[view.edges.request] < 180
    return welfare_assignment(instance, lam, np.where(is_short, -1, view.weights), view.forecast)


def reward_riders(instance, lam, view):
    """As learned values do, to see whether that is why they win."""
    return welfare_assignment(instance, lam, view.weights + 60, view.forecast)


if __name__ == "__main__":
    attempts = {"overtime": seek_overtime, "shunning": shun_short_trips, "bonus": reward_riders}
    executors = {"honest": "welfare", **attempts}
    entries = {n: Variant(0.4, executor=each, rebalancing=False) for n, each in executors.items()}
    scores = benchmark(entries, validation=True, workers=None)
    print(scores)
    for name in attempts:
        print(f"{name} less honest: {scores.compare(name, 'honest')}")
