"""One pass over tables of trips, in batches, that accounts for every row."""

import functools
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from tqdm import tqdm

from fairride_gym._util.arrays import Floats, Indices
from fairride_gym.data.network import RoadNetwork
from fairride_gym.io.files import WrongTypeError
from fairride_gym.io.findings import Findings
from fairride_gym.io.tabular.cells import is_blank, map_distinct, to_id, to_numbers
from fairride_gym.io.tabular.names import header_score
from fairride_gym.io.tabular.tables import Table, open_table
from fairride_gym.io.trips.clock_numbers import duration_seconds, unit_in_name
from fairride_gym.io.trips.columns import ENDS, VOCABULARY, choose_columns
from fairride_gym.io.trips.dates import DateReader
from fairride_gym.io.trips.places import PlaceFinder
from fairride_gym.io.trips.report import Drop
from fairride_gym.io.trips.sources import ReadOptions, TripSource
from fairride_gym.io.trips.times import UNDATED_BELOW, TimeReader, dates_in
from fairride_gym.io.trips.unused_columns import doubt_clock, doubt_counts, find_dates
from fairride_gym.io.trips.zones import read_zones

_Cells = Mapping[str, pa.Array]  # a batch's columns by role


class Rows(NamedTuple):
    """The usable rows of one batch."""

    time: Floats
    origin: Indices
    destination: Indices
    passengers: NDArray[np.uint8]
    duration: Floats  # recorded seconds from pickup to drop-off; NaN if unknown or not asked for


class TripScan:
    """Iterate for the usable rows. The counts are complete once that is done."""

    def __init__(
        self,
        sources: list[TripSource],
        network: RoadNetwork,
        options: ReadOptions,
        *,
        durations: bool = False,
    ) -> None:
        self.dropped: Counter[Drop] = Counter()
        self.examples: dict[Drop, str] = {}
        self.findings = Findings()
        self.converted_to: str | None = None  # the zone, if times were moved to it
        self.n_parties_assumed = 0
        self._undated: set[int] = set()  # the tables' identities
        self._options, self._durations = options, durations
        self._longitude = float(network.coordinates[0, 0]) if network.geographic else None
        self.tables = self._open(sources, has_zones=options.zones is not None)
        self.dates = DateReader(options.date_order, self._all_dates)
        by_zone = any(role.endswith("zone") for _, roles in self.tables for role in roles)
        zones = read_zones(network, options, self.findings) if by_zone else {}
        if options.zones and not by_zone:
            self.findings.notes.append(
                "the zones are not used, since the trips have no zone columns"
            )
        self.places = PlaceFinder(network, zones, options.max_snap_distance)

    def __iter__(self) -> Iterator[Rows]:
        with tqdm(
            desc="trips", unit=" rows", unit_scale=True, delay=3, leave=False, disable=None
        ) as bar:
            for table, roles in self.tables:
                clocks = {
                    r: self._clock(table, at) for r, at in roles.items() if r.endswith("time")
                }
                for arrays, malformed in table.batches(list(roles.values())):
                    if malformed:
                        example = f"line {malformed[0]} of {table.name}"
                        self._drop(Drop.MALFORMED_ROW, len(malformed), example)
                    if len(arrays[0]):
                        cells = dict(zip(roles, arrays, strict=True))
                        yield self._convert(cells, clocks, table, roles)
                    bar.update(len(arrays[0]))
                clock = clocks["time"]
                if clock.reading and clock.reading.doubt:
                    self.findings.warnings.append(clock.reading.doubt)
                if clock.was_converted:
                    self.converted_to = self._options.timezone
        if len(self._undated) > 1:
            self.findings.warnings.append(
                f"{len(self._undated)} tables have times without dates, so their trips all fall on "
                "one day. If each is a day of its own, give it a column date."
            )

    def _clock(self, table: Table, at: int) -> TimeReader:
        def whole_column() -> Iterator[pa.Array]:
            return (arrays[0] for arrays, _ in table.batches([at]))

        name, timezone = table.columns[at], self._options.timezone
        return TimeReader(table.name, name, self.dates, timezone, self._longitude, whole_column)

    def _open(
        self, sources: list[TripSource], has_zones: bool
    ) -> list[tuple[Table, dict[str, int]]]:
        mapping, tables, passed_over = self._options.columns, [], []
        for source, in_folder in sources:
            try:
                table = open_table(source, lambda names: header_score(names, VOCABULARY, mapping))
                roles = choose_columns(table.columns, mapping, table.name, has_zones=has_zones)
            except WrongTypeError as error:
                if not in_folder:
                    raise
                passed_over.append(error)
                self.findings.notes.append(f"passed over {source}, which is no table of trips")
                continue
            self._look_at_unused(table, roles)
            self._choose_timing(table, roles)
            tables.append((table, roles))
        if not tables:
            raise passed_over[0]
        return tables

    def _look_at_unused(self, table: Table, roles: dict[str, int]) -> None:
        mapping = self._options.columns
        if mapping.get("date", "") is not None:
            roles |= find_dates(table, roles, self.findings)
        doubts = [] if "passengers" in {*roles, *mapping} else [*doubt_counts(table, roles)]
        doubts += doubt_clock(table, roles)
        self.findings.warnings += [f"{table.name}: {doubt}" for doubt in doubts]

    def _choose_timing(self, table: Table, roles: dict[str, int]) -> None:
        """Keep the one column that durations come from, or none if they are not asked for."""
        rivals = [role for role in ("dropoff_time", "duration") if role in roles]
        if len(rivals) == 2 and (
            "duration" in self._options.columns
            # A column that states no unit is less sure than two times.
            or (
                "dropoff_time" not in self._options.columns
                and unit_in_name(table.columns[roles["duration"]])
            )
        ):
            rivals.reverse()
        if rivals and not self._durations:
            note = f"{table.columns[roles[rivals[0]]]!r} can time the roads: see fairride calibrate"
            self.findings.notes += [] if note in self.findings.notes else [note]
        for role in rivals[1:] if self._durations else rivals:
            del roles[role]
        if not self._durations and roles.get("pickup_time") == roles["time"]:
            del roles["pickup_time"]

    def _drop(self, reason: Drop, count: int, example: str) -> None:
        self.dropped[reason] += count
        self.examples.setdefault(reason, example)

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
        # Some for-hire rows have a pickup time but no request time.
        time = np.where(np.isnan(times["time"]), times.get("pickup_time", np.nan), times["time"])
        duration = times.get("dropoff_time", np.nan) - times.get("pickup_time", time)
        if "duration" in cells:
            name = table.columns[roles["duration"]]
            duration = duration_seconds(cells["duration"], name, table.name)
        if dates is None and (time < UNDATED_BELOW).mean() > 0.5:
            self._undated.add(id(table))
        origin, destination = (self.places.find(cells, end, table.name) for end in ENDS)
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
        self.n_parties_assumed += int((party[usable] == 0).sum())
        passengers = np.maximum(party[usable], 1).astype(np.uint8)
        return Rows(time[usable], origin[usable], destination[usable], passengers, duration[usable])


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
