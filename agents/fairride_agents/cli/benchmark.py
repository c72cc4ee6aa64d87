"""`fairride benchmark`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from fairride_agents import benchmarking
from fairride_agents.benchmarking.tasks import ENV, MANIFEST
from fairride_agents.cli import options
from fairride_agents.cli.evaluate import read_policies
from fairride_agents.outputs import check_unused
from fairride_agents.policies.sources import read_policy

_HELP = f"{options.POLICY_HELP} Or a folder with a run for each task. Repeat it for more."


def benchmark(
    controller: Annotated[list[str], Option(help=_HELP)],
    validation: Annotated[
        bool, Option("--validation", help="Play the episodes that are for tuning.")
    ] = False,
    trust: options.Trust = False,
    out: options.Out = None,
    workers: options.Workers = None,
    ray: options.Ray = None,
) -> None:
    """Score controllers on the benchmark's fixed tasks."""
    check_unused(out)
    tasks = list(MANIFEST["tasks"])
    by_task = [text for text in controller if any(Path(text, task).is_dir() for task in tasks)]
    policies, _ = read_policies([text for text in controller if text not in by_task], ENV, trust)
    for text in by_task:
        policies[text] = {task: read_policy(str(Path(text, task)), ENV, trust) for task in tasks}
    scores = benchmarking.benchmark(policies, validation=validation, workers=workers, ray=ray)
    print(f"\n{scores}\n\nReport: {scores.save(out) / 'report.html'}")
