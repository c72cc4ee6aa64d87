"""The training loop: play, update, checkpoint, and now and then validate and keep the best."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from fairride_agents.copies import Copier, seeded_globals
from fairride_agents.evaluation.episodes import Day
from fairride_agents.evaluation.protocol import training_days, validation_days
from fairride_agents.parallel import Compute
from fairride_agents.policies.controller import Controller
from fairride_agents.policies.origin import rules_of
from fairride_agents.task import Task
from fairride_agents.training import recipe
from fairride_agents.training.learner import Learner
from fairride_agents.training.recipe import Explorer, Rollout
from fairride_agents.training.run_folder import Checkpoint, Run
from fairride_gym import FairRideEnv
from fairride_gym.data.splits import dates_touched
from fairride_gym.reward import reward_unit

_WARM_UP_DAYS = 16

Play = Callable[[Sequence[tuple[Explorer, Day]]], list[Rollout]]


def train_to_the_end(task: Task, folder: Path, compute: Compute, bar_row: int | None) -> None:
    """Carry the run in `folder` on from its checkpoint. `bar_row` places a progress bar."""
    run = Run.read(folder)
    saved = Checkpoint.read(folder)
    env = task.env
    choices = run.recipe
    n_episodes = choices.days * choices.replicas
    update_steps = n_episodes * env.config.n_steps
    n_updates = math.ceil(run.steps / update_steps)
    validate_at = np.rint(np.linspace(0, n_updates, choices.validations + 1))
    dates = env.scenario.playable(run.dates.training)
    validation = validation_days(
        env.scenario.playable(run.dates.validation),
        run.validation_episodes,
        env.config.draws_cities,
    )
    copier = Copier(tuple(task.config.functions.values()))

    def play_one(episode: tuple[Explorer, Day]) -> Rollout:
        with seeded_globals(episode[1].seed):
            return choices.play(task.env_with(copier(episode[1].seed)), *episode)

    with contextlib.ExitStack() as stack:
        jobs = stack.enter_context(compute.start(play_one, n_episodes))

        def play(episodes: Sequence[tuple[Explorer, Day]]) -> list[Rollout]:
            return [rollout for _, rollout in sorted(jobs(episodes))]

        start = _untrained(env, run, play, training_days(dates, _WARM_UP_DAYS, run.seed, 0))
        shape = (choices.n_decisions(env.config), len(start.inputs[1]), len(start.steering.centre))
        learner = Learner(choices, shape, run.seed, folder / "tensorboard")
        stack.callback(learner.close)
        start = dataclasses.replace(start, layers=learner.layers())

        def checkpoint(logged: dict[str, float]) -> None:
            steps = saved.update * update_steps
            if saved.update in validate_at:
                latest = dataclasses.replace(start, layers=learner.layers())
                point = _scores(play([(Explorer(latest), day) for day in validation]), env)
                best = saved.note_validation({"steps": steps, **point}, latest.layers)
                record = _record(env, run) | {"curve": saved.curve}
                dataclasses.replace(start, layers=best, start=start, training=record).save(folder)
                logged |= {f"validation/{name}": value for name, value in point.items()}
            saved.arrays |= learner.state()
            saved.write(folder)
            learner.log(steps, logged)

        if saved.arrays:
            learner.restore(saved.arrays)
        else:
            checkpoint({})
        bar = tqdm(
            desc=f"training seed {run.seed}",
            initial=min(saved.update, n_updates) * update_steps,
            total=n_updates * update_steps,
            unit="step",
            unit_scale=True,
            position=bar_row,
            disable=True if bar_row is None else None,
        )
        stack.enter_context(bar)
        for update in range(saved.update, n_updates):
            latest = dataclasses.replace(start, layers=learner.layers())
            spread = learner.spread()
            episodes = [
                (Explorer(latest, spread, (run.seed, update, place, replica)), day)
                for place, day in enumerate(training_days(dates, choices.days, run.seed, update))
                for replica in range(choices.replicas)
            ]
            rollouts = play(episodes)
            learner.update(rollouts, update, n_updates)
            saved.update += 1
            checkpoint({"train/welfare": _mean(rollouts, "welfare")})
            first = saved.curve[0]["score"]
            last = saved.curve[-1]["score"]
            bar.set_postfix_str(f"validation {last:,.1f} ({last - first:+.1f})", False)
            bar.update(update_steps)


def _untrained(env: FairRideEnv, run: Run, play: Play, days: Sequence[Day]) -> Controller:
    """A controller that puts out 0, with its inputs scaled on a few episodes of its own play."""
    names = env.observation_names
    steering = run.recipe.steering(env.config)
    unscaled = Controller(
        inputs=(np.eye(len(names)), np.zeros(len(names))),
        layers=[(np.zeros((len(steering.centre), len(names))), np.zeros(len(steering.centre)))],
        steering=steering,
        observation_names=names,
        area_centres=env.areas.centres.tolist() if env.config.n_areas else None,
    )
    seen = [rollout.features for rollout in play([(Explorer(unscaled), day) for day in days])]
    inputs = recipe.standardised(run.recipe.picks(names), np.concatenate(seen))
    return dataclasses.replace(unscaled, inputs=inputs)


def _scores(played: Sequence[Rollout], env: FairRideEnv) -> dict[str, float]:
    """The score is the return in units of earnings: by default, the welfare."""
    score = float(np.mean([each.rewards.sum() for each in played])) * reward_unit(env.config)
    return {"score": score, **{name: _mean(played, name) for name in ("mean_utility", "fairness")}}


def _mean(rollouts: Sequence[Rollout], metric: str) -> float:
    return float(np.mean([each.summary[metric] for each in rollouts]))


def _record(env: FairRideEnv, run: Run) -> dict[str, Any]:
    """The controller's record of its training."""
    seen = dates_touched([*run.dates.training, *run.dates.validation], env.config.midnights)
    set_aside = set(env.scenario.all_dates) - set(run.dates.test)
    return {
        "env": run.env,
        "settings": run.settings,
        "rules": rules_of(env.config),
        "functions": run.functions,
        "city": env.scenario.description,
        "dates": sorted(env.scenario.recorded_dates(seen | set_aside)),
        "seed": run.seed,
        "validation_episodes": run.validation_episodes,
        "versions": run.versions,
    }
