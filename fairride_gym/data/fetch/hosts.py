"""Where downloads come from, and how patiently they are tried."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from fairride_gym.errors import InputError
from fairride_gym.notices import notify

_Result = TypeVar("_Result")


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
    """A failure that another attempt may not meet."""


def with_retries(attempt: Callable[[], _Result], what: str, pauses: tuple[float, ...]) -> _Result:
    waits = iter(pauses)
    while True:
        try:
            return attempt()
        except TransientError as error:
            pause = next(waits, None)
            if pause is None:
                raise InputError(
                    f"Could not download {what} in {len(pauses) + 1} attempts ({error}). Check the "
                    "connection and run the command again: finished downloads are kept."
                ) from error
            notify(f"downloading {what} failed ({error}); trying again in {pause:g} s")
            time.sleep(pause)
