"""What each choice in the training recipe is worth: train with it changed, all else the same.

    python -m benchmarks.recipe [--env ID] [--periods N] [--seeds N] [--change NAME]

The last controller of each run is scored on validation days that the run did not use.
"""

import argparse
import dataclasses
import tempfile
from unittest import mock

import numpy as np

from fairride_agents import train_ppo
from fairride_agents.evaluation.episodes import column, play_all
from fairride_agents.evaluation.intervals import paired_difference
from fairride_agents.evaluation.protocol import validation_days
from fairride_agents.parallel import Compute
from fairride_agents.task import Task
from fairride_agents.training import recipe

# What each change does to `Recipe`, and which functions of `recipe` it replaces.
CHANGES = {
    "none": ({}, {}),
    "raw inputs": ({}, {"standardised": lambda picks, _: (picks, np.zeros(len(picks)))}),
    "SB3's rate": ({"learning_rate": 3e-4}, {}),
    "unpaired": ({"days": 16, "replicas": 1}, {}),
    "paired": ({"days": 4, "replicas": 4}, {}),
}


def welfare_after_training(task, change, periods, seed, days):
    fields, functions = CHANGES[change]
    changed = dataclasses.replace(recipe.recipe_for(task.config), validations=1, **fields)
    with (
        mock.patch.multiple(recipe, recipe_for=lambda _: changed, **functions),
        tempfile.TemporaryDirectory() as out,
    ):
        steps = periods // task.config.periods_per_step
        controller = train_ppo(task.env_id, steps=steps, seed=seed, out=out, workers=1)
    return column(play_all(task, {change: controller}, days, Compute())[change], "welfare")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--env", default="FairRide-Lookahead-v0")
    parser.add_argument("--periods", type=int, default=100_000)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--episodes", type=int, default=60)
    parser.add_argument("--change", action="append", choices=CHANGES)
    args = parser.parse_args()
    task, days = Task(args.env), validation_days((), 500 + args.episodes)[500:]
    for seed in range(args.seeds):
        whole = welfare_after_training(task, "none", args.periods, seed, days)
        print(f"seed {seed}: welfare {whole.mean():,.1f}", flush=True)
        for change in args.change or ("raw inputs", "SB3's rate", "paired"):
            changed = welfare_after_training(task, change, args.periods, seed, days)
            print(f"  {change}: {paired_difference(changed, whole)}", flush=True)


if __name__ == "__main__":
    main()
