"""What was understood of a source of trips."""

import enum
from dataclasses import dataclass


class Drop(enum.IntEnum):
    """Why a row is left out; of several, the first counts. Negative, so that none is a place."""

    MALFORMED_ROW = -1
    UNREADABLE_TIME = -2
    MISSING_LOCATION = -3
    LATITUDE_AND_LONGITUDE_SWAPPED = -4
    UNKNOWN_NODE = -5
    UNKNOWN_ZONE = -6
    OFF_THE_NETWORK = -7
    UNREADABLE_PASSENGER_COUNT = -8

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True)
class TripReport:
    """Counts over the whole source, before any time window or filter. All values are plain JSON."""

    rows: int  # usable and dropped ones; blank rows and headers are not counted
    usable: int
    dropped: dict[str, int]  # by reason
    examples: dict[str, str]  # by reason, the first row dropped for it
    columns: dict[str, dict[str, str]]  # by file, each role's column
    unused_columns: dict[str, list[str]]  # by file
    notes: list[str]  # what was assumed or passed over
    warnings: list[str]  # why the trips may be misread
    resolution: float  # as in `Trips`
    dates: dict[str, int]  # usable trips by date
    requests_an_hour: list[float]  # for each hour of the clock, on an ordinary day of the source

    def describe_drops(self) -> str:
        return ", ".join(f"{count:,} {reason}" for reason, count in self.dropped.items())
