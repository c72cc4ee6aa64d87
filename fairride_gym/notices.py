"""One-line notices about slow first-time work and about input that was left out."""

import os
import sys

_already_said: set[str] = set()


def notify(message: str) -> None:
    """Tell the user on stderr, once, unless `FAIRRIDE_QUIET` is set."""
    if message not in _already_said and not os.environ.get("FAIRRIDE_QUIET"):
        _already_said.add(message)
        print(f"fairride: {message}", file=sys.stderr, flush=True)
