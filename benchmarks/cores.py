"""How much faster training and the vector env are on two cores than on one.

    python -m benchmarks.cores

Run it on an otherwise idle machine. One core and two take turns, and the start is not timed.
"""

import tempfile
import time
from unittest import mock

import gymnasium as gym
import numpy as np

from fairride_agents import train_ppo
from fairride_agents.training.learner import Learner


def vector_steps_a_second(num_envs=32, episodes=5, turn=20):
    """With one thread and with two, over whole episodes and their resets.

    They change turns every few steps, since a shared machine's speed drifts within seconds.
    """
    both = [gym.make_vec("fairride_gym:FairRide-v0", num_envs, threads=n) for n in (1, 2)]
    actions, seconds, steps = np.ones((num_envs, 1), np.float32), np.zeros(2), 241 * episodes
    for envs in both:
        envs.reset(seed=0)
    for first in range(0, steps, turn):
        for side, envs in enumerate(both):
            began = time.perf_counter()
            for _ in range(min(turn, steps - first)):
                envs.step(actions)
            seconds[side] += time.perf_counter() - began
    return steps * num_envs / seconds


def training_steps_a_second(workers, updates=24):
    """From the end of the first update to the end of the last, validations included."""
    ends, update = [], Learner.update

    def timed(*arguments):
        update(*arguments)
        ends.append(time.perf_counter())

    with mock.patch.object(Learner, "update", timed), tempfile.TemporaryDirectory() as out:
        settings = {"steps": updates * 16 * 240, "workers": workers, "progress": False}
        train_ppo("FairRide-Lookahead-v0", out=out, **settings)
    return (updates - 1) * 16 * 240 / (ends[-1] - ends[0])


def main():
    print("| Steps a second | One core | Two cores | Ratio |\n|---|---|---|---|")
    for name, measure in (
        ("`make_vec`, 32 envs", vector_steps_a_second),
        ("Training", lambda: map(training_steps_a_second, (1, 2))),
    ):
        one, two = measure()
        print(f"| {name} | {one:,.0f} | {two:,.0f} | {two / one:.2f} |", flush=True)


if __name__ == "__main__":
    main()
