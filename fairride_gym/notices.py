"""Notices about slow first-time work and input left out, and warnings about doubtful results."""

import os
import sys
import warnings

_already_said: set[str] = set()


def notify(message: str) -> None:
    """Tell the user on stderr, once, unless `FAIRRIDE_QUIET` is set."""
    if message not in _already_said and not os.environ.get("FAIRRIDE_QUIET"):
        _already_said.add(message)
        print(f"fairride: {message}", file=sys.stderr, flush=True)


class FairRideWarning(UserWarning):
    """A result may not mean what it seems to. The message names the cause and the cure."""


def warn(message: str) -> None:
    """Unlike a notice, a warning can be filtered, or made an error, with `warnings`."""
    warnings.warn(message, FairRideWarning, stacklevel=2)
