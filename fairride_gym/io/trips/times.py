"""Columns of times, turned into seconds on the city's own clock."""

import contextlib
import math
import re
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fairride_gym._util.arrays import Floats
from fairride_gym.data.recorded import SECONDS_PER_DAY
from fairride_gym.errors import InputError
from fairride_gym.io.findings import setting
from fairride_gym.io.tabular.cells import column_numbers, is_blank, map_distinct, to_id
from fairride_gym.io.tabular.names import squash, words_of
from fairride_gym.io.trips import clock_numbers
from fairride_gym.io.trips.dates import DateReader

UNDATED_BELOW = 10_000_000  # smaller numbers count seconds from midnight
_YEAR_1980 = 315_532_800
_YEAR_2100 = 4_102_444_800
_SPREADSHEET_1970 = 25_569  # spreadsheets count days from 1899-12-30
SPREADSHEET_DAYS = (32_874, 54_789)  # those of 1990 to 2050
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_ZONE_HOURS = {"": math.nan, "z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "bst": 1}
_ZONE_HOURS |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONE_HOURS |= {"cst": math.nan}  # Chicago's or China's, so the clock stays as it is written
_STAMP = (
    r"^(?:(?P<date>[^:]*?)[t\s,_]+)??(?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<zone>.*)$"
)


class TimeReader:
    """Reads one column of one table, batch by batch.

    Args:
        longitude: the city's, if known, to tell whether an offset from UTC can be its own.
        whole_column: goes through the column again, to see what its numbers count.
        unit: what they count, if that is known. Otherwise the column's name may say.
    """

    def __init__(
        self,
        table: str,
        column: str,
        dates: DateReader,
        timezone: str | None,
        longitude: float | None,
        whole_column: Callable[[], Iterator[pa.Array]],
        unit: str | None = None,
    ) -> None:
        self._column = column
        self._whole_column = whole_column
        self._named_utc = bool({"utc", "gmt"} & {*words_of(column), squash(column)[-3:]})
        self._has_dates = False
        self._is_stated = unit is not None
        unit = unit or clock_numbers.unit_in_name(column)
        self.reading = clock_numbers.Reading(unit) if unit else None  # of bare numbers
        self.was_converted = False  # from another zone's clock
        self._where = f"{table}, column {column!r}"
        self._name = squash(column)
        self._dates = dates
        self._timezone = timezone
        self._longitude = longitude
        self._counts_days = False if self._is_stated else None  # or settled by the first numbers
        self._has_clock = False

    def seconds(self, column: pa.Array, date_column: pa.Array | None = None) -> Floats:
        """Local clock time from 1970-01-01 00:00, or NaN where a cell is no time."""
        self._has_dates = date_column is not None
        if pa.types.is_string(column.type):
            clock, offset = self._from_text(column)
        elif pa.types.is_timestamp(column.type):
            clock = _in_seconds(pc.local_timestamp(column))
            self._has_clock |= bool((clock % SECONDS_PER_DAY > 0).any())
            if not self._has_clock and len(column.drop_null().unique()) > 1:
                raise self._no_time_of_day()
            offset = np.rint(clock - _in_seconds(column)) if column.type.tz else _naive(clock)
        elif pa.types.is_duration(column.type):
            clock = _in_seconds(column)
            offset = _naive(clock)
        else:
            clock, offset = self._from_numbers(column_numbers(column, self._where))
        if date_column is not None and (undated := clock < UNDATED_BELOW).any():
            clock = np.where(undated, clock + self._midnights(date_column), clock)
        clock = np.where((clock >= 0) & (clock < _YEAR_2100), clock, np.nan)
        if self._named_utc and self._timezone != "UTC":
            if self._timezone and (clock < UNDATED_BELOW).mean() > 0.5:
                raise InputError(
                    f"{self._where} is in UTC, and cannot be converted without dates. Add a "
                    'column date, or keep the times as they stand with timezone="UTC".'
                )
            offset = np.where(np.isnan(offset), 0, offset)
        # To the millisecond, so that every form of the same data gives the same floats.
        return np.round(self._to_local(clock, offset), 3)

    def _from_text(self, column: pa.Array) -> tuple[Floats, Floats]:
        column = pc.utf8_trim_whitespace(column)
        has_clock = pc.match_substring(column, ":").fill_null(False).to_numpy(zero_copy_only=False)
        if has_clock.any():
            self._has_clock = True
            with contextlib.suppress(pa.ArrowInvalid):  # plain ISO 8601 is common, and far faster
                clock = _in_seconds(column.cast(pa.timestamp("us")))
                return clock, _naive(clock)
            clock, offset = self._from_stamps(column)
        else:
            numbers = column_numbers(column, self._where)
            if np.isfinite(numbers).any():
                return self._from_numbers(numbers)
            clock = numbers
            offset = _naive(numbers)
        # Spreadsheets write midnight as a bare date.
        clock[~has_clock] = self._day_starts(column.filter(pa.array(~has_clock)))
        if not self._has_clock and np.isfinite(clock).any():
            raise self._no_time_of_day()
        return clock, offset

    def _no_time_of_day(self) -> InputError:
        return InputError(
            f"{self._where} has dates but no time of day. Name the column that has it with the "
            f"setting {setting('columns', time='...', date=self._column)}."
        )

    def _from_stamps(self, column: pa.Array) -> tuple[Floats, Floats]:
        date, *clock, half, zone = _split_stamps(column)
        hour, minute, second = (
            column_numbers(pc.if_else(pc.equal(part, ""), "0", part), self._where, degrees=True)
            for part in clock
        )
        is_pm = map_distinct(half, lambda cells: [{"a": 0, "p": 1}.get(c, np.nan) for c in cells])
        offset = map_distinct(zone, lambda cells: [_offset(cell or "") for cell in cells])
        valid = (hour <= np.where(is_pm >= 0, 12, 47)) & (minute < 60) & (second < 61)
        hour = np.where(is_pm >= 0, hour % 12 + 12 * is_pm, hour)
        undated = pc.equal(date, "").to_numpy(zero_copy_only=False).astype(bool)
        valid &= ~np.isinf(offset) & (undated | (hour * 60 + minute <= 24 * 60))
        seconds = np.where(undated, 0, self._day_starts(date)) + hour * 3600 + minute * 60 + second
        return np.where(valid, seconds, np.nan), offset

    def _from_numbers(self, numbers: Floats) -> tuple[Floats, Floats]:
        known = numbers[np.isfinite(numbers)]
        if self._counts_days is None and len(known):
            clock_numbers.refuse_packed_dates(known, self._where)
            self._counts_days = self._are_spreadsheet_days(known)
        if self._counts_days:
            return np.rint((numbers - _SPREADSHEET_1970) * SECONDS_PER_DAY), _naive(numbers)
        clock = numbers.copy()
        if "date" in self._name and not self._is_stated:
            clock[:] = np.nan
        if self.reading is None:
            clock[clock >= UNDATED_BELOW] = np.nan
        if self.reading is None and np.isfinite(clock).sum() > len(known) / 2:
            self.reading = clock_numbers.settle_unit(
                self._all_numbers(), self._where, has_dates=self._has_dates
            )
        if self.reading is not None:
            clock = clock_numbers.to_seconds(clock, self.reading.unit)
            clock[clock >= UNDATED_BELOW] = np.nan
        offset = _naive(clock)
        for per_second in _PER_SECOND.values():
            is_unix = (numbers / per_second >= _YEAR_1980) & (numbers / per_second < _YEAR_2100)
            clock[is_unix] = numbers[is_unix] / per_second
            offset[is_unix] = 0
        if (offset == 0).sum() > len(known) / 2:
            clock[offset != 0] = np.nan  # a 0 among Unix times stands for "unknown"
        return clock, offset

    def _all_numbers(self) -> Floats:
        parts = [column_numbers(part.unique(), self._where) for part in self._whole_column()]
        numbers = np.unique(np.concatenate(parts))
        return numbers[numbers < UNDATED_BELOW]

    def _are_spreadsheet_days(self, numbers: Floats) -> bool:
        low, high = np.quantile(numbers, [0.05, 0.95])
        recent = low > SPREADSHEET_DAYS[0] and high < SPREADSHEET_DAYS[1]
        if recent and re.search("date|stamp", self._name):
            return True
        could_be_days = (recent and high - low < 400) or high < 1
        has_unit = self.reading or re.search("^rq|sec|m?s$", self._name)
        if could_be_days and (numbers % 1).any() and not has_unit:
            raise InputError(
                f"{self._where}: {numbers[0]} could be a spreadsheet's days or seconds from "
                "midnight. End the column's name in _date for days, or state the unit with the "
                'setting units={"time": "s"}.'
            )
        return False

    def _midnights(self, column: pa.Array) -> Floats:
        if pa.types.is_timestamp(column.type):
            return _in_seconds(pc.local_timestamp(column)) // SECONDS_PER_DAY * SECONDS_PER_DAY
        dates = _date_parts(column)
        numbers = [to_id(cell) for cell in dates.unique().to_pylist() if not is_blank(cell)]
        for first, last, origin in ((0, 3_650, 0), (*SPREADSHEET_DAYS, _SPREADSHEET_1970)):
            fits = [isinstance(number, int) and first <= number <= last for number in numbers]
            if sum(fits) > len(fits) / 2:  # days that are numbered, and not written as dates
                days = column_numbers(dates, self._where)
                days[(days < first) | (days > last) | (days % 1 != 0)] = np.nan
                return (days - origin) * SECONDS_PER_DAY
        return self._day_starts(dates)

    def _day_starts(self, dates: pa.Array) -> Floats:
        days = map_distinct(
            dates, lambda cells: [self._dates.days(cell or "", self._where) for cell in cells]
        )
        return days.astype(np.float64) * SECONDS_PER_DAY

    def _to_local(self, clock: Floats, offset: Floats) -> Floats:
        aware = np.isfinite(clock + offset)
        if not aware.any():
            return clock
        if self._timezone is not None:
            utc = np.rint((clock - offset)[aware] * 1000).astype(np.int64)
            stamps = pa.array(utc, pa.timestamp("ms", self._timezone))
            local = _in_seconds(pc.local_timestamp(stamps))
            self.was_converted |= bool((np.abs(local - clock[aware]) > 1).any())
            clock[aware] = local
            return clock
        for hours in np.unique(offset[aware]) / 3600:
            # No city's clock is more than about three hours off its sun.
            solar = hours if self._longitude is None else self._longitude / 15
            if hours == 0 or abs((hours - solar + 12) % 24 - 12) > 3.5:
                raise InputError(
                    f"{self._where} is in UTC{f'{hours:+g}' if hours else ''}, and episodes run on "
                    "the city's clock. Add its time zone as a setting, like timezone=\"America/"
                    'New_York". timezone="UTC" reads UTC times as they stand.'
                )
        return clock


def dates_in(column: pa.Array) -> Iterator[str]:
    """The distinct dates of a text column, as they are written."""
    if pa.types.is_string(column.type):
        yield from (date for date in _date_parts(column).unique().to_pylist() if not is_blank(date))


def find_resolution(times: Floats) -> float:
    """The seconds that sorted times were rounded to, or 0."""
    gaps = np.diff(times)
    distinct = np.append(times[:1], times[1:][gaps > 0])
    # A few round times may be a timetable. Rounding to more than a minute shows in ties.
    if 3 <= len(distinct) < len(times):
        step = float(np.diff(distinct).min())
        if step in (300, 600, 900, 1800, 3600) and not (distinct % step).any():
            return step
    return next((step for step in (60.0, 1.0) if not (distinct % step).any()), 0.0)


def _split_stamps(column: pa.Array) -> list[pa.Array]:
    tidy = pc.replace_substring_regex(pc.ascii_lower(column), r"[\x{A0}\x{202F}]", " ")  # no-break
    parts: list[pa.Array] = pc.extract_regex(tidy, _STAMP).flatten()
    return parts


def _date_parts(column: pa.Array) -> pa.Array:
    text = pc.utf8_trim_whitespace(column.cast(pa.string()))
    return pc.coalesce(_split_stamps(text)[0], text)


def _offset(zone: str) -> float:
    """Seconds ahead of UTC: NaN if no zone is given, and infinite if it is none that we know."""
    # An offset may be followed by the zone's name, as in "+0100 CET" or "+01:00[Europe/Berlin]".
    if parts := re.fullmatch(
        r"(?:utc|gmt)?([+-])([01]?\d)(?::?([0-5]\d))?(?:\s*[a-z(\[].*)?", zone
    ):
        return (int(parts[2]) * 3600 + int(parts[3] or 0) * 60) * (-1 if parts[1] == "-" else 1)
    return _ZONE_HOURS.get(zone, math.inf) * 3600


def _in_seconds(column: pa.Array) -> Floats:
    ticks = column.cast(pa.int64()).fill_null(0).to_numpy()
    whole, rest = np.divmod(ticks, _PER_SECOND[column.type.unit])
    seconds = whole + rest / _PER_SECOND[column.type.unit]
    return np.where(column.is_valid().to_numpy(zero_copy_only=False), seconds, np.nan)


def _naive(clock: Floats) -> Floats:
    return np.full(len(clock), np.nan)
