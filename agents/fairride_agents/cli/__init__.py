"""The `fairride` command. A user's mistake ends in one line and a non-zero exit."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from fairride_agents.cli.benchmark import benchmark
from fairride_agents.cli.calibrate import calibrate
from fairride_agents.cli.check import check
from fairride_agents.cli.evaluate import evaluate
from fairride_agents.cli.fetch import fetch
from fairride_agents.cli.render import render
from fairride_agents.cli.report import report
from fairride_agents.cli.reproduce import reproduce
from fairride_agents.cli.train import demo, sweep, train
from fairride_gym import FairRideWarning, InputError, MissingExtraError, __version__
from fairride_gym._util.console import spell_missing_symbols

_app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
_OF_DATA = (check, calibrate, fetch)
for _command in (demo, train, evaluate, benchmark, report, sweep, reproduce, render, *_OF_DATA):
    _app.command()(_command)


@_app.callback(invoke_without_command=True)
def _fairride(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Fair ride-hailing dispatch: train a λ-controller and compare it with fixed λs."""
    if version or context.invoked_subcommand is None:
        print(__version__ if version else context.get_help())
        raise typer.Exit


def main(arguments: list[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    spell_missing_symbols(otherwise="backslashreplace")  # a path or a column may hold anything
    try:
        with _as_a_command():
            return int(_app(arguments, prog_name="fairride", standalone_mode=False) or 0)
    except (InputError, MissingExtraError) as error:
        return _fail(str(error), 1)
    except OSError as error:
        return _fail(f"{error}. Check the path, its permissions and the free space.", 1)
    except typer.TyperException as error:
        return _fail(f"{error.format_message()} See --help.", 2)


@contextlib.contextmanager
def _as_a_command() -> Iterator[None]:
    """Find the user's modules in the current folder, and print each of our warnings as a line."""
    here = str(Path.cwd())
    show_others = warnings.showwarning
    said = set()

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, FairRideWarning):
            show_others(message, category, *where, **more)
        elif str(message) not in said:
            said.add(str(message))
            print("warning:", message, file=sys.stderr)

    sys.path.append(here)  # last, so that no file here hides an installed module
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show
            yield
    finally:
        sys.path.remove(here)


def _fail(message: str, code: int) -> int:
    print("error:", *message.split(), file=sys.stderr)
    return code
