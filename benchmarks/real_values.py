"""Learned values against the `welfare` executor, on the test dates of recorded trips.

    python -m benchmarks.real_values --network FOLDER --trips FOLDER

Values are learned on the training dates, and each method's λ is chosen on the validation date.
"""

import argparse
import time

from examples.enter_the_benchmark import fairer_with_time
from fairride_agents import Variant, evaluate, learn_values
from fairride_agents.evaluation.episodes import column, play_all
from fairride_agents.evaluation.protocol import split_for_training, validation_days
from fairride_agents.parallel import Compute
from fairride_agents.task import Task

ENV, SEEDS, LAMBDAS = "FairRide-Cities-v0", (0, 1, 2), (0.2, 0.3, 0.45, 0.6, 0.8)
RIVALS = {
    "welfare": {"executor": "welfare"},
    "welfare, rebalancing": {"executor": "welfare", "rebalancing": True},
    "rising λ, rebalancing": {"executor": fairer_with_time, "rebalancing": True},
}
TUNING_EPISODES, TEST_EPISODES, BLOCK = 6, 16, 41


def best_of(task, candidates):
    dates = split_for_training(task.env.scenario.all_dates, None).validation
    days = validation_days(dates, TUNING_EPISODES)
    played = play_all(task, dict(enumerate(candidates)), days, Compute(1))
    return candidates[max(played, key=lambda place: column(played[place], "welfare").mean())]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--network", required=True)
    parser.add_argument("--trips", required=True)
    city = vars(parser.parse_args()) | {"rebalancing": False}
    task, began = Task(ENV, city), time.process_time()
    runs = [learn_values(ENV, seed=seed, **city) for seed in SEEDS]
    print(f"Learning took {(time.process_time() - began) / len(SEEDS):.0f} s for each seed.")

    rivals = {
        name: best_of(task, [Variant(lam, **settings) for lam in LAMBDAS])
        for name, settings in RIVALS.items()
    }
    lam = best_of(task, [runs[0].at(lam) for lam in LAMBDAS]).lam
    print(f"Chosen: {'; '.join(map(str, rivals.values()))}; values, λ = {lam}", flush=True)
    policies = rivals | {"values": [run.at(lam) for run in runs]}
    result = evaluate(policies, ENV, episodes=TEST_EPISODES, seed=BLOCK, baselines=False, **city)
    print(result)
    for other in rivals:
        for metric in ("welfare", "mean_utility", "fairness", "service_rate", "mean_wait"):
            gap, level = result.compare("values", other, metric), result.values(other, metric)
            print(f"Values less {other}, {metric}: {gap} of {level.mean():.4g}")


if __name__ == "__main__":
    main()
