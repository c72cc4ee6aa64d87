"""Columns that no role took by name, but that hold what would otherwise be a default."""

import contextlib
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa

from fairride_gym.errors import InputError
from fairride_gym.io.findings import Findings, setting
from fairride_gym.io.tabular.cells import is_blank, to_id
from fairride_gym.io.tabular.names import listing, recognise, squash, unused_names, words_of
from fairride_gym.io.tabular.tables import Table
from fairride_gym.io.trips.dates import DateReader

_SAMPLE = 500
_UNDATED = r"\d{1,7}([.,]\d*)?|\d\d?:\d\d[\d:.,]*\s*([ap]\.?m\.?)?"
_SHORT = r"\d{1,3}([.,]\d*)?"
_TIME_OF_DAY = r"[1-8]\d[.,\s]?\d{3}([.,]\d*)?|.*\d:\d\d.*"  # seconds from midnight, or a clock
_TIME_NAME = re.compile(r"t[a-z]|t[_\W].*", re.IGNORECASE)
_DAY_WORD = re.compile(
    r"date|(week)?day(of(year|month|week)|n[or]|num.*|id.*)?|do[wy]|datum|tag|dag|jour|fecha|dia"
)
_RUN_WORDS = {"episode", "scenario", "replication", "run", "instance", "week", "month"}
_OTHER_EVENTS = re.compile(
    "birth|dob|export|extract|load|updat|modif|creat|pay|paid|bill|licen|regist|expir|sign|hire"
)
_PARTY_WORDS = re.compile(
    "passenger|passager|pasajero|passagier|fahrg|pax|psgr|rider|person|people|occupan|party|guest"
    "|travell?er|reizig|reisend|voyageur|viajer|seat|headcount|pass$"
)
_VAGUE_PARTY_WORDS = {"size", "group", "load", "pass", "customers", "adults", "children"}
_WEIGHT_NAME = re.compile(r"(n|num|number|no)?(of)?(trips|rides|requests)|(trip)?count|demand|flow")
_ZONE_NAME = re.compile(r"timezone|tz|(utc|gmt|tz|timezone)offset.*")
_NO_RIDE = re.compile(r"walk|foot|bike|cycl|cancel|\b(pt|bus|rail|train|tram|transit|car)\b")
_RIDE = re.compile("drt.*|.*taxi.*|tnc.*|ride(hail|shar|pool).*|completed?|finished")
_STATUS = {"status", "statut", "stato", "estatus"}
_NO_COUNT = {"id", "fare", "rating", "type", "class", "flag", "age", "capacity", "max", "tip"}


def find_points(table: Table, roles: Mapping[str, int]) -> dict[str, int]:
    """The roles, with `_point` in place of an id whose cells hold coordinates."""

    def is_point(role: str) -> bool:
        cells = _sample(table, roles[role]) if role.endswith(("node", "zone")) else []
        return bool(cells) and bool(re.search(r"\d\.\d+[\s,;]+-?\d+\.\d", cells[0]))

    return {role[:-4] + "point" if is_point(role) else role: at for role, at in roles.items()}


def find_time(table: Table, roles: Mapping[str, int], findings: Findings) -> dict[str, int]:
    """Another column for the time, if one with a name like `t` seems to hold durations."""
    name = table.columns[roles["time"]]
    if squash(name) not in ("t", "ts", "time") or not _mostly(
        _SHORT, _sample(table, roles["time"])
    ):
        return {}
    for at, other in unused_names(table.columns, roles).items():
        if _TIME_NAME.fullmatch(other.strip()) and _mostly(_TIME_OF_DAY, _sample(table, at)):
            findings.warnings.append(
                f"{table.name}: the times are taken from {other!r}, since the numbers in {name!r} "
                "look like durations. Confirm or change it with the setting "
                f"{setting('columns', time=other)}."
            )
            return {"time": at}
    return {}


