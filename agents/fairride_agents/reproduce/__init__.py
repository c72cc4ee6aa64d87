"""The experiments of Lesmana, Zhang and Bei (NeurIPS 2019): running them, and saving them."""

from collections.abc import Callable, Sequence
from pathlib import Path

from fairride_agents.outputs import versions, whole_folder, write_csv, write_json
from fairride_agents.parallel import Compute
from fairride_agents.plotting import save_figure
from fairride_agents.reproduce import many_periods, single_batch, tightness
from fairride_agents.reproduce.exhibit import Exhibit, TooFewRequestsError
from fairride_agents.task import Task
from fairride_gym._util.console import notify
from fairride_gym.errors import InputError, suggest

FORMAT_VERSION = 1
FIGURES = ("1", "2", "3", "theorem")


def run_experiments(
    task: Task, figures: Sequence[str] | None, episodes: int, seed: int, compute: Compute
) -> list[Exhibit]:
    """The chosen `figures`, or else all that the demand can support."""
    wanted = set(figures or FIGURES)
    for name in sorted(wanted - set(FIGURES)):
        raise InputError(f"There is no figure {name!r}. {suggest(name, FIGURES)}")
    if "pooling" in task.settings:
        raise InputError("Figures 2 and 3 show both single rides and pooling. Leave out pooling.")

    def whole_days() -> list[Exhibit]:
        sweep = many_periods.sweep(task, episodes, seed, compute)
        drawers = {"2": many_periods.figure_2, "3": many_periods.figure_3}
        return [draw(sweep) for name, draw in drawers.items() if name in wanted]

    experiments: list[tuple[set[str], Callable[[], list[Exhibit]]]] = [
        ({"1"}, lambda: [single_batch.figure_1(task, episodes, seed)]),
        ({"2", "3"}, whole_days),
        ({"theorem"}, lambda: [tightness.theorem_3_3()]),
    ]
    exhibits = []
    for names, experiment in experiments:
        try:
            exhibits += experiment() if names & wanted else []
        except TooFewRequestsError as error:
            if figures:
                raise
            notify(f"leaving out figure {' and '.join(sorted(names))}. {error}")
    return exhibits


def save_exhibits(
    exhibits: Sequence[Exhibit], out: Path | None, task: Task, episodes: int, seed: int
) -> Path:
    """Write each figure as PNG and PDF, its numbers as CSV, and what it takes to repeat the run."""
    record = {
        "format_version": FORMAT_VERSION,
        "env": task.env_id,
        "settings": task.recorded_settings(),
        "episodes": episodes,
        "seed": seed,
        "versions": versions(),
    }
    with whole_folder(out, "reproduce") as (folder, partial):
        for exhibit in exhibits:
            for suffix in ("png", "pdf"):
                save_figure(exhibit.figure, partial / f"{exhibit.name}.{suffix}")
            for name, rows in exhibit.tables.items():
                write_csv(partial / f"{name}.csv", rows)
        write_json(partial / "reproduce.json", record)
    return folder
