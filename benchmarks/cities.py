"""One controller in cities that it never saw, against each one's best fixed λ in hindsight.

python -m benchmarks.cities RUNS [--town FILE] [--network FOLDER --trips FOLDER]

RUNS is the folder of seeds that `fairride train --env FairRide-Cities-v0` made, or "pretrained".
"""

import argparse

import numpy as np

from fairride_agents import FixedLambda, FloorRule, Variant, evaluate
from fairride_agents.evaluation.intervals import paired_difference
from fairride_agents.outputs import text_table
from fairride_agents.policies.sources import read_policy
from fairride_gym.data.cities import POOLS

ENV = "FairRide-Cities-v0"
FIXED = {str(rule): rule for rule in map(FixedLambda, (0, 0.8, 0.9, 0.95, 0.97, 0.98, 0.99, 1))}
# Both were chosen on the validation cities.
RIVALS = {"Floor rule": FloorRule(900), "`welfare`": Variant(0.6, executor="welfare")}
BLOCKS = len(POOLS["test"])  # episodes go round the test cities, so there a block is a city


def cases(args):
    found = {
        "Test cities": {},
        "Island": {"city": None},
        "Island, six hours, thin": {"city": None, "n_periods": 720, "demand_scale": 0.2},
    }
    if args.town:
        found["Town"] = {"network": args.town}
    if args.network:
        found["Real trips"] = real = {"network": args.network, "trips": args.trips}
        found["Real trips, in traffic"] = real | {"traffic": "new-york"}
    return found


def gains(result, name, best):
    """(training seeds, blocks of episodes) in percent of the best fixed λ's welfare."""
    theirs = result.values(best)
    percent = 100 * (result.by_seed(name) - theirs) / theirs.mean()
    return percent.reshape(len(percent), -1, BLOCKS).mean(axis=1)


def cells(gains_of):
    """A method's interval covers its training seeds, which then get a cell each."""
    rows = dict(gains_of)
    if len(rows["PPO"]) > 1:
        rows |= {f"Seed {seed}": row for seed, row in enumerate(rows["PPO"])}
    return {name: shown(paired_difference(row, np.zeros(BLOCKS))) for name, row in rows.items()}


def shown(interval, digits=1):
    text = f"{interval.mean:+.{digits}f} ± {interval.margin:.{digits}f}".replace("-", "−")
    return text + " (worse)" * (interval.verdict == "worse")  # which rounding may hide


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs")
    parser.add_argument("--town")
    parser.add_argument("--network")
    parser.add_argument("--trips")
    parser.add_argument("--episodes", type=int, default=6 * BLOCKS, help="a multiple of 16")
    parser.add_argument("--seed", type=int, default=32)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    own = {"PPO": read_policy(args.runs, ENV), **RIVALS}
    shared = {"episodes": args.episodes, "seed": args.seed, "workers": args.workers}
    rows, every = [], []
    for case, settings in cases(args).items():
        result = evaluate(FIXED | own, ENV, baselines=False, **shared | settings)
        best = max(FIXED, key=lambda name: result.values(name).mean())
        every.append({name: gains(result, name, best) for name in own})
        knob = shown(result.compare("λ = 1", "λ = 0", "fairness"), digits=0)
        rows.append({"Case": case, "Best λ": best[4:], **cells(every[-1]), "Worst, λ 1 − 0": knob})
        print(rows[-1], flush=True)
    overall = cells({name: np.mean([case[name] for case in every], axis=0) for name in own})
    print(text_table([*rows, dict.fromkeys(rows[0], "") | {"Case": "Mean of all"} | overall]))


if __name__ == "__main__":
    main()
