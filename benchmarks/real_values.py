"""Learned values against the `welfare` executor, on the test dates of recorded trips.

    python -m benchmarks.real_values --network FOLDER --trips FOLDER

Values are learned on the training dates, and each method's λ is chosen on the validation date.
"""

import argparse
import time

from examples.enter_the_benchmark import wait_for_a_near_vehicle
from fairride_agents import Variant, evaluate, learn_values
from fairride_agents.evaluation.episodes import column, play_all
from fairride_agents.evaluation.protocol import split_for_training, validation_days
from fairride_agents.parallel import Compute
from fairride_agents.task import Task

ENV, SEEDS, LAMBDAS = "FairRide-Cities-v0", (0, 1, 2), (0.3, 0.45, 0.6)
TUNING_EPISODES, TEST_EPISODES = 5, 12


def best_lambda(task, at):
    dates = split_for_training(task.env.scenario.all_dates, None).validation
    days = validation_days(dates, TUNING_EPISODES)
    played = play_all(task, {str(lam): at(lam) for lam in LAMBDAS}, days, Compute(1))
    return max(LAMBDAS, key=lambda lam: column(played[str(lam)], "welfare").mean())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--network", required=True)
    parser.add_argument("--trips", required=True)
    city = vars(parser.parse_args()) | {"charge_rebalancing": True, "rebalancing": False}
    task, began = Task(ENV, city), time.process_time()
    runs = [learn_values(ENV, seed=seed, **city) for seed in SEEDS]
    print(f"Learning took {(time.process_time() - began) / len(SEEDS):.0f} s for each seed.")

    policies = {}
    for name, executor in (("welfare", "welfare"), ("near only", wait_for_a_near_vehicle)):
        lam = best_lambda(task, lambda lam: Variant(lam, executor=executor))  # noqa: B023
        policies[name] = Variant(lam, executor=executor)
    policies["welfare, rebalancing"] = Variant(policies["welfare"], rebalancing=True)
    lam = best_lambda(task, runs[0].at)
    print(f"Chosen: {policies['welfare']}; {policies['near only']}; values, λ = {lam}", flush=True)
    policies["values"] = [run.at(lam) for run in runs]
    result = evaluate(policies, ENV, episodes=TEST_EPISODES, baselines=False, **city)
    print(result)
    for other in ("welfare", "near only", "welfare, rebalancing"):
        for metric in ("welfare", "mean_utility", "fairness", "service_rate", "mean_wait"):
            gap, level = result.compare("values", other, metric), result.values(other, metric)
            print(f"Values less {other}, {metric}: {gap} of {level.mean():.4g}")


if __name__ == "__main__":
    main()
