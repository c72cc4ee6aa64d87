"""This checkout against an earlier commit: the waits, the steps and the travel-time table.

    python -m benchmarks.against_commit e4a5863 [--table]

The two take turns, each in a fresh process and with caches of its own. A step's time is its least
in several plays of one day, which leaves out the machine's other work. It needs git and tar.
"""

import argparse
import inspect
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.scale import square_grid

FIRST_STEP = """
import gymnasium
env = gymnasium.make("fairride_gym:FairRide-v0")
env.reset(seed=0)
env.step(1.0)
"""
STEPS = """
import time, gymnasium, numpy
env = gymnasium.make("fairride_gym:FairRide-v0", n_vehicles={vehicles}, demand_scale={demand})
seconds = numpy.empty(({plays}, 3, 240))
for play, seed, step in numpy.ndindex(seconds.shape):
    if step == 0:
        env.reset(seed=seed)
    began = time.perf_counter()
    env.step(1.0)
    seconds[play, seed, step] = time.perf_counter() - began
least = 1e3 * seconds.min(axis=0)
print(least.mean(), least.max())
"""
TABLE = f"""
import time
{inspect.getsource(square_grid)}
network, began = square_grid(200), time.perf_counter()
network.travel_times
print(time.perf_counter() - began)
"""


def run(program, source, caches):
    """The seconds that it took, then the numbers that it printed."""
    variables = {"FAIRRIDE_CACHE": caches, "NUMBA_CACHE_DIR": caches, "FAIRRIDE_QUIET": "1"}
    variables["PYTHONDONTWRITEBYTECODE"] = ""  # an installed package has its bytecode
    began = time.perf_counter()
    printed = subprocess.check_output(
        [sys.executable, "-c", program], cwd=source, env=os.environ | variables
    )  # with -c, the working folder comes first on Python's path
    return time.perf_counter() - began, *map(float, printed.split())


def compare(program, rows, versions, turns):
    """`rows` has each row's title, with its place in what `run` returns."""
    results = [[run(program, *version) for version in versions] for _ in range(turns)]
    for title, place in rows.items():
        old, new = (statistics.median(turn[side][place] for turn in results) for side in (0, 1))
        print(f"| {title} | {old:.3g} | {new:.3g} | {old / new:.2f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--table", action="store_true", help="takes minutes and 7 GB of disk")
    args, here = parser.parse_args(), Path(__file__).parents[1]
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.check_output(["git", "archive", args.commit], cwd=here)
        subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
        versions = [(scratch, f"{scratch}/old"), (here, f"{scratch}/new")]
        print(f"| | {args.commit} | Now | Times as fast |\n|---|---|---|---|")
        compare(FIRST_STEP, {"To the first step, with empty caches (s)": 0}, versions, 1)
        compare(FIRST_STEP, {"To the first step, with full ones (s)": 0}, versions, 7)
        for vehicles in (1500, 3000):
            rows = {f"Mean step, {vehicles:,} vehicles (ms)": 1}
            compare(STEPS.format(vehicles=vehicles, demand=1, plays=20), rows, versions, 3)
        rows = {"Mean step, 20,000 vehicles, 10 × demand (ms)": 1, "The slowest of them (ms)": 2}
        compare(STEPS.format(vehicles=20_000, demand=10, plays=3), rows, versions, 1)
        if args.table:
            compare(TABLE, {"Table of a 40,000-node grid (s)": 1}, versions, 1)


if __name__ == "__main__":
    main()
