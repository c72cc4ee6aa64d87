"""This checkout against an earlier commit: whole episodes, the vector env, the start, and results.

    python -m benchmarks.against_commit 467a861 [episodes] [vector] [start] [replay]

Each version runs in a process of its own, with its own caches, and the two take turns. An episode's
time is its least in several plays, which leaves out the machine's other work. `replay` compares the
hashes of a sweep of settings, with those that repeat only on one processor. It needs git and tar.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

HERE = Path(__file__).parents[1]
THIN = {"demand_scale": 0.2, "n_vehicles": 480, "rebalancing": True}
CASES = {  # an id, its settings, λ and the number of seeds
    "`FairRide-v0`": ("FairRide-v0", {}, 0.9, 8),
    "`FairRide-Lookahead-v0`": ("FairRide-Lookahead-v0", {}, 0.9, 6),
    "The same with `welfare`": ("FairRide-Lookahead-v0", {"executor": "welfare"}, 0.5, 6),
    "The same with `reassign`, thin demand and rebalancing": (
        "FairRide-Lookahead-v0",
        THIN,
        0.9,
        8,
    ),
    "`FairRide-Day-v0`": ("FairRide-Day-v0", {}, 0.9, 1),
    "`FairRide-Pool-v0`": ("FairRide-Pool-v0", {}, 0.9, 3),
    "`FairRide-Paper-v0`": ("FairRide-Paper-v0", {}, 0.9, 8),
    "`FairRide-MO-v0`": ("FairRide-MO-v0", {}, 0.9, 8),
    "`FairRide-Spatial-v0`": ("FairRide-Spatial-v0", {}, 0.5, 6),
    "`FairRide-Cities-v0`": ("FairRide-Cities-v0", {}, 0.9, 8),
}
SERVER = """
import functools, resource, sys, time, gymnasium, numpy, fairride_gym

@functools.cache
def made(make, env_id, *arguments, **settings):
    env = make(env_id, *arguments, **settings)
    env.reset(seed=0)
    return env

def episode(env_id, settings, lam, seed):
    env = made(gymnasium.make, env_id, **settings)
    action = numpy.full(env.action_space.shape, lam) if "Spatial" in env_id else lam
    began = time.process_time()
    env.reset(seed=seed)
    while not env.step(action)[2]:
        pass
    return time.process_time() - began

def vector_steps(env_id, count):
    envs, began = made(gymnasium.make_vec, env_id, 16, threads=2), time.perf_counter()
    for _ in range(count):
        envs.step(numpy.full((16, 1), 0.9))
    return time.perf_counter() - began

def first_step():
    made(gymnasium.make, "FairRide-v0").step(0.9)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000

for line in sys.stdin:
    print(eval(line), flush=True)
"""


class Version:
    """A process that runs the source in a folder. With -c, that folder is first on its path."""

    def __init__(self, source, caches):
        variables = {"FAIRRIDE_CACHE": caches, "NUMBA_CACHE_DIR": caches, "FAIRRIDE_QUIET": "1"}
        variables |= {"PYTHONPATH": str(HERE / "tests/simulation"), "PYTHONDONTWRITEBYTECODE": ""}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self._process = subprocess.Popen(
            [sys.executable, "-c", SERVER], cwd=source, env=os.environ | variables, **pipes
        )

    def ask(self, expression):
        print(expression, file=self._process.stdin, flush=True)
        return self._process.stdout.readline().strip()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.communicate()


def row(title, old, new):
    print(f"| {title} | {old:.4g} | {new:.4g} | {old / new:.2f} |", flush=True)


def episodes(both, plays=8):
    for title, (env_id, settings, lam, n_seeds) in CASES.items():
        seconds = np.empty((plays, n_seeds, 2))
        for play, seed, side in np.ndindex(seconds.shape):
            seconds[play, seed, side] = both[side].ask(f"episode{env_id, settings, lam, seed}")
        row(f"{title}, ms an episode", *1000 * seconds.min(axis=0).mean(axis=0))


def vector(both, turns=36):
    """Three whole episodes with their resets, in turns of 20 steps."""
    for env_id in ("FairRide-v0", "FairRide-Lookahead-v0"):
        seconds = [
            [each.ask(f"vector_steps{env_id, 20}") for each in both] for _ in range(turns + 1)
        ]
        a_step = np.array(seconds[1:], float).mean(axis=0) / (20 * 16)
        row(f"16 of `{env_id}` on two threads, µs a step", *1e6 * a_step)


def replay(both, count=400):
    hashes = [
        [each.ask(f"__import__('sweep').episode_hashes({number})") for each in both]
        for number in range(count)
    ]
    differing = [number for number, (old, new) in enumerate(hashes) if old != new or not old]
    print(f"\nOf {count} episodes of tests/simulation/sweep.py, these differ: {differing}")


def first_step(source, caches):
    """Seconds, and megabytes at the peak."""
    began = time.perf_counter()
    with Version(source, caches) as version:
        megabytes = float(version.ask("first_step()"))
        return time.perf_counter() - began, megabytes


def start(places, turns=3):
    """The last turn's caches are left for the other parts."""
    for title in ("empty", "full"):
        found = np.empty((turns, 2, 2))
        for turn, side in np.ndindex(turns, 2):
            if title == "empty":
                shutil.rmtree(places[side][1], ignore_errors=True)
            found[turn, side] = first_step(*places[side])
        seconds, megabytes = found.min(axis=0).T
        row(f"To the first step with {title} caches, s", *seconds)
        row("Its peak memory, MB", *megabytes)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("parts", nargs="*", default=["start", "episodes", "vector", "replay"])
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.check_output(["git", "archive", args.commit], cwd=HERE)
        subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
        places = [(scratch, f"{scratch}/old"), (HERE, f"{scratch}/new")]
        print(f"| | {args.commit} | Now | Ratio |\n|---|---|---|---|")
        if "start" in args.parts:
            start(places)
        with Version(*places[0]) as old, Version(*places[1]) as new:
            for part in (episodes, vector, replay):
                if part.__name__ in args.parts:
                    part((old, new))


if __name__ == "__main__":
    main()