def find_clock(table: Table, roles: Mapping[str, int]) -> dict[str, int]:
    """The roles of a time of day that comes as a column each for the hour and the minute."""
    parts = _named_parts(table, ("hour", "minute", "second"))
    if "hour" not in parts:
        return {}
    if (hour := parts.pop("hour")) == roles["time"]:
        return parts
    cells = _sample(table, roles["time"])
    is_day = _mostly(r"\d{1,3}(\.0)?", cells) or (
        _are_dates(cells) and all(map(_is_whole_day, cells))
    )
    names_day = re.search("date|day", squash(table.columns[roles["time"]]))
    return {"date": roles["time"], "time": hour} | parts if names_day and is_day else {}


def find_dates(table: Table, roles: Mapping[str, int], findings: Findings) -> dict[str, int]:
    """The roles that give times without a date their days."""
    unused = unused_names(table.columns, roles)
    if not _mostly(_UNDATED, _sample(table, roles["time"])):
        return {}
    if "date" in roles:
        return _month_and_year(table, roles["date"])
    samples = {at: _sample(table, at) for at in unused}
    dated = [at for at, cells in samples.items() if _are_dates(cells)]
    if len(dated) == 1:
        name = unused[dated[0]]
        cells = samples[dated[0]]
        if not _OTHER_EVENTS.search(squash(name)) and all(map(_is_whole_day, cells)):
            findings.warnings.append(
                f"{table.name}: the times have no date, so they get that of the column {name!r}. "
                'Confirm or change it with the setting columns={"date": "..."}.'
            )
            return {"date": dated[0]}
    named = [at for at, name in unused.items() if any(map(_DAY_WORD.fullmatch, words_of(name)))]
    if likely := dated or [at for at in named if _varies(table, at)]:
        raise InputError(
            f"{table.name}: the times have no date, but {listing([unused[at] for at in likely])} "
            'may hold it. Name the days with the setting columns={"date": "..."}. With {"date": '
            "null}, or None in Python, all trips fall on one day."
        )
    for at, name in unused.items():
        if _RUN_WORDS & {*words_of(name)} and _varies(table, at):
            findings.warnings.append(
                f"{table.name}: the times have no date, so the trips of every {name!r} fall on one "
                f'day. If it numbers the days, add the setting columns={{"date": "{name}"}}.'
            )
    return {}


def doubt_counts(table: Table, roles: Mapping[str, int]) -> Iterator[str]:
    """Where a row counts as one trip of one rider, beside a column that looks like a count."""
    for at, name in unused_names(table.columns, roles).items():
        words = {*words_of(name)}
        names_people = _PARTY_WORDS.search(squash(name)) or _VAGUE_PARTY_WORDS & words
        if names_people and not _NO_COUNT & words:
            counts = {*map(to_id, _sample(table, at))}
            small = {*range(21)}
            if len(counts - small) <= 1 and counts & small - {0, 1}:  # one may be a total
                yield (
                    f"every party counts as 1, but {name!r} may be its size. "
                    f'If so, add the setting columns={{"passengers": "{name}"}}.'
                )
        elif _WEIGHT_NAME.fullmatch(squash(name)) and {*map(to_id, _sample(table, at))} - {1}:
            yield (
                f"every row counts as one trip, but {name!r} may count them. "
                "If so, repeat each row that often."
            )


def doubt_selection(table: Table, roles: Mapping[str, int]) -> Iterator[str]:
    """Where a column shows that some rows are walks, say, or were cancelled."""
    for at, name in unused_names(table.columns, roles).items():
        words = {*words_of(name)}
        if words & {"mode", "modes", "state", *_STATUS}:
            values = sorted(_sample(table, at))
            others = [value for value in values if _NO_RIDE.search(value.lower())]
            if not others and words & _STATUS and len(values) > 1:  # in words that we do not know
                others = [value for value in values if not _RIDE.fullmatch(squash(value))]
            if others:
                rides = [value for value in values if _RIDE.fullmatch(squash(value))] or ["..."]
                yield (
                    f"every row counts as a request, also where {name!r} is {listing(others)}. To "
                    f"keep some, add the setting {setting('where', **{name: rides[0]})}."
                )


