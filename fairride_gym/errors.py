"""The errors that a user can cure. The command prints them as one line."""

import difflib
import importlib
import importlib.util
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """A setting, file or argument that cannot be used. The message names the cause and the cure."""


class MissingExtraError(ImportError):
    """An optional dependency is not installed. The message names the install command."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a mistyped word, or else all of them."""
    choices = list(choices)
    nearest = difflib.get_close_matches(word, choices, n=1)
    return f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from: {', '.join(choices)}."


def require_extra(module: str, *, extra: str, purpose: str) -> None:
    """Check, without importing it, that a top-level module from one of the extras is installed."""
    if importlib.util.find_spec(module) is None:
        raise _missing(module, extra, purpose)


def import_extra(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import a module that comes with one of the package's extras."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise _missing(error.name or module, extra, purpose) from error


def _missing(module: str, extra: str, purpose: str) -> MissingExtraError:
    return MissingExtraError(
        f"{purpose} needs the '{extra}' extra ({module} is not installed). "
        f'In the FairRide folder, run: pip install ".[{extra}]"'
    )
