"""`FairRide-Learned-v0` at λ = 0.5, with each of its parts switched off in turn.

    python -m benchmarks.any_city tasks
    python -m benchmarks.any_city frontier [--out FOLDER]
    python -m benchmarks.any_city real [--town FILE] [--network FOLDER --trips FOLDER]

`tasks` plays the benchmark's test episodes, and `frontier` varies λ in the test cities. `real`
plays test dates, against the `welfare` executor at the λ and rebalancing that validation chooses.
"""

import argparse
from pathlib import Path

import numpy as np

from fairride_agents import Variant, benchmark, evaluate
from fairride_agents.benchmarking import TASKS
from fairride_agents.evaluation.intervals import paired_difference
from fairride_agents.outputs import text_table
from fairride_gym.matching import welfare_assignment
from fairride_gym.simulation import learned_lookahead

ENV = "FairRide-Learned-v0"
LAMBDA = 0.5
PRESET = {"lookahead": "learned", "executor": "softmin", "rebalancing": "selective"}
WELFARE = "Lookahead, `welfare`"
RISING = "Lookahead, `welfare`, rising λ"
BLOCK = 42  # of test seeds


def without_bonuses(instance, lam, view):
    """The `welfare` executor, on the learned weights less what they add for the riders' sake."""
    idle = np.mean(view.vehicles.idle) / learned_lookahead.MANY_IDLE
    last_chance = np.interp(idle, [0, 1], learned_lookahead.LAST_CHANCE_BONUS)
    bonus = learned_lookahead.RIDER_BONUS + last_chance * ~view.requests.waits
    weights = view.weights - instance.second_worth * bonus[view.edges.request]
    return welfare_assignment(instance, lam, weights, view.forecast)


def preset(**changes):
    return Variant(LAMBDA, **PRESET | changes)


def of_rebalancing():
    plain = {"lookahead": True, "executor": "welfare"}
    return {
        "learned": preset(),
        "learned, no rebalancing": preset(rebalancing=False),
        "learned, built-in rebalancing": preset(rebalancing=True),
        "plain, selective": preset(**plain),
        "plain, no rebalancing": preset(**plain, rebalancing=False),
        "plain, built-in rebalancing": preset(**plain, rebalancing=True),
    }


def in_the_tasks():
    entries = of_rebalancing() | {
        "`welfare` executor": preset(executor="welfare"),
        "`welfare` executor, no bonuses": preset(executor=without_bonuses),
        "lookahead=True": preset(lookahead=True),
    }
    scores = benchmark(entries)
    print(scores)
    for name in list(entries)[1:]:
        print(f"{name}, less learned: {scores.compare(name, 'learned')}")

    def difference(one, other, metric):
        results = [scores.everyone[name].results for name in (one, other)]
        row = {"Difference, in seconds": f"{metric}: {one} less {other}"}
        for task in TASKS:
            row[task] = paired_difference(*(each[task][metric] for each in results)).shown(0)
        return row

    comparisons = [
        ("learned", RISING, "welfare"),
        ("learned", WELFARE, "fairness"),
        ("learned", "learned, no rebalancing", "welfare"),
        ("plain, selective", "plain, no rebalancing", "welfare"),
    ]
    print(text_table([difference(*each) for each in comparisons]))


def frontier(out):
    policies = {
        "learned": preset(),
        "learned, welfare executor": preset(executor="welfare"),
        "lookahead=True, welfare executor": preset(lookahead=True, executor="welfare"),
    }
    vary = {"lambda": [0, 0.25, 0.5, 0.75, 1]}
    result = evaluate(policies, ENV, vary=vary, episodes=64, seed=BLOCK, baselines=False)
    print(result, result.save(out), sep="\n")


def on_real_roads(given):
    cases = {}
    if given.network:
        cases["Real trips"] = {"network": given.network, "trips": given.trips}
        cases["Real trips, slow traffic"] = cases["Real trips"] | {"traffic": "new-york"}
    if given.town:
        cases["Town"] = {"network": given.town}
    for title, city in cases.items():
        rivals = {"tuned": WELFARE, "rising": RISING, "softmin": preset(lookahead=True)}
        policies = of_rebalancing() | rivals
        result = evaluate(policies, ENV, episodes=24, seed=BLOCK, baselines=False, **city)
        print(title, result, sep="\n")
        pairs = [
            *(("learned", rival) for rival in rivals),
            ("learned", "learned, no rebalancing"),
            ("learned", "learned, built-in rebalancing"),
            ("plain, selective", "plain, no rebalancing"),
            ("plain, selective", "plain, built-in rebalancing"),
        ]
        print(text_table([in_percent(result, *pair) for pair in pairs]), flush=True)


def in_percent(result, one, other):
    row = {"Percent gained": f"{one} over {other}"}
    for metric in ("welfare", "mean_utility", "fairness", "service_rate"):
        theirs = result.by_seed(other, metric)
        whole = 1 if metric == "service_rate" else theirs.mean()  # that one in points
        gain = paired_difference(100 * result.by_seed(one, metric) / whole, 100 * theirs / whole)
        row[metric] = gain.shown(1)
    return row


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("part", choices=["tasks", "frontier", "real"])
    parser.add_argument("--out", type=Path, default=Path("runs/frontier"))
    for option in ("--town", "--network", "--trips"):
        parser.add_argument(option)
    given = parser.parse_args()
    if given.part == "tasks":
        in_the_tasks()
    elif given.part == "frontier":
        frontier(given.out)
    else:
        on_real_roads(given)


if __name__ == "__main__":
    main()
