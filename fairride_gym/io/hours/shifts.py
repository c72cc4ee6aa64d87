"""A table of shifts: when each starts, and when it ends or how long it lasts."""

import re

import numpy as np
import pyarrow as pa

from fairride_gym._util.arrays import Floats
from fairride_gym.data.recorded import SECONDS_PER_DAY
from fairride_gym.data.shifts import LONGEST_SHIFT, ShiftTable
from fairride_gym.errors import InputError, warn
from fairride_gym.io.hours.columns import Column, read_columns
from fairride_gym.io.tabular.names import squash, words_of
from fairride_gym.io.trips.clock_numbers import to_seconds, unit_in_name
from fairride_gym.io.trips.dates import DateReader
from fairride_gym.io.trips.options import ReadOptions
from fairride_gym.io.trips.times import TimeReader, dates_in

_UNIT = "(in)?(h|hrs?|hours?|mins?|minutes?|s|secs?|seconds?)"
_WHEN = f"(at|time|datetime|timestamp)?(local|utc|hhmm|{_UNIT})?"
_VOCABULARY = {
    "start": (
        f"(shift|planned)?(start(s|ed)?|begins?|log(in|on)|clockin|signon){_WHEN}",
        "from",
        "hour(ofday)?",
    ),
    "end": (
        f"planned(end|logout){_WHEN}",
        f"(shift)?(end(s|ed)?|finish|stop|log(out|off)|clockout|signoff){_WHEN}",
        "to|until",
    ),
    "length": (f"(mean|average)?(shift)?((length|duration)({_UNIT})?|hours|hrs|minutes|seconds)",),
    "count": ("(n|num|number|no)?(of)?(drivers|shifts|vehicles)|(driver|shift)?count|n|number",),
    "share": ("(share|fraction|percent(age)?)(of(shifts|drivers).*)?|weight|probability",),
}
_NEEDS: dict[tuple[str, ...], str] = {("start",): "start", ("end", "length"): "end or hours"}
_DATED = 10 * SECONDS_PER_DAY  # later times count from 1970
_UNIX_FROM = 3e8  # no smaller number is taken for a date
_SPREADSHEET_DAYS = (32_874, 54_789)  # 1990 to 2050
_IMPLAUSIBLE_HOURS = 16


def read_shifts(source: object, timezone: str | None, date_order: str | None) -> ShiftTable:
    """Dates only tell a shift's length: the shifts of all dates make one pattern of the day."""
    ReadOptions({}, timezone, date_order, 0)  # checks the two
    columns = read_columns(source, _VOCABULARY, _NEEDS)
    ends = [columns[role] for role in ("start", "end") if role in columns]
    dates = DateReader(date_order, lambda: (date for end in ends for date in dates_in(end.cells)))
    start, *end = (_times(column, dates, timezone) for column in ends)
    given = columns["end" if end else "length"]
    seconds = _between(start, end[0], given) if end else _lengths(given)
    given.refuse(~(seconds > 0), "leaves the shift no time. Mend or remove the row.")
    given.refuse(seconds > LONGEST_SHIFT, "makes the shift over 48 hours long. Check its unit.")
    if (usual := np.median(seconds) / 3600) > _IMPLAUSIBLE_HOURS:
        warn(
            f"{given.table}: the usual shift lasts {usual:g} hours. If that is wrong, check that "
            "start and end are not swapped, and write times of day from 00:00 to 23:59."
        )
    if "count" in columns and "share" in columns:
        raise InputError(f"{given.table} has both a count and a share of shifts. Keep one.")
    weight = _counts(columns["count"]) if "count" in columns else np.ones(len(start))
    weight = _shares(columns["share"]) if "share" in columns else weight
    is_roster = bool(np.ptp(start) <= SECONDS_PER_DAY and "share" not in columns)
    table = ShiftTable(start % SECONDS_PER_DAY, seconds, weight, is_roster)
    by_hour = squash(columns["start"].name).startswith("hour") and not (start % 3600).any()
    return table.spread_over_the_hour() if by_hour and not end else table


def _unit(column: Column) -> str | None:
    return "hours" if words_of(column.name)[-1] == "h" else unit_in_name(column.name)


def _times(column: Column, dates: DateReader, timezone: str | None) -> Floats:
    times, unit = column.clock_times(), _unit(column)
    plain = not pa.types.is_temporal(column.cells.type)
    numbers = column.numbers() if plain else np.full(len(times), np.nan)
    is_number = np.isfinite(numbers) & (numbers < _UNIX_FROM)
    if re.search("date|stamp", squash(column.name)):  # as a spreadsheet counts days
        is_number &= ~((numbers > _SPREADSHEET_DAYS[0]) & (numbers < _SPREADSHEET_DAYS[1]))
    if unit:
        times = np.where(is_number, to_seconds(numbers, unit), times)
    else:
        column.refuse(
            is_number & np.isnan(times),
            "could be a time of day in several ways. Write it like 08:30, or end the column's "
            "name in _hhmm, or in _hours, _minutes or _seconds (after midnight).",
        )
    if squash(column.name).endswith("utc"):
        column.refuse(np.isfinite(times), "is in UTC, and has no date. Give the local time.")
    if (rest := np.isnan(times) & ~is_number).any():
        cells = column.cells.filter(pa.array(rest))
        reader = TimeReader(column.table, column.name, dates, timezone, None, lambda: iter([cells]))
        times[rest] = reader.seconds(cells)
    in_range = (times >= 0) & ((times <= LONGEST_SHIFT) | (times > _DATED) & ~is_number)
    column.refuse(~in_range, "is no time. Write it like 08:30, or 2024-03-18 08:30.")
    return times


def _between(start: Floats, end: Floats, column: Column) -> Floats:
    dated = (start > _DATED) & (end > _DATED)
    column.refuse(dated & (end < start), "is before the shift's start. Mend or remove the row.")
    # Without dates, an end that is earlier in the day is on the next one.
    wraps = ~dated & ((end < start) | (end > _DATED))
    return np.where(wraps, (end - start) % SECONDS_PER_DAY, end - start)


def _lengths(column: Column) -> Floats:
    if pa.types.is_duration(column.cells.type):
        return column.clock_times()
    numbers, unit = column.numbers(), _unit(column)
    if unit is None:
        column.refuse(
            np.isfinite(numbers), "has no unit. Name the column hours, minutes or seconds."
        )
    # Under another unit than hours, 8:30 could be minutes and seconds.
    written_out = column.clock_times() if unit in (None, "hours") else np.nan
    seconds = np.where(np.isnan(numbers), written_out, to_seconds(numbers, unit or "hours"))
    column.refuse(np.isnan(seconds), "is no length of time. Give a number, such as 8.5 hours.")
    return seconds


def _counts(column: Column) -> Floats:
    counts = _shares(column)
    grouped = [
        bool(re.search(r"[.,]\d{3}$", str(cell).strip())) for cell in column.cells.to_pylist()
    ]
    column.refuse(
        (counts % 1 > 0) | np.array(grouped),
        "is no plain whole number. Leave out thousands separators, or name the column share.",
    )
    return counts


def _shares(column: Column) -> Floats:
    texts = [str(cell).strip() for cell in column.cells.to_pylist()]
    if all(text.endswith("%") for text in texts):
        column = column._replace(cells=pa.array([text.removesuffix("%") for text in texts]))
    weights = column.numbers()
    column.refuse(~(np.isfinite(weights) & (weights >= 0)), "is no number from 0 up. Mend it.")
    if not weights.any():
        raise InputError(f"{column.table}: every {column.name!r} is 0. Give some shifts more.")
    return weights
