"""`fairride report`, and how every command hands over its result."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fairride_agents.cli import options
from fairride_agents.evaluation.results import Results
from fairride_agents.outputs import check_unused


def report(
    folders: Annotated[list[Path], Argument(help="Saved by evaluate or by benchmark.")],
    out: Annotated[Path | None, Option(help="A new folder, to save them in as one.")] = None,
    figures: options.Figures = None,
) -> None:
    """Print saved results as one, with nothing played again. Their episodes must be the same."""
    is_saved = bool(out or figures)
    if is_saved:
        check_unused(out)
    result = Results.load(*folders)
    if is_saved:
        show_and_save(result, out, figures)
    else:
        print(result)


def show_and_save(result: Results, out: Path | None, figures: options.Format | None) -> None:
    """In that order, so that a full disk does not cost the results."""
    print(f"\n{result}", flush=True)
    folder = result.save(out)
    if figures:
        result.save_figures(folder / "figures", figures.value)
    print(f"\nReport: {folder / 'report.html'}")
