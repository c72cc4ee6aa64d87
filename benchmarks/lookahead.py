"""What lookahead gains and costs at λ = 0, in the settings where it might do harm.

    python -m benchmarks.lookahead [--network FOLDER --trips FOLDER] [--case NAME]

Each test day is played without and with it in turn, so that a busy machine slows both alike.
"""

import argparse
import time

import numpy as np

from fairride_agents import FixedLambda
from fairride_agents.cli.options import parse_settings
from fairride_agents.evaluation.episodes import steps
from fairride_agents.evaluation.intervals import mean_interval
from fairride_agents.evaluation.protocol import held_out_days, split_for_testing
from fairride_agents.outputs import text_table
from fairride_agents.task import Task

CASES = {
    "default": ("FairRide-v0", {}),
    "paper": ("FairRide-Paper-v0", {}),
    "pooling": ("FairRide-Pool-v0", {}),
    "tenth": ("FairRide-v0", {"demand_scale": 0.1, "n_vehicles": [120, 360]}),
    "tenth, full fleet": ("FairRide-v0", {"demand_scale": 0.1}),
    "24 hours": ("FairRide-v0", {"start": "00:00", "n_periods": 2880}),
}


def play(env, day):
    """The summary, with the processor's seconds for all steps."""
    playing, began = steps(env, FixedLambda(0), day), time.process_time()
    *_, last = playing
    return last.info["summary"] | {"seconds": time.process_time() - began}


def compare(task, episodes, seed):
    envs = [task.with_settings(lookahead=each).make() for each in (False, True)]
    days = held_out_days(split_for_testing(envs[0].scenario.dates, None, ()).test, episodes, seed)
    for env in envs:  # loads the kernels
        next(steps(env, FixedLambda(0), days[0]))
    played = [[play(env, day) for env in envs] for day in days]

    def both(metric):
        return np.array([[summary[metric] for summary in pair] for pair in played]).T

    (myopic, ahead), seconds = both("mean_utility"), both("seconds")
    return {
        "Mean, % gained": str(mean_interval(100 * (ahead / myopic - 1))),
        "Worst (s)": "{:,.0f} → {:,.0f}".format(*both("fairness").mean(axis=1)),
        "Served": "{:.1%} → {:.1%}".format(*both("service_rate").mean(axis=1)),
        "Wait (s)": "{:.0f} → {:.0f}".format(*both("mean_wait").mean(axis=1)),
        "A step costs": f"× {seconds[1].sum() / seconds[0].sum():.2f}",
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--network")
    parser.add_argument("--trips")
    parser.add_argument("--set", action="append")
    parser.add_argument("--case", action="append", choices=CASES)
    parser.add_argument("--episodes", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    city = {"network": args.network, "trips": args.trips} | parse_settings(args.set)
    tasks = {name: Task(CASES[name][0], CASES[name][1] | city) for name in args.case or CASES}
    print(text_table({"Case": n} | compare(t, args.episodes, args.seed) for n, t in tasks.items()))


if __name__ == "__main__":
    main()
