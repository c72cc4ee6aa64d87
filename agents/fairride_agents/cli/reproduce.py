"""`fairride reproduce`: the paper's figures, each with its numbers."""

from typing import Annotated

import typer

from fairride_agents.cli import options
from fairride_agents.outputs import check_unused
from fairride_agents.parallel import Compute
from fairride_agents.task import DEFAULT_ENV, Task


def reproduce(
    figure: Annotated[
        list[str] | None,
        typer.Option(help="1, 2, 3 or theorem. Repeat it for more.", show_default="all"),
    ] = None,
    env: Annotated[str, typer.Option(help="The environment's id.")] = "FairRide-Paper-v0",
    network: options.Network = None,
    trips: options.Trips = None,
    zones: options.Zones = None,
    settings: options.Settings = None,
    episodes: Annotated[int, typer.Option(min=2, help="Episodes to play at each λ.")] = 10,
    seed: options.Seed = 0,
    out: options.Out = None,
    workers: options.Workers = None,
    ray: options.Ray = None,
) -> None:
    """Run the paper's experiments, and write its figures with their numbers as CSV."""
    from fairride_agents.reproduce import run_experiments, save_exhibits

    check_unused(out)
    task = Task(env or DEFAULT_ENV, options.read_settings(network, trips, zones, settings))
    exhibits = run_experiments(task, figure, episodes, seed, Compute(workers, ray))
    folder = save_exhibits(exhibits, out, task, episodes, seed)
    for exhibit in exhibits:
        typer.echo(f"{exhibit.findings}\n")
    typer.echo(f"Saved the figures and their numbers in {folder}")
