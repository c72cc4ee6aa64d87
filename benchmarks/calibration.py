"""How well calibration predicts trips of months that it never saw, from one speed on every street.

    python benchmarks/calibration.py --network DIR --trips FILE --test-from 2013-07-01
    python benchmarks/calibration.py ... --tune 2013-06-01 [pull_along=30,rounds=4 ...]

With --tune, the test months are thrown away, and settings are scored from the given date on.
"""

import argparse
import time

import numpy as np

from fairride_gym.data import RoadNetwork, read_network
from fairride_gym.io.calibration import calibrate
from fairride_gym.io.calibration.fit import Tuning
from fairride_gym.io.calibration.timed_trips import read_timed_trips

KM_AN_HOUR = 20


def at_one_speed(network):
    ids, seconds = network.node_ids, network.edge_metres / (KM_AN_HOUR / 3.6)
    ends = ids[network.sources], ids[network.targets]
    return RoadNetwork(ids, network.coordinates, *ends, seconds, geographic=network.geographic)


def seconds_at(date):
    return np.datetime64(date, "s").astype(float)


def parse_tuning(text):
    pairs = (pair.split("=") for pair in text.split(",") if pair)
    return Tuning(**{name: type(getattr(Tuning(), name))(value) for name, value in pairs})


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--network", required=True)
    parser.add_argument("--trips", required=True)
    parser.add_argument("--test-from", required=True, metavar="DATE")
    parser.add_argument("--tune", metavar="DATE")
    parser.add_argument("tunings", nargs="*", type=parse_tuning, help="only with --tune")
    args = parser.parse_args()
    if args.tunings and not args.tune:
        parser.error("settings are compared only with --tune, never on the test months")

    network = at_one_speed(read_network(args.network))
    trips = read_timed_trips(args.trips, network)
    if args.tune:
        trips = trips.where(trips.time < seconds_at(args.test_from))
    held_out = trips.time >= seconds_at(args.tune or args.test_from)
    for tuning in args.tunings or [Tuning()]:
        started = time.process_time()
        result = calibrate(network, trips, held_out=held_out, tuning=tuning)
        print(f"{tuning}: {result.n_fitted:,} trips, {time.process_time() - started:.0f} CPU s")
        for days, (count, before, hours_only, after) in result.scores.items():
            print(f"  {days:<9}{count:>7,} trips  {before:.2%}  {hours_only:.2%}  {after:.2%}")


if __name__ == "__main__":
    main()
