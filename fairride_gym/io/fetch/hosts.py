"""Where downloads come from, and how politely they are tried."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from typing import TypeVar

from fairride_gym._util.console import notify
from fairride_gym.errors import InputError

_Result = TypeVar("_Result")

# Overpass and Nominatim both ban clients that go by a library's stock name.
USER_AGENT = f"FairRide/{version('fairride')} (a ride-hailing simulator for research)"
BUSY_PAUSE = 30  # seconds: the least that Overpass's operators ask for


@dataclass(frozen=True)
class Hosts:
    """The public services, or mirrors of them."""

    tlc: str = "https://d37ci6vzurychx.cloudfront.net"
    nominatim: str = "https://nominatim.openstreetmap.org"
    overpass: str = "https://overpass-api.de/api"
    pauses: tuple[float, ...] = (2, 10, 30)  # seconds before each further attempt

    def __post_init__(self) -> None:
        for address in (self.tlc, self.nominatim, self.overpass):
            if not address.startswith(("http://", "https://")):
                raise InputError(f"{address!r} is no web address. Start it with https://.")


class TransientError(Exception):
    """A failure that another attempt may not meet. A busy server sets the `least_pause`."""

    def __init__(self, cause: object, least_pause: float = 0) -> None:
        super().__init__(cause)
        self.least_pause = least_pause


def raise_if_transient(status: int, retry_after: str | None) -> None:
    """Any other failed status is a refusal, and to repeat a refused request risks a ban."""
    if status in (408, 429) or status >= 500:
        asked = int(retry_after) if retry_after and retry_after.isdecimal() else 0
        busy = BUSY_PAUSE if status in (429, 503, 504) else 0
        raise TransientError(f"HTTP {status}", max(asked, busy))


def with_retries(attempt: Callable[[], _Result], what: str, pauses: tuple[float, ...]) -> _Result:
    failures = 0
    while True:
        try:
            return attempt()
        except TransientError as error:
            failures += 1
            if failures > len(pauses):
                cure = (
                    "The server is busy, so wait a few minutes"
                    if error.least_pause
                    else "Check the connection"
                )
                raise InputError(
                    f"Could not download {what} in {failures} attempts ({error}). {cure} and run "
                    "the command again: finished downloads are kept."
                ) from error
            pause = max(pauses[failures - 1], error.least_pause)
            notify(f"attempt {failures} at {what} failed ({error}); trying again in {pause:g} s")
            time.sleep(pause)
