"""The `fairride` command. A user's mistake ends in one line and a non-zero exit."""

import sys
from typing import Annotated

import typer

from fairride_agents.cli.calibrate import calibrate
from fairride_agents.cli.check import check
from fairride_agents.cli.evaluate import evaluate
from fairride_agents.cli.fetch import fetch
from fairride_agents.cli.render import render
from fairride_agents.cli.reproduce import reproduce
from fairride_agents.cli.train import demo, sweep, train
from fairride_gym import InputError, MissingExtraError, __version__

_app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for _command in (demo, train, evaluate, sweep, reproduce, render, check, calibrate, fetch):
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
    try:
        return int(_app(arguments, prog_name="fairride", standalone_mode=False) or 0)
    except (InputError, MissingExtraError) as error:
        return _fail(str(error), 1)
    except OSError as error:
        return _fail(f"{error}. Check the path, its permissions and the free space.", 1)
    except typer.TyperException as error:
        return _fail(f"{error.format_message()} See --help.", 2)


def _fail(message: str, code: int) -> int:
    print("error:", *message.split(), file=sys.stderr)
    return code
