"""Compare the executors, with and without lookahead and rebalancing, on the same test episodes.

    python -m benchmarks.executors [--network FOLDER --trips FOLDER]

The filter `min_nearby_share` is off. It removes the trips that would strand a driver, which no real
dispatcher can do, and so flatters the worst driver's earnings.
"""

import argparse

from fairride_agents import Variant, evaluate
from fairride_agents.evaluation.intervals import mean_interval
from fairride_agents.outputs import text_table

DISPATCHERS = (("reassign", 0), ("reassign", 1), ("welfare", 0.6))
SCARCE_FLEET = 1500


def name_of(executor, lam, lookahead=False, rebalancing=False):
    return f"`{executor}`, λ = {lam}" + ", lookahead" * lookahead + ", rebalancing" * rebalancing


def row(result, name):
    """Means over the episodes of each one's percentages, with 95% intervals."""
    mean, paper = (result.values(each, "mean_utility") for each in (name, name_of("reassign", 0)))
    gain = mean_interval(100 * (mean / paper - 1))
    share = mean_interval(100 * result.values(name, "fairness") / mean)
    return {
        "Dispatch": name,
        "Mean, % gained": f"{gain.mean:+.1f} ± {gain.margin:.1f}",
        "Worst, % of mean": f"{share.mean:.1f} ± {share.margin:.1f}",
        "Served": f"{result.values(name, 'service_rate').mean():.1%}",
        "Wait (s)": f"{result.values(name, 'mean_wait').mean():.0f}",
    }


def compare_dispatchers(**settings):
    policies = {
        name_of(executor, lam, lookahead, rebalancing): Variant(
            lam, executor=executor, lookahead=lookahead, rebalancing=rebalancing
        )
        for rebalancing in (False, True)
        for lookahead in (False, True)
        for executor, lam in DISPATCHERS
    }
    result = evaluate(policies, "FairRide-v0", **settings)
    print(result.heading(), text_table(row(result, name) for name in policies), sep="\n\n")


def compare_lambdas_in_a_shortage(**settings):
    policies = {name_of(*each): Variant(each[1], executor=each[0]) for each in DISPATCHERS}
    result = evaluate(policies, "FairRide-Lookahead-v0", n_vehicles=SCARCE_FLEET, **settings)
    print(f"\nThe worst driver with lookahead and {SCARCE_FLEET:,} vehicles on {result.city}:")
    for name in policies:
        worst = result.values(name, "fairness").mean()
        print(f"{name}: {worst:,.0f} s ({result.compare(name, metric='fairness')})")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--network")
    parser.add_argument("--trips")
    parser.add_argument("--episodes", type=int, default=30)
    parser.add_argument("--seed", type=int, default=11)
    parser.add_argument("--workers", type=int)
    settings = vars(parser.parse_args()) | {"baselines": False}
    city = {name: settings.pop(name) for name in ("network", "trips")} | {"min_nearby_share": 0}
    compare_dispatchers(**city, **settings)
    compare_lambdas_in_a_shortage(**city, **settings)
    print("\nWith the id's own city and filter:", end="")
    compare_lambdas_in_a_shortage(**settings)


if __name__ == "__main__":
    main()
