"""Users' tables of shifts and of hourly traffic. Every row counts, so a bad cell is refused."""

import os
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fairride_gym._util.arrays import Flags, Floats
from fairride_gym._util.console import notify
from fairride_gym.data import new_york
from fairride_gym.data.recorded import SECONDS_PER_DAY
from fairride_gym.data.shifts import LONGEST_SHIFT, ShiftTable
from fairride_gym.errors import InputError, warn
from fairride_gym.io.tabular.cells import map_distinct, to_numbers
from fairride_gym.io.tabular.names import (
    Vocabulary,
    listing,
    only,
    recognise,
    squash,
    unused_names,
    words_of,
)
from fairride_gym.io.tabular.tables import Needs, open_table, read_whole
from fairride_gym.io.trips.clock_numbers import to_seconds, unit_in_name
from fairride_gym.io.trips.dates import DateReader
from fairride_gym.io.trips.sources import ReadOptions
from fairride_gym.io.trips.times import SPREADSHEET_DAYS, TimeReader, dates_in

_UNIT = "(in)?(h|hrs?|hours?|mins?|minutes?|s|secs?|seconds?)"
_WHEN = f"(at|time|datetime|timestamp)?(local|utc|hhmm|{_UNIT})?"
_SHIFT_VOCABULARY = {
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
# No name with "speed" in it: such a factor would be the inverse.
_TRAFFIC_VOCABULARY = {
    "hour": ("(start|from)?(hour|hr|h)(of(the)?day|start|from)?", "time(ofday)?|start|from"),
    "factor": (
        "(traffic|congestion|(travel)?time)?(factor|multiplier)",
        "traveltime(index|ratio)|tti|slowdown|traffic",
    ),
}
_DATED = 10 * SECONDS_PER_DAY  # later times count from 1970
_UNIX_FROM = 3e8  # no smaller number is taken for a date
_IMPLAUSIBLE_HOURS = 16
_TIME = re.compile(
    r"(\d\d?)(?:[:h]([0-5]\d)(?::([0-5]\d)(?:[.,]0+)?)?|[.,]0+)? ?(?:([ap])\.? ?m\.?|h)?"
)


class Column(NamedTuple):
    table: str
    name: str
    cells: pa.Array

    def numbers(self) -> Floats:
        """NaN where a cell is none."""
        return to_numbers(self.cells.to_pylist(), f"{self.table}, column {self.name!r}")

    def clock_times(self) -> Floats:
        """Seconds after midnight from cells like 7, 07:30 or 7:30 pm, and NaN from others."""
        if pa.types.is_duration(self.cells.type):
            return np.array(self.cells.to_numpy(zero_copy_only=False) / np.timedelta64(1, "s"))
        return map_distinct(self.cells, lambda cells: list(map(_seconds, cells))).astype(float)

    def refuse(self, bad: Flags, cause_and_cure: str) -> None:
        """Raise an error about the first of the `bad` cells, if there is any."""
        for row in np.flatnonzero(bad).tolist():
            cell = self.cells[row].as_py()
            shown = "the empty cell" if cell is None else repr(str(cell)[:40])
            raise InputError(
                f"{self.table}, row {row + 1} of column {self.name!r}: {shown} {cause_and_cure}"
            )


def _read_columns(source: object, vocabulary: Vocabulary, needs: Needs) -> dict[str, Column]:
    if isinstance(source, str | os.PathLike) and not Path(source).is_file():
        raise InputError(
            f"{source} {'is not a file' if Path(source).exists() else 'does not exist'}. Give the "
            f"path of a table, or '{new_york.NAME}', the one built-in profile."
        )
    table = open_table(source, lambda names: len(recognise(names, vocabulary)))
    names = table.columns
    found = recognise(names, vocabulary)
    chosen = {role: only(at, names, role, table.name, "") for role, at in found.items()}
    cells = read_whole(table, chosen, needs)
    if unused := list(unused_names(names, chosen).values()):
        notify(f"{table.name}: not using the column(s) {listing(unused)}")
    if not any(map(len, cells.values())):
        raise InputError(f"{table.name} has no rows. Add them under the header.")
    return {role: Column(table.name, names[at], cells[role]) for role, at in chosen.items()}


def _seconds(cell: object) -> float:
    parts = _TIME.fullmatch(unicodedata.normalize("NFKC", str(cell)).strip().lower())
    if not parts or int(parts[1]) > (12 if parts[4] else 48):
        return np.nan
    hour = int(parts[1]) % 12 + 12 * (parts[4] == "p") if parts[4] else int(parts[1])
    return 3600.0 * hour + 60 * int(parts[2] or 0) + int(parts[3] or 0)


def read_shifts(source: object, timezone: str | None, date_order: str | None) -> ShiftTable:
    """Dates only tell a shift's length: the shifts of all dates make one pattern of the day."""
    ReadOptions(timezone=timezone, date_order=date_order)  # checks the two
    columns = _read_columns(
        source, _SHIFT_VOCABULARY, {("start",): "start", ("end", "length"): "end or hours"}
    )
    ends = [columns[role] for role in ("start", "end") if role in columns]
    dates = DateReader(date_order, lambda: (date for end in ends for date in dates_in(end.cells)))
    start, *end = (_times(column, dates, timezone) for column in ends)
    given = columns["end" if end else "length"]
    seconds = _between(start, end[0], given) if end else _lengths(given)
    given.refuse(~(seconds > 0), "makes the shift last 0 seconds or less. Fix or remove the row.")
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
    return "h" if words_of(column.name)[-1] == "h" else unit_in_name(column.name)


def _times(column: Column, dates: DateReader, timezone: str | None) -> Floats:
    times = column.clock_times()
    unit = _unit(column)
    plain = not pa.types.is_temporal(column.cells.type)
    numbers = column.numbers() if plain else np.full(len(times), np.nan)
    is_number = np.isfinite(numbers) & (numbers < _UNIX_FROM)
    if re.search("date|stamp", squash(column.name)):  # as a spreadsheet counts days
        is_number &= ~((numbers > SPREADSHEET_DAYS[0]) & (numbers < SPREADSHEET_DAYS[1]))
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
    column.refuse(~in_range, "is not a time. Write it like 08:30, or 2024-03-18 08:30.")
    return times


def _between(start: Floats, end: Floats, column: Column) -> Floats:
    dated = (start > _DATED) & (end > _DATED)
    column.refuse(dated & (end < start), "is before the shift's start. Fix or remove the row.")
    # Without dates, an end that is earlier in the day is on the next one.
    wraps = ~dated & ((end < start) | (end > _DATED))
    return np.where(wraps, (end - start) % SECONDS_PER_DAY, end - start)


def _lengths(column: Column) -> Floats:
    if pa.types.is_duration(column.cells.type):
        return column.clock_times()
    numbers = column.numbers()
    unit = _unit(column)
    if unit is None:
        column.refuse(
            np.isfinite(numbers), "has no unit. Name the column hours, minutes or seconds."
        )
    # Under another unit than hours, 8:30 could be minutes and seconds.
    written_out = column.clock_times() if unit in (None, "h") else np.nan
    seconds = np.where(np.isnan(numbers), written_out, to_seconds(numbers, unit or "h"))
    column.refuse(np.isnan(seconds), "is not a length of time. Give a number, such as 8.5 hours.")
    return seconds


def _counts(column: Column) -> Floats:
    counts = _shares(column)
    grouped = [
        bool(re.search(r"[.,]\d{3}$", str(cell).strip())) for cell in column.cells.to_pylist()
    ]
    column.refuse(
        (counts % 1 > 0) | np.array(grouped),
        "is not a plain whole number. Leave out thousands separators, or name the column share.",
    )
    return counts


def _shares(column: Column) -> Floats:
    texts = [str(cell).strip() for cell in column.cells.to_pylist()]
    if all(text.endswith("%") for text in texts):
        column = column._replace(cells=pa.array([text.removesuffix("%") for text in texts]))
    weights = column.numbers()
    column.refuse(~(np.isfinite(weights) & (weights >= 0)), "is not a number of 0 or more. Fix it.")
    if not weights.any():
        raise InputError(
            f"{column.table}: every {column.name!r} is 0. Give at least one a positive value."
        )
    return weights


def read_traffic(source: object) -> tuple[Floats, str]:
    """The 24 factors from midnight on, and the table's name."""
    columns = _read_columns(
        source, _TRAFFIC_VOCABULARY, {("hour",): "hour", ("factor",): "factor (on travel times)"}
    )
    hour = columns["hour"]
    factor = columns["factor"]
    hours = hour.clock_times() / 3600
    factors = factor.numbers()
    hour.refuse(
        ~np.isin(hours, np.arange(24)),
        "is not a full hour from 0 to 23. Name each hour by its start, as in 7 or 07:00.",
    )
    factor.refuse(np.isnan(factors), "is not a number. Give a factor such as 1.5.")
    first_rows = np.unique(hours, return_index=True)[1]
    hour.refuse(~np.isin(np.arange(len(hours)), first_rows), "comes twice. Keep one row an hour.")
    if missing := [str(each) for each in range(24) if each not in hours]:
        raise InputError(
            f"{hour.table} lacks the hour(s) {', '.join(missing)}. Give all 24: a factor of 1 "
            "keeps the network's own times."
        )
    return factors[first_rows], hour.table
