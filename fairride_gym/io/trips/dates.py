"""Calendar dates in any common spelling."""

import datetime
import math
import re
from collections.abc import Callable, Iterable

from fairride_gym.errors import InputError

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_YEAR_FIRST = re.compile(r"(\d{4})\W{1,2}(\d\d?)\W{1,2}(\d\d?)\.?|(\d{4})(\d\d)(\d\d)")
# 24-01-31 could start with its year, so dashes need all four digits.
_YEAR_LAST = re.compile(r"(\d\d?)\W{1,2}(\d\d?)(?:\W{1,2}(\d{4})|[/.](\d\d))")
_EPOCH = datetime.date(1970, 1, 1)


class DateReader:
    """Reads the dates of one source, all with the same order of day and month.

    Args:
        order: "dmy", "mdy", or None to find it out.
        all_dates: goes through the source's dates again, to look ahead for a day above 12.
    """

    def __init__(self, order: str | None, all_dates: Callable[[], Iterable[str]]) -> None:
        self.order = order
        self.swapped: str | None = None  # where a date like 2024-31-01 was seen
        self._was_given = order is not None
        self._all_dates = all_dates

    def days(self, text: str, where: str) -> float:
        """Days from 1970-01-01, or NaN if the text is no date."""
        text = _tidy(text)
        if parts := _YEAR_FIRST.fullmatch(text):
            year, month, day = map(int, filter(None, parts.groups()))
            if day <= 12 < month <= 31:
                self.swapped = f"{where}: {text!r}"
            return _days(year, month, day)
        if parts := _YEAR_LAST.fullmatch(text):
            first, second, year = map(int, filter(None, parts.groups()))
            if math.isnan(_days(year, min(first, second), max(first, second))):
                return math.nan
            if first == second or self._order_of(text, where) == "mdy":
                return _days(year, first, second)
            return _days(year, second, first)
        words = re.findall("[a-z]{3,}", text)
        numbers = re.findall(r"\d+", text)
        if len(words) != 1 or words[0][:3] not in _MONTHS or len(numbers) != 2:
            return math.nan
        day, year = map(int, numbers[::-1] if len(numbers[0]) == 4 else numbers)
        return _days(year, _MONTHS.index(words[0][:3]) + 1, day)

    def _order_of(self, text: str, where: str) -> str:
        shown = _shown_order(text)
        self.order = (
            self.order or shown or next(filter(None, map(_shown_order, self._all_dates())), None)
        )
        if self.order is None:
            raise InputError(
                f"{where}: day and month are ambiguous in {text!r}, and no other date settles "
                'it. Add the setting date_order="dmy" (day first) or "mdy" (month first).'
            )
        if shown not in (None, self.order):
            cause = "the other dates"
            cure = "Write all dates in one order."
            if self._was_given:
                cause = f'date_order="{self.order}"'
                cure = f'Use date_order="{shown}".'
            raise InputError(f"{where}: {text!r} has day and month swapped against {cause}. {cure}")
        return self.order


def date_in_name(name: str) -> str | None:
    """The one date in a name like 2018-11-12_sample.csv."""
    found = re.findall(r"(?<!\d)((?:19|20)\d\d)[-_]?(\d\d)[-_]?(\d\d)(?!\d)", name)
    return "-".join(found[0]) if len(found) == 1 and _days(*map(int, found[0])) > 0 else None


def _tidy(text: str) -> str:
    return _WEEKDAY.sub("", text.strip().lower())


def _shown_order(text: str) -> str | None:
    if parts := _YEAR_LAST.fullmatch(_tidy(text)):
        first = int(parts[1])
        second = int(parts[2])
        if 1 <= min(first, second) <= 12 < max(first, second) <= 31:
            return "dmy" if first > 12 else "mdy"
    return None


def _days(year: int, month: int, day: int) -> float:
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        return (datetime.date(year, month, day) - _EPOCH).days
    except (ValueError, OverflowError):
        return math.nan
