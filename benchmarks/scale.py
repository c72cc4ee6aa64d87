"""How time and memory grow with the fleet, the episode and the network.

    python -m benchmarks.scale [--large-network | --halve NETWORK TRIPS]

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


def large_network():
    """With empty caches, so that the time includes the table and the compile."""
    coarse = {"grid": 400, "max_nodes": 20_000, "rebalancing": True}
    with tempfile.TemporaryDirectory() as cache:
        began, environment = (
            time.perf_counter(),
            os.environ | {"FAIRRIDE_CACHE": cache, "NUMBA_CACHE_DIR": cache},
        )
        label = "2,000 vehicles, 160,000 nodes at 20,000 stops, rebalancing"
        in_a_fresh_process(label, coarse | {"n_vehicles": 2000}, env=environment)
        print(f"\nThe last case took {time.perf_counter() - began:.0f} s in all.")


def halved(city):
    """What `max_nodes` at half the nodes does to the results, on the same days."""
    from fairride_agents import evaluate
    from fairride_agents.evaluation.intervals import mean_interval
    from fairride_gym.data import read_network

    half = read_network(city["network"]).n_nodes // 2
    results = [evaluate(1, episodes=20, baselines=False, max_nodes=n, **city) for n in (None, half)]
    for metric in ("mean_utility", "service_rate"):
        full, coarse = (result.values("λ = 1", metric) for result in results)
        print(f"At {half:,} stops, {metric} moves by {mean_interval(100 * (coarse / full - 1))} %")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--large-network", action="store_true", help="takes minutes and 1 GB of disk"
    )
    parser.add_argument("--case", type=json.loads, help=argparse.SUPPRESS)
    parser.add_argument("--halve", nargs=2, metavar=("NETWORK", "TRIPS"))
    args = parser.parse_args()
    if args.halve:
        halved(dict(zip(("network", "trips"), args.halve, strict=True)))
        return
    if args.case:
        measure(args.case)
        return
    print("| Case | Edges a batch | Mean step | Slowest step | Per edge | Episode | Peak memory |")
    print("|---|---|---|---|---|---|---|")
    for label, settings in CASES.items():
        in_a_fresh_process(label, settings)
    if args.large_network:
        large_network()


if __name__ == "__main__":
    main()
