"""The commands that train: `fairride train`, `demo` and `sweep`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fairride_agents.cli import options
from fairride_agents.cli.evaluate import evaluate_and_show
from fairride_agents.evaluation.protocol import default_episodes
from fairride_agents.evaluation.record import Plan
from fairride_agents.outputs import check_unused, new_folder
from fairride_agents.parallel import Compute
from fairride_agents.task import DEFAULT_ENV, Task
from fairride_agents.training import runs
from fairride_agents.training.recipe import DEFAULT_PERIODS
from fairride_gym import InputError
from fairride_gym._util.console import notify

_DEMO_PERIODS = 200_000
_SWEEP_PERIODS = 1_000_000


def _steps(periods: int) -> object:
    return Option(min=1, help="Env steps to train for.", show_default=f"{periods:,} periods' worth")


def train(
    folder: Annotated[Path | None, Argument(help="The same as --out.", show_default=False)] = None,
    env: options.Env = None,
    network: options.Network = None,
    trips: options.Trips = None,
    zones: options.Zones = None,
    settings: options.Settings = None,
    steps: Annotated[int | None, _steps(DEFAULT_PERIODS)] = None,
    seed: options.Seed = 0,
    seeds: Annotated[int, Option(min=1, help="Train this many seeds, from --seed up.")] = 1,
    out: options.Out = None,
    resume: Annotated[bool, Option("--resume", help="Carry on the run in the folder.")] = False,
    workers: options.Workers = None,
    ray: options.Ray = None,
) -> None:
    """Train a controller with PPO."""
    if folder and out:
        raise InputError(f"Both {folder} and --out {out} name the run's folder. Give one.")
    out = folder or out
    given = options.read_settings(network, trips, zones, settings)
    if resume:
        jobs = runs.reopen(out, env, given, steps)
    else:
        jobs = runs.prepare(Task(env or DEFAULT_ENV, given), range(seed, seed + seeds), steps, out)
    root = options.typed_path(jobs[0][1].parent if len(jobs) > 1 else jobs[0][1])
    notify(f"if this stops early, go on with: fairride train --resume {root}")
    runs.finish(jobs, Compute(workers, ray), progress=True)
    print(f"Trained. Next: fairride evaluate --controller {root}")


def demo(
    env: options.Env = None,
    network: options.Network = None,
    trips: options.Trips = None,
    zones: options.Zones = None,
    settings: options.Settings = None,
    steps: Annotated[int | None, _steps(_DEMO_PERIODS)] = None,
    episodes: options.Episodes = None,
    seed: options.Seed = 0,
    out: options.Out = None,
    workers: options.Workers = None,
) -> None:
    """Train briefly, compare with the baselines and write a report."""
    task = Task(env or DEFAULT_ENV, options.read_settings(network, trips, zones, settings))
    steps = steps or _DEMO_PERIODS // task.config.periods_per_step
    episodes = episodes or default_episodes(task.config, evenings=40)
    jobs = runs.prepare(task, [seed], steps, out, label="demo")
    (controller,) = runs.finish(jobs, Compute(workers), progress=True)
    plan = Plan({"PPO": controller}, task.without("dates", "split"), episodes, seed)
    evaluate_and_show(plan, Compute(workers), jobs[0][1] / "evaluation")


def sweep(
    weight: Annotated[
        list[float] | None,
        Option(help="A fairness_weight. Repeat it for more.", show_default="0.01 0.05 0.2 0.8"),
    ] = None,
    env: options.Env = None,
    network: options.Network = None,
    trips: options.Trips = None,
    zones: options.Zones = None,
    settings: options.Settings = None,
    steps: Annotated[int | None, _steps(_SWEEP_PERIODS)] = None,
    episodes: options.Episodes = None,
    seed: options.Seed = 0,
    out: options.Out = None,
    workers: options.Workers = None,
    ray: options.Ray = None,
) -> None:
    """Train a controller for each fairness weight, and draw them beside the fixed λs."""
    task = Task(env or DEFAULT_ENV, options.read_settings(network, trips, zones, settings))
    steps = steps or _SWEEP_PERIODS // task.config.periods_per_step
    weights = weight or [0.01, 0.05, 0.2, 0.8]
    compute = Compute(workers, ray)
    if task.env_id == "FairRide-MO-v0":  # the same episodes, with the two objectives weighted
        task = Task("FairRide-v0", task.settings)
    if len(set(weights)) < len(weights):
        raise InputError(f"A weight is given twice in {weights}. Give each once.")
    tasks = {f"{each:g}": task.with_settings(fairness_weight=each) for each in sorted(weights)}
    check_unused(out)
    runs.require_torch()
    task.try_out()  # fails on bad data before a folder is made
    folder = new_folder(out, "sweep")
    jobs = [runs.prepare(tasks[w], [seed], steps, folder / f"weight-{w}")[0] for w in tasks]
    controllers = runs.finish(jobs, compute, progress=True)
    named = {f"PPO, weight {w}": each for w, each in zip(tasks, controllers, strict=True)}
    plan = Plan(named, task.without("dates", "split"), episodes, seed)
    evaluate_and_show(plan, compute, folder / "evaluation")
