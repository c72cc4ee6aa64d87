"""The training loop: update, checkpoint, and now and then validate and keep the best."""

import contextlib
import dataclasses
import math
from pathlib import Path

import numpy as np
from tqdm import tqdm

from fairride_agents.controller import Controller, Layer, Steering
from fairride_agents.episodes import Day
from fairride_agents.protocol import training_days, validation_days
from fairride_agents.task import Task
from fairride_agents.training.learner import Learner
from fairride_agents.training.paired_days import PairedDays
from fairride_agents.training.recipe import standardised_inputs, steering_for
from fairride_agents.training.run_folder import Checkpoint, Run
from fairride_gym import FairRideEnv
from fairride_gym.reward import REWARD_UNIT

_WARM_UP_DAYS = 16


def train_to_the_end(task: Task, folder: Path, bar_row: int | None) -> None:
    """Carry the run in `folder` on from its checkpoint. `bar_row` places a progress bar."""
    run, saved = Run.read(folder), Checkpoint.read(folder)
    env, steering = task.make(), steering_for(task.config)
    steps_per_update = run.recipe.steps_per_update(env.config)
    n_updates = math.ceil(run.steps / steps_per_update)
    validate_after = np.rint(np.linspace(0, n_updates, run.recipe.validations + 1))
    checked_on = validation_days(run.dates.validation, run.validation_episodes)

    inputs = _measure_inputs(env, steering, run)
    days = PairedDays(env, run.dates.training, run.seed, run.recipe, inputs, steering)
    learner = Learner(days, run.recipe, run.seed, n_updates, folder / "tensorboard")
    start = Controller(inputs, learner.layers(), steering)
    if saved.arrays:
        learner.restore(saved.arrays)
    days.update = saved.update

    def record_progress() -> None:
        steps = days.update * steps_per_update
        logged = {"train/welfare": days.mean_welfare} if days.update else {}
        if days.update in validate_after:
            layers = learner.layers()
            point = _validate(env, Controller(inputs, layers, steering), checked_on)
            logged |= {f"validation/{name}": value for name, value in point.items()}
            # The start only stands in until the first validation, and is no candidate after it.
            if all(point["score"] >= earlier["score"] for earlier in saved.curve[1:]):
                saved.arrays |= {f"best/{i}/{j}": layers[i][j] for i, j in np.ndindex(2, 2)}
            saved.curve.append({"steps": steps, **point})
            best = [(saved.arrays[f"best/{i}/0"], saved.arrays[f"best/{i}/1"]) for i in range(2)]
            record = _training_record(run, env, saved.curve)
            dataclasses.replace(start, layers=best, start=start, training=record).save(folder)
        saved.update, saved.arrays = days.update, saved.arrays | learner.state()
        saved.write(folder)
        learner.log(steps, logged)

    bar = tqdm(
        desc=f"training seed {run.seed}",
        initial=min(days.update, n_updates) * steps_per_update,
        total=n_updates * steps_per_update,
        unit="step",
        unit_scale=True,
        position=bar_row,
        disable=True if bar_row is None else None,
    )
    with bar, contextlib.closing(learner):
        if not saved.arrays:
            record_progress()
        while days.update < n_updates:
            learner.update()
            record_progress()
            bar.update(steps_per_update)
            bar.set_postfix_str(
                f"validation {saved.curve[-1]['score'] - saved.curve[0]['score']:+.1f} s"
            )


def _measure_inputs(env: FairRideEnv, steering: Steering, run: Run) -> Layer:
    observations, neutral = [], [0.0] * len(steering.centre)
    for day in training_days(run.dates.training, _WARM_UP_DAYS, run.seed, update=0):
        observation, done = day.start(env), False
        while not done:
            observations.append(observation)
            observation, _, done, _, _ = env.step(steering(observation, neutral))
    return standardised_inputs(observations)


def _validate(env: FairRideEnv, controller: Controller, days: list[Day]) -> dict[str, float]:
    """Means over `days`. The score is the return in seconds: by default, the welfare."""
    results = []
    for day in days:
        observation, done, total = day.start(env), False, 0.0
        while not done:
            observation, reward, done, _, info = env.step(controller(observation))
            total += reward
        results.append(
            (total * REWARD_UNIT, info["summary"]["mean_utility"], info["summary"]["fairness"])
        )
    means = np.mean(results, axis=0).tolist()
    return dict(zip(("score", "mean_utility", "fairness"), means, strict=True))


def _training_record(
    run: Run, env: FairRideEnv, curve: list[dict[str, float]]
) -> dict[str, object]:
    return {
        "env": run.env,
        "settings": run.settings,
        "city": env.scenario.description,
        "dates": sorted({*run.dates.training, *run.dates.validation}),
        "seed": run.seed,
        "validation_episodes": run.validation_episodes,
        "curve": curve,
        "versions": run.versions,
    }
