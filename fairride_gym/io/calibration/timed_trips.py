"""Trips with recorded durations, and which of them are held out."""

import dataclasses
from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from fairride_gym._util.arrays import Flags, Floats, Indices
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.recorded import SECONDS_PER_DAY, Trips, is_weekend
from fairride_gym.errors import InputError
from fairride_gym.io.findings import Findings
from fairride_gym.io.tabular.names import listing, squash
from fairride_gym.io.trips.places import PlaceFinder
from fairride_gym.io.trips.scan import TripScan
from fairride_gym.io.trips.sources import ReadOptions, list_sources

MOST_TRIPS = 300_000  # of more, a random sample is taken
FEWEST_TRIPS = 100
PLAUSIBLE_SECONDS = (30, 3 * 3600)  # beyond these, a meter was stopped at once or left running
_HOW_TO_NAME = 'columns={"dropoff_time": "..."} or {"duration": "..."}'
UNITS_CURE = 'If the durations are not in seconds, add a setting like units={"duration": "min"}.'


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class TimedTrips(Trips):
    duration: Floats  # recorded seconds
    findings: Findings = dataclasses.field(default_factory=Findings)

    @property
    def hour(self) -> Indices:
        return (self.time % SECONDS_PER_DAY // 3600).astype(np.int32)

    @property
    def on_weekend(self) -> Flags:
        return is_weekend(self.time // SECONDS_PER_DAY)

    def where(self, keep: Flags) -> Self:
        columns = ("time", "origin", "destination", "passengers", "duration")
        return dataclasses.replace(self, **{name: getattr(self, name)[keep] for name in columns})

    def last_third(self) -> Flags:
        """The trips of the last third of the dates or, if that is too uneven, a random third."""
        day = self.time // SECONDS_PER_DAY
        days, counts = np.unique(day, return_counts=True)
        days = days[counts >= counts.max() / 20]  # stray dates are no days
        held_out: Flags = day >= days[-max(len(days) // 3, 1)]
        weekdays = ~self.on_weekend
        if 0.1 <= held_out.mean() <= 0.6 and (weekdays[~held_out].any() or not weekdays.any()):
            return held_out
        return np.random.default_rng(0).permutation(len(day)) < len(day) // 3


def read_timed_trips(source: object, network: RoadNetwork, **settings: Any) -> TimedTrips:
    """The trips that can time a road. The arguments are those of `read_trips`."""
    options = ReadOptions(**settings)
    places = PlaceFinder(network, options)
    scan = TripScan(list_sources(source), places, options, durations=True)
    _require_durations(scan)
    scan.findings.warnings += doubt_durations(scan)
    rows = scan.read()
    _, origin, destination, _, duration = rows
    low, high = PLAUSIBLE_SECONDS
    # Within one zone, the distance is anyone's guess.
    timed = np.flatnonzero((duration >= low) & (duration <= high) & (origin != destination))
    n_timed = len(timed)
    n_usable = scan.n_usable
    if n_timed < FEWEST_TRIPS:
        raise InputError(
            f"Too few trips to learn travel times from: {n_timed:,} of the {n_usable:,} usable "
            f"ones join two different places and last {low} s to {high // 3600} hours. Give at "
            f"least {FEWEST_TRIPS}, and better several for each edge. {UNITS_CURE}"
        )
    lots = np.random.default_rng(0).random(n_timed)
    sample = timed[lots.argsort()[:MOST_TRIPS]]
    rows = [column[sample] for column in rows]
    trips = scan.in_order(rows, places.zoning)
    step = np.gcd.reduce(np.rint(rows[-1]).astype(int))
    if min(step, trips.resolution) >= 300:
        raise InputError(
            f"The trips' times are rounded to {step / 60:g} minutes, too coarse to time roads by. "
            'Name a column of exact durations with the setting columns={"duration": "..."}.'
        )
    findings = scan.findings
    findings.notes.append(
        f"of {scan.n_rows:,} rows, {n_usable:,} are usable trips, and {n_timed:,} of those join "
        f"two places and last {low} s to {high // 3600} hours"
        + (f"; a random {MOST_TRIPS:,} are used" if n_timed > MOST_TRIPS else "")
    )
    if n_timed < n_usable / 2:
        findings.warnings.append(f"most trips have no duration that can be used. {UNITS_CURE}")
    return TimedTrips(**vars(trips), duration=rows[-1], findings=findings)


def _require_durations(scan: TripScan) -> None:
    for table, roles in scan.tables:
        if not roles.keys() & {"duration", "dropoff_time"}:
            raise InputError(
                f"{table.name} has no drop-off time and no duration among "
                f"{listing(table.columns)}. Name one with the setting {_HOW_TO_NAME}."
            )


def doubt_durations(scan: TripScan) -> Iterator[str]:
    for table, roles in scan.tables:
        has_wait = any("wait" in squash(name) for name in table.columns)
        is_request = "pickup_time" not in roles or (
            has_wait and roles["pickup_time"] == roles["time"]
        )
        if is_request and "dropoff_time" in roles:
            yield (
                f"{table.name}: durations count from {table.columns[roles['time']]!r}. If that is "
                "the request, they include the wait, and the roads come out too slow. Name the "
                'pickup with the setting columns={"pickup_time": "..."}, or a "duration".'
            )
