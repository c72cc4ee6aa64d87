"""The errors that a user can cure, warnings about doubtful results, and the limits on input."""

import difflib
import importlib
import importlib.util
import inspect
import warnings
from collections.abc import Callable, Iterable
from types import ModuleType


class InputError(ValueError):
    """A setting, file or argument that cannot be used. The message names the cause and the cure."""


class MissingExtraError(ImportError):
    """An optional dependency is not installed. The message names the install command."""


class FairRideWarning(UserWarning):
    """A result may not mean what it seems to. The message names the cause and the cure."""


def warn(message: str) -> None:
    """Unlike a notice, a warning can be filtered, or made an error, with `warnings`."""
    warnings.warn(message, FairRideWarning, stacklevel=2)


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a mistyped word, or else all of them."""
    choices = list(choices)
    by_likeness = difflib.get_close_matches(word, choices, n=len(choices) or 1, cutoff=0)
    for choice in by_likeness:
        if _may_be_meant(choice, word):
            return f"Did you mean {choice!r}?"
    return f"Choose from: {', '.join(choices)}."


def _may_be_meant(choice: str, word: str) -> bool:
    """Whether they differ by a slip of the hand, or one is a good part of the other."""
    shorter, longer = sorted((choice.lower(), word.lower()), key=len)
    likeness = difflib.SequenceMatcher(None, shorter, longer).ratio()
    return likeness >= 0.75 or (shorter in longer and likeness >= 0.6)


def check_call(function: Callable[..., object], cure: str, *arguments: object) -> None:
    """Refuse a user's function whose parameters do not fit the call that it will get."""
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):  # some compiled functions have none
        return
    try:
        signature.bind(*arguments)
    except TypeError as error:
        name = getattr(function, "__name__", type(function).__name__)
        raise InputError(f"{name} has the wrong parameters ({error}). {cure}") from None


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


MAX_NODES = 50_000  # the travel-time table takes 2 bytes for each pair of nodes: 5 GB
MAX_VEHICLES = 100_000
MAX_REQUESTS = 20_000_000  # in one episode
MAX_BATCH_PAIRS = 200_000_000  # vehicles × requests in one batch; as edges they would take 5 GB
MAX_EPISODE_SECONDS = 2 * 86_400


def check_limit(count: float, limit: int, what: str, cure: str) -> None:
    """Refuse a `count` of `what` above `limit`."""
    if count > limit:
        raise InputError(f"{count:,.0f} {what} is over the limit of {limit:,}. {cure}")


def check_requests(count: float) -> None:
    check_limit(count, MAX_REQUESTS, "requests in one episode", "Lower demand_scale or n_periods.")
