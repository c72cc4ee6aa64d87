"""The learned frontier: a controller for each `fairness_weight`, beside the fixed λs."""

from collections.abc import Sequence
from pathlib import Path

from fairride_agents.evaluation import Evaluation, evaluate_task
from fairride_agents.outputs import check_unused, new_folder
from fairride_agents.parallel import Compute
from fairride_agents.task import Task
from fairride_agents.training import runs
from fairride_gym import InputError


def sweep_weights(
    task: Task,
    weights: Sequence[float],
    *,
    steps: int,
    episodes: int | None,
    seed: int,
    out: Path | None,
    compute: Compute,
) -> tuple[Evaluation, Path]:
    """Train into `out`/weight-W, and save the joint evaluation in `out`/evaluation."""
    if task.env_id == "FairRide-MO-v0":  # the same days, with the two objectives weighted
        task = Task("FairRide-v0", task.settings)
    if len(set(weights)) < len(weights):
        raise InputError(f"A weight is given twice in {list(weights)}. Give each once.")
    tasks = {weight: task.with_settings(fairness_weight=weight) for weight in sorted(weights)}
    check_unused(out)
    runs.require_torch()
    task.try_out()  # fails on bad data before a folder is made
    folder = new_folder(out, "sweep")
    jobs = [
        job
        for weight, weighted in tasks.items()
        for job in runs.prepare(weighted, [seed], steps, folder / f"weight-{weight:g}")
    ]
    controllers = runs.finish(jobs, compute, progress=True)
    named = {f"PPO, weight {weight:g}": c for weight, c in zip(tasks, controllers, strict=True)}
    result = evaluate_task(named, task.without("dates", "split"), episodes, seed, compute)
    return result, result.save(folder / "evaluation")
