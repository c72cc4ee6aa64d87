"""The training loop: play, update, checkpoint, and now and then validate and keep the best."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from fairride_agents.evaluation.protocol import training_days, validation_days
from fairride_agents.parallel import Compute
from fairride_agents.policies import Controller, trained_for
from fairride_agents.task import Task
from fairride_agents.training import first_recipe, recipe
from fairride_agents.training.learner import Learner
from fairride_agents.training.rollouts import Assignment, Roller, Rollout
from fairride_agents.training.run_folder import Checkpoint, Run
from fairride_gym import FairRideEnv
from fairride_gym.data.splits import dates_touched
from fairride_gym.reward import reward_unit

_WARM_UP_DAYS = 16

RunJobs = Callable[[Sequence[Assignment]], Iterator[tuple[int, Rollout]]]


def train_to_the_end(task: Task, folder: Path, compute: Compute, bar_row: int | None) -> None:
    """Carry the run in `folder` on from its checkpoint. `bar_row` places a progress bar."""
    run = Run.read(folder)
    roller = Roller(task, run.recipe.decisions)
    with (
        compute.start(roller, run.recipe.days * run.recipe.replicas) as run_jobs,
        contextlib.closing(_Training(task.make(), run, folder, run_jobs)) as training,
    ):
        saved = training.saved
        with tqdm(
            desc=f"training seed {run.seed}",
            initial=min(saved.update, training.n_updates) * training.steps_per_update,
            total=training.n_updates * training.steps_per_update,
            unit="step",
            unit_scale=True,
            position=bar_row,
            disable=True if bar_row is None else None,
        ) as bar:
            if not saved.arrays:
                training.record({})
            while saved.update < training.n_updates:
                training.update()
                first, latest = saved.curve[0]["score"], saved.curve[-1]["score"]
                bar.set_postfix_str(f"validation {latest:,.1f} ({latest - first:+.1f})", False)
                bar.update(training.steps_per_update)


class _Training:
    def __init__(self, env: FairRideEnv, run: Run, folder: Path, run_jobs: RunJobs) -> None:
        self._env, self._run, self._folder, self._run_jobs = env, run, folder, run_jobs
        self.saved = Checkpoint.read(folder)
        self.steps_per_update = run.recipe.steps_per_update(env.config)
        self.n_updates = math.ceil(run.steps / self.steps_per_update)
        self._training_dates = env.scenario.playable(run.dates.training)
        validation_dates = env.scenario.playable(run.dates.validation)
        self._validation_days = validation_days(validation_dates, run.validation_episodes)

        untrained = self._untrained()
        n_decisions = min(run.recipe.decisions or env.config.n_steps, env.config.n_steps)
        shape = (n_decisions, len(untrained.inputs[1]), len(untrained.steering.centre))
        self._learner = Learner(run.recipe, shape, run.seed, folder / "tensorboard")
        self._start = dataclasses.replace(untrained, layers=self._learner.layers())
        if self.saved.arrays:
            self._learner.restore(self.saved.arrays)

    def update(self) -> None:
        run, number = self._run, self.saved.update
        days = training_days(self._training_dates, run.recipe.days, run.seed, number)
        controller, spread = self._latest(), self._learner.spread()
        rollouts = self._play(
            Assignment(controller, day, spread, (run.seed, number, place, replica))
            for place, day in enumerate(days)
            for replica in range(run.recipe.replicas)
        )
        self._learner.update(rollouts, number, self.n_updates)
        self.saved.update += 1
        self.record({"train/welfare": _mean(rollouts, "welfare")})

    def record(self, logged: dict[str, float]) -> None:
        saved, steps = self.saved, self.saved.update * self.steps_per_update
        if saved.update in np.rint(
            np.linspace(0, self.n_updates, self._run.recipe.validations + 1)
        ):
            point = self._validate_and_keep_the_best(steps)
            logged = logged | {f"validation/{name}": value for name, value in point.items()}
        saved.arrays |= self._learner.state()
        saved.write(self._folder)
        self._learner.log(steps, logged)

    def close(self) -> None:
        self._learner.close()

    def _play(self, assignments: Iterable[Assignment]) -> list[Rollout]:
        finished = dict(self._run_jobs(list(assignments)))
        return [finished[index] for index in range(len(finished))]

    def _latest(self) -> Controller:
        return dataclasses.replace(self._start, layers=self._learner.layers())

    def _untrained(self) -> Controller:
        """A controller that puts out 0, with its inputs scaled on a few days of its own play."""
        env, run, size = self._env, self._run, len(self._env.observation_names)
        if run.recipe.decisions:
            steering, picks = first_recipe.steering_for(env.config), first_recipe.picks()
        else:
            steering, picks = recipe.steering_for(env.config), np.eye(size)
        unscaled = Controller(
            inputs=(np.eye(size), np.zeros(size)),
            layers=[(np.zeros((len(steering.centre), size)), np.zeros(len(steering.centre)))],
            steering=steering,
            observation_names=env.observation_names,
            area_centres=env.areas.centres.tolist() if env.config.n_areas else None,
        )
        days = training_days(self._training_dates, _WARM_UP_DAYS, run.seed, update=0)
        seen = [each.features for each in self._play(Assignment(unscaled, day) for day in days)]
        inputs = recipe.standardised(picks, np.concatenate(seen))
        return dataclasses.replace(unscaled, inputs=inputs)

    def _validate_and_keep_the_best(self, steps: int) -> dict[str, float]:
        """The score is the return in units of earnings: by default, the welfare."""
        saved, latest = self.saved, self._latest()
        played = self._play(Assignment(latest, day) for day in self._validation_days)
        unit = reward_unit(self._env.config)
        point = {
            "score": float(np.mean([each.rewards.sum() for each in played])) * unit,
            **{metric: _mean(played, metric) for metric in ("mean_utility", "fairness")},
        }
        depth = range(len(latest.layers))
        # The start only stands in until the first validation, and is no candidate after it.
        if all(point["score"] >= earlier["score"] for earlier in saved.curve[1:]):
            saved.arrays |= {f"best/{i}/{j}": latest.layers[i][j] for i in depth for j in (0, 1)}
        saved.curve.append({"steps": steps, **point})
        best = [(saved.arrays[f"best/{i}/0"], saved.arrays[f"best/{i}/1"]) for i in depth]
        kept = dataclasses.replace(latest, layers=best, start=self._start, training=self._story())
        kept.save(self._folder)
        return point

    def _story(self) -> dict[str, Any]:
        """The controller's record of its training."""
        run, scenario, config = self._run, self._env.scenario, self._env.config
        seen = dates_touched([*run.dates.training, *run.dates.validation], config.midnights)
        set_aside = set(scenario.all_dates) - set(run.dates.test)
        return {
            "env": run.env,
            "settings": run.settings,
            "rules": trained_for.rules_of(config),
            "city": scenario.description,
            "dates": sorted(scenario.recorded_dates(seen | set_aside)),
            "seed": run.seed,
            "validation_episodes": run.validation_episodes,
            "curve": self.saved.curve,
            "versions": run.versions,
        }


def _mean(rollouts: Sequence[Rollout], metric: str) -> float:
    return float(np.mean([each.summary[metric] for each in rollouts]))
