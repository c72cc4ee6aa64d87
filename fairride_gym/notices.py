"""One-line notices about slow first-time work and about input that was left out."""

import os
import sys


def notify(message: str) -> None:
    """Tell the user on stderr, unless `FAIRRIDE_QUIET` is set."""
    if not os.environ.get("FAIRRIDE_QUIET"):
        print(f"fairride: {message}", file=sys.stderr, flush=True)
