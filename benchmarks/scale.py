"""How time and memory grow with the fleet, the episode and the network; and the start-up time.

    python -m benchmarks.scale [--large-network]

Each case runs in a fresh process, so that its peak memory is its own. Linux only.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CASES = {
    "2,000 vehicles": {"n_vehicles": 2000},
    "6,000 vehicles, 3 × demand": {"n_vehicles": 6000, "demand_scale": 3},
    "20,000 vehicles, 10 × demand": {"n_vehicles": 20_000, "demand_scale": 10},
    "2,000 vehicles, 24 hours": {"n_vehicles": 2000, "start": "00:00", "n_periods": 2880},
}
FIRST_STEP = """
import gymnasium
env = gymnasium.make("fairride_gym:FairRide-v0")
env.reset(seed=0)
env.step(1.0)
"""


def square_grid(side):
    """Two-way streets 100 m apart, driven at 4 to 8 m/s."""
    import numpy as np

    from fairride_gym.data import RoadNetwork

    node = np.arange(side**2).reshape(side, side)
    ends = np.hstack(
        [[node[:-1].ravel(), node[1:].ravel()], [node[:, :-1].ravel(), node[:, 1:].ravel()]]
    )
    sources, targets = np.hstack([ends, ends[::-1]])
    places = 100 * np.column_stack(np.divmod(node.ravel(), side))
    seconds = 100 / np.random.default_rng(0).uniform(4, 8, len(sources))
    return RoadNetwork(node.ravel(), places, sources, targets, seconds, geographic=False)


def measure(settings):
    import gymnasium as gym

    if "grid" in settings:
        settings["network"] = square_grid(settings.pop("grid"))
    env = gym.make("fairride_gym:FairRide-v0", **settings).unwrapped
    env.reset(seed=0)
    env.step(1.0)  # loads the kernels
    env.reset(seed=0)
    seconds, edges = [], []
    while not env.dispatcher.done:
        began = time.perf_counter()
        env.step(1.0)
        seconds.append(time.perf_counter() - began)
        edges.append(env.dispatcher.instance.n_edges)
    peak = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text("utf-8"))[1]) * 1024
    print(
        f"{sum(edges) / len(edges):,.0f} | {1e3 * sum(seconds) / len(seconds):.2f} ms "
        f"| {1e3 * max(seconds):.1f} ms | {1e9 * sum(seconds) / sum(edges):.0f} ns "
        f"| {sum(seconds):.2f} s | {peak / 1e6:,.0f} MB |"
    )


def in_a_fresh_process(label, settings, **options):
    print(f"| {label} | ", end="", flush=True)
    command = [sys.executable, "-m", "benchmarks.scale", "--case", json.dumps(settings)]
    subprocess.run(command, check=True, **options)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--large-network", action="store_true", help="takes minutes and 3.2 GB of disk"
    )
    parser.add_argument("--case", type=json.loads, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.case:
        measure(args.case)
        return
    print("| Case | Edges a batch | Mean step | Slowest step | Per edge | Episode | Peak memory |")
    print("|---|---|---|---|---|---|---|")
    for label, settings in CASES.items():
        in_a_fresh_process(label, settings)
    if args.large_network:
        with tempfile.TemporaryDirectory() as cache:
            began, environment = time.perf_counter(), os.environ | {"FAIRRIDE_CACHE": cache}
            in_a_fresh_process(
                "2,000 vehicles, 40,000 nodes", {"n_vehicles": 2000, "grid": 200}, env=environment
            )
            print(f"\nThe last case took {time.perf_counter() - began:.0f} s with its table.")
    began = time.perf_counter()
    subprocess.run([sys.executable, "-c", FIRST_STEP], check=True)
    print(f"\nFrom starting Python to the first step: {time.perf_counter() - began:.1f} s")


if __name__ == "__main__":
    main()
