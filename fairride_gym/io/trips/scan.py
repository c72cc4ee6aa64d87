"""One pass over tables of trips, in batches, that accounts for every row."""

import functools
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fairride_gym._util.arrays import Floats, Indices
from fairride_gym.data.recorded import SECONDS_PER_DAY, Trips
from fairride_gym.errors import InputError
from fairride_gym.io.files import WrongTypeError, progress
from fairride_gym.io.findings import LARGE_SHARE, Findings, setting
from fairride_gym.io.tabular.cells import column_numbers, is_blank, map_distinct, to_id, to_numbers
from fairride_gym.io.tabular.names import find_named, header_score, listing, squash
from fairride_gym.io.tabular.tables import Table, first_cells, open_tables
from fairride_gym.io.trips import unused_columns as unused
from fairride_gym.io.trips.clock_numbers import duration_seconds, unit_in_name
from fairride_gym.io.trips.columns import ENDS, VOCABULARY, choose_columns
from fairride_gym.io.trips.dates import DateReader, date_in_name
from fairride_gym.io.trips.report import Drop, doubts
from fairride_gym.io.trips.sources import ReadOptions, TripSource
from fairride_gym.io.trips.times import UNDATED_BELOW, TimeReader, dates_in, find_resolution

# Times, origins, destinations, passengers and, if asked for, durations, with NaN for unknown ones.
Rows = list[NDArray[Any]]
_Cells = Mapping[str, pa.Array]  # a batch's columns by role

_TIMES = ("time", "earliest_time", "pickup_time", "dropoff_time")
_LONG_WAIT = 1200  # seconds from a request to its pickup
_BOOKED_AHEAD = 3600


class Places(Protocol):
    """Turns the cells that give a trip's end into a number: on a network, or without one."""

    @property
    def longitude(self) -> float | None:
        """The city's, if it is known."""

    def load_zones(self, some_ids: Collection[str], findings: Findings) -> None:
        """Called first, if any table has zone ids."""

    def find(self, cells: _Cells, end: str, where: str) -> Indices:
        """Each row's place at one end, or a `Drop`."""

    def advice(self, reason: Drop) -> str:
        """What to do about rows that are dropped for this reason."""

    def sum_up(self, findings: Findings) -> None:
        """Called last."""


