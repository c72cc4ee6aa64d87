"""Stand-in roads against the real ones, in a city that has both.

    python -m benchmarks.stand_in --network DIR --trips DIR --durations FILE

The trips are blurred, since they may sit on the real junctions. A stand-in is derived from them
alone, and then calibrated on `--durations`, for the hour at which the real roads fit those best.
Six dispatchers play each kind of roads, with the same fleets, dates and seeds.
"""

import argparse
import itertools
import tempfile
import time
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
from scipy import stats

from fairride_agents.dispatchers import nearest_first, poorest_first
from fairride_agents.evaluation.protocol import TEST_SEEDS, VALIDATION_SEEDS
from fairride_gym import FairRideWarning
from fairride_gym.io import derive_network, read_network
from fairride_gym.io.calibration import calibrate
from fairride_gym.io.calibration.fit import fit_factors
from fairride_gym.io.calibration.timed_trips import read_timed_trips
from fairride_gym.io.folders import write_calibration

BLUR = 40  # metres, the standard deviation along each axis
FLEETS = (2000, 3500)
MYOPIC = {"lookahead": False, "fairness_in": "pay", "rebalancing": False}
DISPATCHERS = {  # λ, and the settings on top of FairRide-Cities-v0
    "REASSIGN, λ = 0": (0.0, MYOPIC),
    "REASSIGN, λ = 1": (1.0, MYOPIC),
    "nearest first": (0.0, MYOPIC | {"executor": nearest_first}),
    "poorest first": (0.0, MYOPIC | {"executor": poorest_first}),
    "welfare executor": (0.5, {"executor": "welfare", "rebalancing": False}),
    "welfare executor, rebalancing": (0.5, {"executor": "welfare"}),
}
METRICS = ["mean_utility", "service_rate", "mean_wait", "fairness"]
APART = 0.03


def blurred(source, path):
    trips = pd.read_parquet(source)
    rng = np.random.default_rng(0)
    for end in ("pickup", "dropoff"):
        east, north = rng.normal(0, BLUR / 111_195, (2, len(trips)))
        trips[f"{end}_longitude"] += east / np.cos(np.radians(trips[f"{end}_latitude"]))
        trips[f"{end}_latitude"] += north
    trips.to_parquet(path)
    return path


def hour_of(roads, durations):
    trips = read_timed_trips(durations, roads)
    factors = fit_factors(trips, roads.seconds_between(trips.origin, trips.destination))
    return int(np.abs(np.log(factors[:24])).argmin())


def calibrated(stand_in, durations, hour, folder):
    result = calibrate(stand_in, read_timed_trips(durations, stand_in), hour=hour)
    write_calibration(result, folder)
    return read_network(folder)


def play(roads, trips, split, seeds):
    for (name, (lam, settings)), fleet in itertools.product(DISPATCHERS.items(), FLEETS):
        city = {"network": roads, "trips": trips, "split": split, "n_vehicles": fleet}
        env = gym.make("FairRide-Cities-v0", **city, **settings).unwrapped
        for seed, date in zip(seeds, itertools.cycle(env.scenario.dates)):
            day = env.scenario.start_day(seed, date)
            while not day.done:
                day.step(lam)
            yield {"dispatcher": name, "fleet": fleet, "seed": seed, **day.summary()}


def compare(real, other):
    """Both have a row for each fleet, dispatcher and seed."""
    for metric in METRICS:
        by_seed = other[metric].groupby("seed").mean() / real[metric].groupby("seed").mean() - 1
        margin = stats.t.ppf(0.975, len(by_seed) - 1) * by_seed.sem()
        cells = means(other)[metric] / means(real)[metric] - 1
        print(
            f"  {metric:<14}{by_seed.mean():+7.1%} ± {margin:.1%}; "
            f"for one dispatcher and fleet, {cells.min():+.1%} to {cells.max():+.1%}"
        )
    kept = []
    for fleet, (first, second) in itertools.product(FLEETS, itertools.combinations(DISPATCHERS, 2)):
        truth, found = (means(each).welfare[fleet] for each in (real, other))
        if max(truth[first], truth[second]) > (1 + APART) * min(truth[first], truth[second]):
            kept.append((truth[first] > truth[second]) == (found[first] > found[second]))
            if not kept[-1]:
                print(f"  swapped with {fleet} vehicles: {first}; {second}")
    print(f"  {sum(kept)} of {len(kept)} pairs over {APART:.0%} apart in welfare keep their order")


def means(episodes):
    return episodes.groupby(["fleet", "dispatcher"]).mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--network", required=True)
    parser.add_argument("--trips", required=True, help="Parquet, with TLC's column names")
    parser.add_argument("--durations", required=True, help="trips of other dates")
    parser.add_argument("--episodes", type=int, default=4)
    parser.add_argument("--split", choices=["validation", "test"], default="test")
    args = parser.parse_args()
    warnings.simplefilter("ignore", FairRideWarning)
    first_seed = TEST_SEEDS if args.split == "test" else VALIDATION_SEEDS
    seeds = range(first_seed, first_seed + args.episodes)

    real = read_network(args.network)
    hour = hour_of(real, args.durations)
    print(f"The real roads are as fast as the recorded trips at {hour:02}:00.")

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        trips = blurred(args.trips, folder / "trips.parquet")
        began = time.process_time()
        stand_in = derive_network(trips)
        print(f"{stand_in} took {time.process_time() - began:.1f} CPU s to derive.")
        networks = {
            "real": real,
            "guessed speed": stand_in,
            "calibrated": calibrated(stand_in, args.durations, hour, folder / "calibrated"),
        }
        results = {}
        for kind, roads in networks.items():
            episodes = pd.DataFrame(play(roads, trips, args.split, seeds))
            results[kind] = episodes.set_index(["fleet", "dispatcher", "seed"])

    print(pd.DataFrame({kind: means(each).welfare for kind, each in results.items()}).round())
    on_real_roads = results.pop("real")
    for kind, episodes in results.items():
        print(f"Stand-in, {kind}, against the real roads:")
        compare(on_real_roads, episodes)


if __name__ == "__main__":
    main()
