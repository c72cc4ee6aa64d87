"""Dispatchers over a working day, and its trips' durations against recorded ones.

    python -m benchmarks.working_day dispatch --network N --trips T --traffic FILE --date DATE
    python -m benchmarks.working_day durations --network N --trips PARQUET --traffic FILE

The trips of `durations` are in the TLC's layout of 2016, with `dropoff_datetime`.
"""

import argparse

import numpy as np
from pyarrow import parquet
from scipy.spatial import KDTree

from fairride_agents import Variant, evaluate
from fairride_agents.evaluation.intervals import mean_interval
from fairride_agents.outputs import text_table
from fairride_gym import Config
from fairride_gym.data import Requests, read_network
from fairride_gym.simulation import Dispatcher

DAY = "FairRide-Day-v0"
MYOPIC, WELFARE, RIDERS = "Myopic, λ = 0", "Lookahead, `welfare`", "The same, `rider_weight=60`"
POLICIES = {
    MYOPIC: Variant(0, lookahead=False),
    "Myopic, λ = 1": Variant(1, lookahead=False),
    "Myopic, `welfare`": Variant(0.4, lookahead=False, executor="welfare"),
    "Lookahead, λ = 0": 0,
    "Lookahead, λ = 1": 1,
    WELFARE: Variant(0.4, executor="welfare"),
    RIDERS: Variant(0.4, executor="welfare", rider_weight=60),
}
DAYTIME = range(6, 22)


def gain(result, policy, other, metric):
    """In percent of `other`, day by day."""
    return mean_interval(100 * (result.values(policy, metric) / result.values(other, metric) - 1))


def dispatch(city, traffic, episodes, seed):
    options = {"episodes": episodes, "seed": seed, "baselines": False}
    result = evaluate(POLICIES, DAY, **options, **city, traffic=traffic)
    print(text_table(result.table()))
    for policy, other in ((WELFARE, MYOPIC), (RIDERS, WELFARE)):
        print(f"\n{policy} against {other}")
        for metric in ("mean_utility", "tail_utility"):
            print(f"  {metric}: {gain(result, policy, other, metric)} %")
        print(f"  worst area: {result.compare(policy, other, 'worst_area_service_rate')}")
    for policy in (MYOPIC, WELFARE):
        means = {name: result.values(policy, name).mean() for name in ("gini", "occupied_share")}
        print(policy, *(f"{name} {mean:.3f}" for name, mean in means.items()))


def recorded_weekdays(network, path):
    """Weekdays' trips laid over one day: the requests, their recorded seconds and their dates."""
    table = parquet.read_table(path)
    pickup, drop_off = (
        table[f"{end}_datetime"].to_numpy().astype("datetime64[s]") for end in ("pickup", "dropoff")
    )
    date, nodes = pickup.astype("datetime64[D]"), KDTree(network.positions)
    origin, destination = (
        nodes.query(network.to_metres(np.c_[table[f"{end}_longitude"], table[f"{end}_latitude"]]))[
            1
        ]
        for end in ("pickup", "dropoff")
    )
    # The fraction of a second tells the trips apart in the log.
    asked = (pickup - date).astype(float) + np.arange(len(date)) / len(date)
    kept = np.flatnonzero(np.is_busday(date) & (network.seconds_between(origin, destination) >= 60))
    kept = kept[np.argsort(asked[kept])]
    ends = network.node_ids[origin[kept]], network.node_ids[destination[kept]]
    recorded = (drop_off - pickup).astype(float)[kept]
    return Requests.on(network, asked[kept], *ends), recorded, date[kept]


def duration_errors(network, requests, recorded, traffic):
    """(24,) the mean simulated ride over the mean recorded one, less 1, by hour of request."""
    config = Config(start="00:00", n_periods=2880, traffic=traffic)
    taxis = network.node_ids[requests.origin]  # one comes to each rider's door
    shifts = requests.time[:, None] + [0, config.period]
    day = Dispatcher(network, requests, taxis, config, shifts=shifts)
    while not day.done:
        day.step(0)
    log = day.trip_log()
    hour = (log["requested_at"] // 3600).astype(int)
    recorded = recorded[np.searchsorted(requests.time, log["requested_at"])]
    simulated = log["dropped_off_at"] - log["picked_up_at"]
    print(f"{len(hour):,} of {len(requests.time):,} trips were driven")
    return np.bincount(hour, simulated) / np.bincount(hour, recorded) - 1


def durations(city, traffic):
    network = read_network(city["network"])
    requests, recorded, date = recorded_weekdays(network, city["trips"])
    odd, hour = date.astype(int) % 2 == 1, (requests.time // 3600).astype(int)
    fitted = np.bincount(hour, recorded * odd) / np.bincount(hour, requests.duration * odd)
    others = np.flatnonzero(~odd)
    cases = {
        "No traffic": (requests, recorded, None),
        "The given traffic": (requests, recorded, traffic),
        "Fitted on every other date, tested on the rest": (
            (requests.take(others), recorded[others], fitted)
        ),
    }
    for name, case in cases.items():
        errors = 100 * duration_errors(network, *case)[DAYTIME]
        print(f"| {name} | {errors.min():+.1f}% to {errors.max():+.1f}% |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", choices=["dispatch", "durations"])
    for name in ("--network", "--trips", "--date"):
        parser.add_argument(name)
    parser.add_argument("--traffic", default=True)
    parser.add_argument("--episodes", type=int, default=8)
    parser.add_argument("--seed", type=int, default=115)
    args = parser.parse_args()
    city = {"network": args.network, "trips": args.trips, "dates": args.date}
    if args.figure == "dispatch":
        dispatch(city, args.traffic, args.episodes, args.seed)
    else:
        durations(city, args.traffic)


if __name__ == "__main__":
    main()
