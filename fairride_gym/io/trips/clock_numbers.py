"""What bare numbers in a column of times or durations count: seconds, minutes, hours, or digits."""

from datetime import datetime
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fairride_gym._util.arrays import Flags, Floats
from fairride_gym.data.recorded import SECONDS_PER_DAY
from fairride_gym.errors import InputError
from fairride_gym.io.roads.units import UNITS
from fairride_gym.io.tabular.cells import column_numbers, map_distinct
from fairride_gym.io.tabular.names import squash, words_of

_SPELLINGS = {
    "s": ("s", "sec", "secs", "second", "seconds"),
    "ms": ("ms", "milliseconds"),
    "min": ("min", "mins", "minute", "minutes"),
    "h": ("hr", "hrs", "hour", "hours"),
    "hhmm": ("hhmm",),
    "hhmmss": ("hhmmss",),
}
_CURE = 'State the unit with the setting units={"time": "min"}, or "s", "h", "hhmm" or "hhmmss".'
_LATEST = {"hhmm": 2_959, "hhmmss": 295_959}  # timetables count on past midnight
# How many values must fit each form. A Unix time of today can spell the last by chance.
_PACKED_DATES = {"%Y%m%d%H": 1, "%Y%m%d%H%M": 1, "%Y%m%d%H%M%S": 1, "%y%m%d%H%M": 20}
# Were they seconds, this many values would have a minute of 60 to 99. None does in 1 of 400 files.
_TELLING = 6


class Reading(NamedTuple):
    unit: str
    doubt: str | None = None


def unit_in_name(column: str) -> str | None:
    """The unit that the column's name states."""
    words = words_of(column)
    if squash(column) == "rqtime":  # FleetPy's
        return "s"
    # Names like minute_of_day start with their unit, but min_time does not.
    ends = {*words[-1:], *(words[:1] if words[1:2] in (["of"], ["since"], ["after"]) else ())}
    ends |= {"s"} if squash(column).endswith(("sec", "secs", "seconds")) else set()
    ends |= {"ms"} if squash(column).endswith("ms") else set()
    return next((unit for unit, spelled in _SPELLINGS.items() if ends & {*spelled}), None)


def settle_unit(numbers: Floats, where: str, *, has_dates: bool) -> Reading:
    """How to read a column whose unit is not stated, from all of its distinct numbers."""
    numbers = numbers[numbers >= 0]
    if len(numbers) == 0:
        return Reading("s")
    example = f"{numbers[len(numbers) // 2]:.8g}"
    for form in _LATEST:
        if _are_digits(numbers, form):
            clock = ":".join(f"{int(example):0{len(form)}}"[at : at + 2] for at in (0, 2))
            return Reading(form, f"{where}: numbers like {example} are read as {clock}. {_CURE}")
    latest = np.quantile(numbers, 0.98, method="lower")
    if latest <= _LATEST["hhmm"]:
        cause = f"{where}: as seconds, numbers like {example} put every trip just after midnight"
    elif has_dates and latest > 1.25 * SECONDS_PER_DAY:
        cause = f"{where}: as seconds, {latest:.8g} lies beyond the day that its row names"
    elif len(numbers) > 2 and _is_clock(numbers, "hhmmss").all():
        return Reading("s", f"{where}: {example} is read as seconds, not as HHMMSS. {_CURE}")
    else:
        return Reading("s")
    if has_dates:
        raise InputError(f"{cause}. {_CURE}")
    return Reading("s", f"{cause}. {_CURE}")


def refuse_packed_dates(numbers: Floats, where: str) -> None:
    """Numbers like 2403181705 would otherwise pass for Unix times, decades away."""
    distinct = np.unique(numbers[numbers >= 1e9])
    texts = [f"{number:.0f}" for number in distinct[:: 1 + len(distinct) // 200]]
    for form, fewest in _PACKED_DATES.items():
        if len(texts) >= fewest and all(_spells(text, form) for text in texts):
            raise InputError(
                f"{where}: {texts[0]} looks like the digits of a date and a time. "
                f"Write it like {datetime.strptime(texts[0], form)}."
            )


def _spells(text: str, form: str) -> bool:
    try:
        time = datetime.strptime(text, form)
    except ValueError:
        return False
    return time.year >= 1980 and time.strftime(form) == text


def to_seconds(numbers: Floats, unit: str) -> Floats:
    if unit not in _LATEST:
        return numbers * UNITS["travel_time"][unit].size
    digits = np.where(_is_clock(numbers, unit), numbers, np.nan) * (100 if unit == "hhmm" else 1)
    seconds: Floats = digits // 10_000 * 3600 + digits // 100 % 100 * 60 + digits % 100
    return seconds


def _is_clock(numbers: Floats, form: str) -> Flags:
    numbers = np.where(np.isfinite(numbers), numbers, -1)
    fits = (numbers >= 0) & (numbers <= _LATEST[form]) & (numbers % 1 == 0) & (numbers % 100 < 60)
    is_clock: Flags = fits & (numbers // 100 % 100 < 60)
    return is_clock


def _are_digits(numbers: Floats, form: str) -> bool:
    """Whether the numbers shun the minutes 60 to 99 more than chance allows."""
    low, high = np.quantile(numbers, [0.02, 0.98], method="nearest")
    if (
        high > _LATEST[form]
        or (numbers % 1).any()
        or (form == "hhmmss" and high <= _LATEST["hhmm"])
    ):
        return False
    step = max(int(np.gcd.reduce(numbers[numbers <= high].astype(np.int64))), 1)
    expected = len(numbers) * (1 - _is_clock(np.arange(low, high + 1, step), form).mean())
    return bool(expected >= _TELLING and (~_is_clock(numbers, form)).sum() <= expected / 10)


def duration_seconds(column: pa.Array, name: str, where: str, unit: str | None = None) -> Floats:
    """Text like 0:12:30, or numbers in `unit`, in the name's unit, or else in seconds."""
    if pa.types.is_duration(column.type):
        lengths = column.to_numpy(zero_copy_only=False) / np.timedelta64(1, "s")
        return np.asarray(lengths, dtype=np.float64)
    numbers = column_numbers(column, f"{where}, column {name!r}")
    seconds = to_seconds(numbers, unit or unit_in_name(name) or "s")
    if pa.types.is_string(column.type):
        spelled = map_distinct(
            column, lambda cells: [_spelled_duration(cell or "") for cell in cells]
        )
        seconds = np.where(np.isnan(seconds), spelled, seconds)
    return seconds


def _spelled_duration(text: str) -> float:
    try:
        hours, minutes, seconds = map(float, text.removeprefix("0 days").split(":"))
    except ValueError:
        return np.nan
    return hours * 3600 + minutes * 60 + seconds
