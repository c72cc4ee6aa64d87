"""Starting and resuming training runs, alone or side by side."""

import dataclasses
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from fairride_agents.evaluation.protocol import check_seed, split_for_training
from fairride_agents.outputs import check_unused, whole_folder
from fairride_agents.parallel import Compute
from fairride_agents.policies.controller import Controller
from fairride_agents.policies.fingerprints import changed_functions, fingerprints
from fairride_agents.policies.loading import load_controller
from fairride_agents.policies.unfinished import RUN_FILE
from fairride_agents.task import DEFAULT_ENV, Task, check_restorable
from fairride_agents.training import recipe
from fairride_agents.training.run_folder import Run
from fairride_gym._util.console import notify
from fairride_gym.errors import InputError, require_extra

Job = tuple[Task, Path]

_WORTH_SHARING = 20_000  # periods: a shorter run ends before workers would have started


def train_ppo(
    env: str | None = None,
    *,
    steps: int | None = None,
    seed: int = 0,
    out: str | Path | None = None,
    resume: bool = False,
    workers: int | None = None,
    progress: bool = True,
    **settings: Any,
) -> Controller:
    """Train a controller, and return the one that did best on the validation episodes.

    Args:
        env: the environment's id, by default `FairRide-v0`. `settings` are its keywords.
        steps: env steps, rounded up to whole updates; by default 2.5 million periods' worth.
        out: a new folder for the run; by default one under `runs/`.
        resume: carry on the run in `out`, with its own env, settings and seed.
        workers: local processes, or None for one on each core. The result is the same.
    """
    if resume:
        jobs = reopen(out, env, settings, steps)
        if len(jobs) > 1:
            raise InputError(f"{out} holds a run for each seed. Choose one: {jobs[0][1]}")
    else:
        jobs = prepare(Task(env or DEFAULT_ENV, settings), [seed], steps, out)
    return finish(jobs, Compute(workers), progress)[0]


def train_seeds(
    seeds: Sequence[int],
    env: str = DEFAULT_ENV,
    *,
    steps: int | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
    ray: str | None = None,
    progress: bool = True,
    **settings: Any,
) -> list[Controller]:
    """`train_ppo` for each seed, on all cores or on a Ray cluster, into `out`/seed-N."""
    compute = Compute(workers, ray)
    return finish(prepare(Task(env, settings), seeds, steps, out), compute, progress)


def prepare(
    task: Task,
    seeds: Sequence[int],
    steps: int | None,
    out: str | Path | None,
    label: str = "train",
) -> list[Job]:
    """Check everything that can be checked, and only then make the runs' folders."""
    require_torch()
    check_unused(out)
    config = task.config
    steps = _checked_steps(
        recipe.DEFAULT_PERIODS // config.periods_per_step if steps is None else steps
    )
    if not seeds or len(set(seeds)) < len(seeds):
        raise InputError(f"Give one or more different seeds, not {list(seeds)}.")
    for seed in seeds:
        check_seed(seed)
    if task.env_id == "FairRide-MO-v0":
        raise InputError("PPO needs one reward. Train on FairRide-v0 with a fairness_weight.")
    if config.max_options:
        raise InputError(
            "This trains a controller of λ, but with max_options the action is a value for each "
            "option. Learn those with an example from docs/pair-scoring.md."
        )
    if config.split not in (None, "train"):
        raise InputError(f"Training may not use split='{config.split}'. Leave out split.")
    task = task.without("split")  # it holds out the same dates, and validates too
    scenario = task.try_out()
    chosen = config.dates and scenario.playable(config.dates)
    dates = split_for_training(scenario.playable(scenario.all_dates), chosen, config.midnights)
    if dates.training:
        stages = (f"{stage} on {_span(days)}" for stage, days in dates._asdict().items() if days)
        notify(f"dates: {'; '.join(stages)}")
    # About an eighth of the run goes on validation.
    validation_episodes = min(max(steps // (50 * config.n_steps), 8), 256)

    places = {seed: f"seed-{seed}" if len(seeds) > 1 else "." for seed in seeds}
    run = Run(
        env=task.env_id,
        settings=task.recorded_settings(),
        seed=0,
        steps=steps,
        validation_episodes=validation_episodes,
        dates=dates,
        recipe=recipe.recipe_for(config),
        functions=fingerprints(config),
        data=task.data_hash(),
    )
    with whole_folder(out, label) as (root, partial):
        for seed, place in places.items():
            dataclasses.replace(run, seed=int(seed)).write(partial / place)
    return [(task, (root / place).absolute()) for place in places.values()]


def reopen(
    out: str | Path | None, env: str | None, settings: dict[str, Any], steps: int | None
) -> list[Job]:
    """The run in `out`, or the runs in its subfolders. Settings may be repeated, not changed."""
    require_torch()
    if out is None:
        raise InputError("To resume, name the run's folder.")
    jobs = []
    for folder in sorted(file.parent for file in Path(out).glob(f"*/{RUN_FILE}")) or [Path(out)]:
        run = Run.read(folder)
        check_restorable(run.settings | settings, f"The run in {folder} was begun")
        task = Task(env or run.env, run.settings | settings).without("split")
        asked = json.loads(json.dumps(task.recorded_settings())) | {"env": task.env_id}
        for name, value in asked.items():
            begun = (run.settings | {"env": run.env}).get(name)
            if value != begun or (name == "features" and list(value or ()) != list(begun or ())):
                raise InputError(f"The run in {folder} has another {name}. Leave it out to resume.")
        for name in changed_functions(run.functions, task.config):
            raise InputError(
                f"The run in {folder} was begun with another definition of {name}. Restore "
                "it, or start a new run."
            )
        task.warn_of_other_data(run.data, f"the run in {folder} was begun")
        if steps is not None and _checked_steps(steps) > run.steps:
            dataclasses.replace(run, steps=steps).write(folder)
        jobs.append((task, folder.absolute()))
    return jobs


def finish(jobs: Sequence[Job], compute: Compute, progress: bool) -> list[Controller]:
    """Train each run to its end. A run whose worker is lost goes on from its checkpoint."""
    show_bars = progress and compute.ray is None
    if len(jobs) > 1 or compute.ray is not None:  # whole runs side by side leave no core idle
        rows = [(*job, Compute(), row if show_bars else None) for row, job in enumerate(jobs)]
        list(compute.run(_train, rows))
    else:
        task, folder = jobs[0]
        short = Run.read(folder).steps * task.config.periods_per_step < _WORTH_SHARING
        shared = Compute() if short and compute.workers is None else compute
        _train((task, folder, shared, 0 if show_bars else None))
    return [dataclasses.replace(load_controller(f), in_memory=task.settings) for task, f in jobs]


def _train(job: tuple[Task, Path, Compute, int | None]) -> None:
    from fairride_agents.training.loop import train_to_the_end  # imports torch

    folder = job[1]
    try:
        with FileLock(folder / ".lock", timeout=2):
            train_to_the_end(*job)
    except Timeout:
        raise InputError(f"Another process is training in {folder}. Wait, or end it.") from None


def require_torch() -> None:
    for module in ("stable_baselines3", "tensorboard"):
        require_extra(module, extra="train", purpose="Training")


def _checked_steps(steps: float) -> int:
    if not steps >= 1:
        raise InputError(f"steps must be 1 or more, not {steps}.")
    return int(steps)


def _span(dates: Sequence[str]) -> str:
    return dates[0] if len(dates) == 1 else f"{dates[0]} to {dates[-1]} ({len(dates)})"
