"""What was understood of a source of trips, and the doubts that their rhythm and number raise."""

import enum
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from fairride_gym._util.arrays import Floats
from fairride_gym.data.recorded import SECONDS_PER_DAY, Trips
from fairride_gym.io.findings import Findings

_NIGHT = (3, 4, 5)  # a city's quietest three hours have their middle in one of these
_FEWEST_IN_A_DAY = 10
_THIN_DAY = 100  # trips in an episode's hours
_MANY_PARTIES = 0.1
_SPREADSHEET_ROWS = (2**16 - 1, 2**20 - 1)  # under a header
_POOL = "If the trips are a sample, the setting pool_dates=True pools their dates."


class Drop(enum.IntEnum):
    """Why a row is left out; of several, the first counts. Negative, so that none is a place."""

    MALFORMED_ROW = -1
    NOT_SELECTED = -9  # by the setting `where`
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


ADVICE = {
    Drop.MALFORMED_ROW: "The rows have more or fewer cells than the header. Export the file again",
    Drop.NOT_SELECTED: "No row has the values that the setting where asks for. Check them",
    Drop.UNREADABLE_TIME: "Write times like 2024-01-31 17:05:00, or name another column with "
    'the setting columns={"time": "..."}',
    Drop.MISSING_LOCATION: "The places are empty, zero or not numbers. Name other columns with "
    "the setting columns",
    Drop.LATITUDE_AND_LONGITUDE_SWAPPED: "Latitude and longitude are swapped, in the trips or in "
    "the network. Swap them back, in the file or with the setting columns",
    Drop.UNKNOWN_NODE: "The network has no such node ids. Give the network that the trips were "
    "made for or, if they are zone ids, the zones",
    Drop.UNKNOWN_ZONE: "The zones have no such ids. Give the trips' own zones, or choose their "
    'id field with the setting columns={"zone_id": "..."}',
    Drop.OFF_THE_NETWORK: "Check that the network covers the trips' area and has the same "
    "coordinates, or raise max_snap_distance",
    Drop.UNREADABLE_PASSENGER_COUNT: "Give whole numbers of passengers, or name another column "
    'with the setting columns={"passengers": "..."}',
}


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


def doubts(trips: Trips, n_rows: int, converted_to: str | None) -> Iterator[str]:
    """Why these trips may be misread. `converted_to` is the zone that times were moved to."""
    by_hour = np.bincount((trips.time % SECONDS_PER_DAY // 3600).astype(np.intp), minlength=24)
    if by_hour[1:13].all() and not by_hour[13:].any() and not by_hour[0]:
        yield (
            "all trips fall between 01:00 and 13:00, as on a 12-hour clock. "
            "Write the times with AM and PM, or on a 24-hour clock."
        )
    elif (hour := _misplaced_night(by_hour.astype(np.float64))) is not None:
        cause = f"the quietest hour is around {hour:02}:00, where a city's is around 04:00"
        if converted_to:
            yield (
                f"after the conversion to {converted_to}, {cause}. If the times are local ones "
                'that are labelled as UTC, the setting timezone="UTC" keeps them as they stand.'
            )
        else:
            yield (
                f"{cause}. If the times are in UTC, mark them with a Z or end the column's name "
                "in _utc, and give the city's timezone."
            )
    elif len(trips.time) >= 50 and np.ptp(trips.time) and not (trips.time % SECONDS_PER_DAY).any():
        yield 'all trips start at midnight. Name the time of day with columns={"time": "..."}.'
    elif len(trips.time) >= _FEWEST_IN_A_DAY and not np.ptp(trips.time):
        yield 'all trips have the same time. If another column has it, set columns={"time": "..."}.'
    if n_rows in _SPREADSHEET_ROWS:
        yield f"{n_rows:,} rows are as many as a spreadsheet holds. Check that none were cut off."
    if len(trips.time) >= 100 and trips.resolution <= 1 and (share := _repeated(trips)) > 0.3:
        yield f"{share:.0%} of the trips repeat another exactly. Check that none is given twice."


def doubt_size(
    trips_by_date: Mapping[str, int], start: str, minutes: float, *, pooled: bool
) -> str | None:
    """A doubt about a sample that is spread too thinly over its dates to make episodes of."""
    most = max(trips_by_date.values(), default=0)
    if most >= _FEWEST_IN_A_DAY:
        return None
    return (
        f"no date has enough trips for an episode: the {minutes:g} minutes from {start} hold at "
        f"most {most}. {'Give more trips, or raise demand_scale.' if pooled else _POOL}"
    )


def note_on_size(trips_by_date: Mapping[str, int], *, pooled: bool) -> str | None:
    """A hint for what may be a small town, or as well a thin sample of a large one."""
    most = max(trips_by_date.values(), default=0)
    if pooled or len(trips_by_date) < 2 or not _FEWEST_IN_A_DAY <= most < _THIN_DAY:
        return None
    return f"an episode has at most {most} requests. {_POOL}"


def judge_parties(trips: Trips, capacity: int) -> Findings:
    """What to say of the parties that no vehicle has room for."""
    findings = Findings()
    if n_large := int(np.count_nonzero(trips.passengers > capacity)):
        share = n_large / len(trips.passengers)
        (findings.warnings if share > _MANY_PARTIES else findings.notes).append(
            f"{n_large:,} trips ({share:.1%}) have more passengers than capacity={capacity}, and "
            f"can never be served. To serve them, set capacity={trips.passengers.max()}."
        )
    return findings


def _misplaced_night(by_hour: Floats) -> int | None:
    if np.count_nonzero(by_hour) <= 12:
        return None  # a part of the day was chosen
    three_hours = by_hour + np.roll(by_hour, 1) + np.roll(by_hour, -1)
    night = three_hours[list(_NIGHT)].min()
    quietest = three_hours.min()
    beyond_chance = night - quietest > 3 * np.sqrt(night + quietest)
    return int(three_hours.argmin()) if beyond_chance and night > 1.5 * quietest else None


def _repeated(trips: Trips) -> float:
    """The trips are sorted, so that equal ones are neighbours."""
    columns = (trips.time, trips.origin, trips.destination)
    return float(np.logical_and.reduce([c[1:] == c[:-1] for c in columns]).mean())