class TripScan:
    """Opens the tables and chooses their columns. The counts are complete after `read`."""

    def __init__(
        self,
        sources: list[TripSource],
        places: Places,
        options: ReadOptions,
        *,
        durations: bool = False,
    ) -> None:
        self.dropped: Counter[Drop] = Counter()
        self.examples: dict[Drop, str] = {}
        self.findings = Findings()
        self._converted_to: str | None = None  # the zone, if times were moved to it
        self.n_usable = 0
        self.n_parties_assumed = 0
        self._n_booked = 0
        self._pickup_column = ""
        self._days: dict[str | None, dict[int, str]] = defaultdict(dict)  # tables without dates
        self._options = options
        self._durations = durations
        self._places = places
        self.tables = self._open(sources)
        self.dates = DateReader(options.date_order, self._all_dates)
        if any(_zone_roles(roles) for _, roles in self.tables):
            places.load_zones(self._some_zone_ids(), self.findings)
        elif options.zones:
            self.findings.notes.append(
                "the zones are not used, since the trips have no zone columns"
            )

    @property
    def n_rows(self) -> int:
        return self.n_usable + self.dropped.total()

    def read(self) -> Rows:
        """The usable rows, in the order of the source."""
        batches = []
        with progress(None, "trips") as bar:
            for table, roles in self.tables:
                clocks = {role: self._clock(table, roles, role) for role in _TIMES if role in roles}
                for arrays, malformed in table.batches(list(roles.values())):
                    if malformed:
                        example = f"line {malformed[0]} of {table.name}"
                        self._drop(Drop.MALFORMED_ROW, len(malformed), example)
                    cells = self._selected(dict(zip(roles, arrays, strict=True)))
                    if len(cells["time"]):
                        batches.append(self._convert(cells, clocks, table, roles))
                    bar.update(len(arrays[0]))
                clock = clocks["time"]
                if clock.reading and clock.reading.doubt:
                    self.findings.warnings.append(clock.reading.doubt)
                if clock.was_converted:
                    self._converted_to = self._options.timezone
        self._sum_up()
        return [np.concatenate(parts) for parts in zip(*batches, strict=True)]

    def in_order(self, rows: Rows, zoning: tuple[Indices, Indices]) -> Trips:
        """Sort `rows` in place, so that the order of the source leaves no trace, and judge them."""
        order = np.lexsort(rows[::-1])
        for at in range(len(rows)):  # one at a time, to spare memory
            rows[at] = rows[at][order]
        time, origin, destination, passengers = rows[:4]
        trips = Trips(time, origin, destination, passengers, find_resolution(time), *zoning)
        self.findings.warnings += doubts(trips, self.n_rows, self._converted_to)
        return trips

    def _sum_up(self) -> None:
        findings = self.findings
        dropped = self.dropped - Counter({Drop.NOT_SELECTED: self.n_rows})
        # Mere dirt does not swap so many dates, and those up to the 12th were then misread.
        if self.dates.swapped and dropped[Drop.UNREADABLE_TIME] > self.n_usable / 3:
            raise InputError(f"{self.dates.swapped} has day and month swapped. Write YYYY-MM-DD.")
        if not self.n_usable:
            name = self.tables[0][0].name + (" and the other tables" if self.tables[1:] else "")
            if doubt := self.tables[0][0].doubt:
                raise InputError(f"There are no usable trips. {doubt}")
            if not self.dropped:
                raise InputError(f"{name}: there are no rows under the header. Export it again.")
            raise InputError(f"{name}: no usable trips {self._explain(dropped or self.dropped)}")
        if (share := dropped.total() / (dropped.total() + self.n_usable)) > LARGE_SHARE:
            findings.warnings.append(
                f"{share:.0%} of the rows are dropped {self._explain(dropped)}"
            )
        self._places.sum_up(findings)
        findings.tell(
            f"{self._n_booked:,} trips seem booked ahead: the pickup is over 20 minutes after the "
            "request. Where it is over an hour, the pickup's time is taken",
            self._n_booked / self.n_rows,
            f"To take it for all, add the setting {setting('columns', time=self._pickup_column)}.",
        )
        for day, names in self._days.items():
            if len(names) > 1:
                findings.warnings.append(
                    f"the times in {listing([*names.values()])} have no "
                    f"date, and all fall on {day or 'one day'}. Give one table for each day, with "
                    "a column date or a name like 2024-03-18.csv."
                )

    def _explain(self, dropped: Counter[Drop]) -> str:
        counts = ", ".join(f"{count:,} {reason.label}" for reason, count in dropped.most_common())
        reason = dropped.most_common(1)[0][0]
        return f"({counts}). {self._places.advice(reason)}. The first: {self.examples[reason]}."

    def _clock(self, table: Table, roles: dict[str, int], role: str) -> TimeReader:
        at = roles[role]

        def whole_column() -> Iterator[pa.Array]:
            return (arrays[0] for arrays, _ in table.batches([at]))

        name = table.columns[at]
        longitude = self._places.longitude
        timezone = self._options.timezone
        unit = self._options.units.get("time")
        if role == "earliest_time":
            unit = unit or unit_in_name(name) or unit_in_name(table.columns[roles["time"]])
        return TimeReader(table.name, name, self.dates, timezone, longitude, whole_column, unit)

    def _open(self, sources: list[TripSource]) -> list[tuple[Table, dict[str, int]]]:
        score = functools.partial(
            header_score, vocabulary=VOCABULARY, mapping=self._options.columns
        )
        tables = []
        passed_over = []
        for source, in_folder in sources:
            try:
                for table in (sheets := open_tables(source, score)):
                    if table is sheets[0] or score(table.columns) > score(sheets[0].columns) / 2:
                        tables.append((table, self._choose_roles(table)))
                    else:
                        self.findings.notes.append(f"passed over {table.name}")
            except WrongTypeError as error:
                if not in_folder:
                    raise
                passed_over.append(error)
                self.findings.notes.append(f"passed over {source}, which is not a table of trips")
        if not tables:
            raise passed_over[0]
        return tables

    def _choose_roles(self, table: Table) -> dict[str, int]:
        """By the columns' names, and then by what the others hold."""
        options = self._options
        names = table.columns
        mapping = options.columns
        roles = choose_columns(names, mapping, table.name, has_zones=options.zones is not None)
        if "time" not in {*mapping, *options.units}:
            roles |= unused.find_time(table, roles, self.findings)
        roles = unused.find_points(table, roles) | unused.find_clock(table, roles)
        roles |= {f"where {name}": find_named(name, names, table.name)[0] for name in options.where}
        if mapping.get("date", "") is not None:
            roles |= unused.find_dates(table, roles, self.findings)
        found = [] if "passengers" in {*roles, *mapping} else [*unused.doubt_counts(table, roles)]
        found += [*unused.doubt_clock(table, roles), *unused.doubt_selection(table, roles)]
        self.findings.warnings += [f"{table.name}: {doubt}" for doubt in found]
        if table.doubt and table.doubt not in self.findings.warnings:
            self.findings.warnings.append(table.doubt)
        if "earliest_time" in roles:
            note = f"no request is made before its {names[roles['earliest_time']]!r}"
            self.findings.notes += [] if note in self.findings.notes else [note]
        self._choose_timing(table, roles)
        return roles

    def _choose_timing(self, table: Table, roles: dict[str, int]) -> None:
        """Keep the one column that durations come from, or none if they are not asked for."""
        rivals = [role for role in ("dropoff_time", "duration") if role in roles]
        mapping = self._options.columns
        name = table.columns[roles[rivals[-1]]] if rivals else ""
        # A column that states no unit is less sure than two times, which may include the wait.
        is_sure = unit_in_name(name) or "invehicle" in squash(name)
        is_sure = is_sure or "duration" in self._options.units
        if "duration" in mapping or (is_sure and "dropoff_time" not in mapping):
            rivals.reverse()
        if rivals and not self._durations:
            note = f"{table.columns[roles[rivals[0]]]!r} can time the roads: see fairride calibrate"
            self.findings.notes += [] if note in self.findings.notes else [note]
        for role in rivals[1:] if self._durations else rivals:
            del roles[role]
        if not self._durations and roles.get("pickup_time") == roles["time"]:
            del roles["pickup_time"]

    def _selected(self, cells: _Cells) -> _Cells:
        for name, values in self._options.where.items():
            texts = map_distinct(cells[f"where {name}"], lambda column: [*map(_plain, column)])
            keep = np.isin(texts, [*map(_plain, values)])
            if not keep.all():
                self._drop(
                    Drop.NOT_SELECTED, int((~keep).sum()), _describe(cells, int(keep.argmin()))
                )
                cells = {role: column.filter(pa.array(keep)) for role, column in cells.items()}
        return cells

    def _drop(self, reason: Drop, count: int, example: str) -> None:
        self.dropped[reason] += count
        self.examples.setdefault(reason, example)

    def _some_zone_ids(self) -> set[str]:
        table, roles = next(each for each in self.tables if _zone_roles(each[1]))
        return {_plain(cell) for cell in first_cells(table, roles[_zone_roles(roles)[0]])}

    def _all_dates(self) -> Iterator[str]:
        for table, roles in self.tables:
            for arrays, _ in table.batches([roles[r] for r in ("time", "date") if r in roles]):
                for array in arrays:
                    yield from dates_in(array)

    def _convert(
        self, cells: _Cells, clocks: Mapping[str, TimeReader], table: Table, roles: dict[str, int]
    ) -> Rows:
        dates = _joined_dates(cells) if "year" in cells else cells.get("date")
        times = {role: clock.seconds(cells[role], dates) for role, clock in clocks.items()}
        for part, seconds in (("minute", 60), ("second", 1)):
            if part in cells:
                times["time"] += column_numbers(cells[part], table.name) * seconds
        time = times["time"]
        pickup = times.get("pickup_time", time)
        duration = times.get("dropoff_time", np.nan) - pickup
        if "duration" in cells:
            name = table.columns[roles["duration"]]
            unit = self._options.units.get("duration")
            duration = duration_seconds(cells["duration"], name, table.name, unit)
        if "earliest_time" in times:  # a ride that is booked ahead is wanted only from then on
            time = np.fmax(time, times["earliest_time"])
        if "pickup_time" in roles and "time" not in self._options.columns:
            self._n_booked += int((pickup - time > _LONG_WAIT).sum())
            self._pickup_column = table.columns[roles["pickup_time"]]
            time = np.where(pickup - time > _BOOKED_AHEAD, pickup, time)
        time = np.where(np.isnan(time), pickup, time)  # some for-hire rows have no request time
        if dates is None and (time < UNDATED_BELOW).mean() > 0.5:
            day = None if "date" in self._options.columns else date_in_name(Path(table.name).name)
            self._days[day][id(table)] = Path(table.name).name
            time = time + (self.dates.days(day, table.name) * SECONDS_PER_DAY if day else 0)
        origin, destination = (self._places.find(cells, end, table.name) for end in ENDS)
        party = np.ones(len(time))
        if "passengers" in cells:
            party = map_distinct(cells["passengers"], functools.partial(_parties, where=table.name))

        faults = (
            np.where(np.isnan(time), Drop.UNREADABLE_TIME, 0),
            origin,
            destination,
            np.where(np.isnan(party), Drop.UNREADABLE_PASSENGER_COUNT, 0),
        )
        usable = np.ones(len(time), dtype=bool)
        for reason in Drop:
            hit = usable & np.any([fault == reason.value for fault in faults], axis=0)
            if hit.any():
                self._drop(reason, int(hit.sum()), _describe(cells, int(hit.argmax())))
                usable &= ~hit
        self.n_usable += int(usable.sum())
        self.n_parties_assumed += int((party[usable] == 0).sum())
        passengers = np.maximum(party[usable], 1).astype(np.uint8)
        rows: Rows = [time[usable], origin[usable], destination[usable], passengers]
        return [*rows, duration[usable]] if self._durations else rows


def _zone_roles(roles: Mapping[str, int]) -> list[str]:
    return [role for role in ("pickup_zone", "dropoff_zone") if role in roles]


def _plain(cell: object) -> str:
    return str(to_id(cell)).casefold()


def _joined_dates(cells: _Cells) -> pa.Array:
    """Dates from a column each for the year, the month and the day."""
    parts = [
        pa.array(map_distinct(cells[part], lambda cells: [str(to_id(cell)) for cell in cells]))
        for part in ("year", "month", "date")
    ]
    return pc.binary_join_element_wise(*parts, "-")


def _parties(cells: list[object], where: str) -> Floats:
    """Passenger counts: 0 where none was recorded, and NaN where the cell is no count."""
    counts = to_numbers([0 if is_blank(cell) else cell for cell in cells], where)
    return np.where(np.isin(counts, np.arange(256)), counts, np.nan)


def _describe(cells: _Cells, row: int) -> str:
    texts = {role: column.slice(row, 1).cast(pa.string())[0] for role, column in cells.items()}
    return ", ".join(
        f"{role}={(text.as_py() or '')[:40].removesuffix('.000000')!r}"
        for role, text in texts.items()
    )