def doubt_clock(table: Table, roles: Mapping[str, int]) -> Iterator[str]:
    """Where a column of its own may hold the half of the day, or the time zone."""
    times = _sample(table, roles["time"])
    clocks = [re.search(r"(?<![\d:+-])(\d\d?):\d\d[\d:.,]*$", time.strip()) for time in times]
    if not clocks or not all(clocks) or "utc" in squash(table.columns[roles["time"]]):
        return  # the times speak for themselves
    may_be_twelve_hours = all(0 < int(clock[1]) <= 12 for clock in clocks if clock)
    for at, name in unused_names(table.columns, roles).items():
        names_zone = _ZONE_NAME.fullmatch(squash(name))
        cells = {*map(squash, _sample(table, at))} if names_zone or may_be_twelve_hours else set()
        if may_be_twelve_hours and "pm" in cells and cells <= {"am", "pm"}:
            yield (
                f"the times are read on a 24-hour clock, but {name!r} holds AM or "
                "PM. Write both in one column, like 5:05 PM."
            )
        elif names_zone and ("offset" in squash(name) or cells & {"utc", "gmt", "z", "etcutc"}):
            yield (
                f"the times are read as local, but by {name!r} they may be in UTC. "
                "If so, end their column's name in _utc, and give the city's timezone."
            )


def _named_parts(table: Table, parts: Sequence[str]) -> dict[str, int]:
    spelled = {p: [f"(pickup|request|start|trip|departure)?({p}|{p[:3]})(ofday)?"] for p in parts}
    return {part: at[0] for part, at in recognise(table.columns, spelled).items()}


def _month_and_year(table: Table, day: int) -> dict[str, int]:
    found = _named_parts(table, ("month", "year"))
    if "month" not in found or not _mostly(r"([0-2]?\d|3[01])(\.0)?", _sample(table, day)):
        return {}
    if "year" not in found:
        raise InputError(
            f"{table.name} has a day and a month, but no year. Add a column year, or whole dates."
        )
    return found


def _samples(table: Table, at: int) -> Iterator[list[str]]:
    """For each batch, some of a column's first distinct cells that are not blank."""
    # A geometry fails, say. Faults of the file itself show when the trips are read.
    with contextlib.suppress(InputError):
        for (array,), _ in table.batches([at]):
            cells = array.cast(pa.string()).unique()[:_SAMPLE].to_pylist()
            yield [cell for cell in cells if not is_blank(cell)]


def _sample(table: Table, at: int) -> list[str]:
    return next(filter(None, _samples(table, at)), [])


def _varies(table: Table, at: int) -> bool:
    cells = itertools.chain.from_iterable(_samples(table, at))
    first = next(cells, None)
    return any(cell != first for cell in cells)


def _mostly(pattern: str, cells: list[str]) -> bool:
    """Whether most cells that hold a digit fit, since a row of totals may follow the trips."""
    fits = [bool(re.fullmatch(pattern, c.strip(), re.I)) for c in cells if re.search(r"\d", c)]
    return any(fits) and sum(fits) >= len(fits) / 2


def _are_dates(cells: list[str]) -> bool:
    def is_date(text: str) -> bool:
        try:
            day = DateReader("dmy", list).days(re.sub(r"[T\s,]+\d\d?:\d\d.*", "", text.strip()), "")
        except InputError:  # a date with its month first
            return True
        return 3_650 < day < 47_500  # 1980 to 2100

    return bool(cells) and np.mean([is_date(cell) for cell in cells]).item() > 0.8


def _is_whole_day(cell: str) -> bool:
    return not re.search(r"\d:\d\d", re.sub(r"00:00(:00)?[.0]*\s*$", "", cell))
