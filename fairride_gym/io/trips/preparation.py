"""From a scan of the sources to sorted trips and their report."""

import dataclasses

import numpy as np

from fairride_gym._util.arrays import Floats
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.recorded import SECONDS_PER_DAY
from fairride_gym.io.cache import Prepared
from fairride_gym.io.tabular.names import squash, unused_names
from fairride_gym.io.trips.places import PlaceFinder
from fairride_gym.io.trips.report import Drop, TripReport
from fairride_gym.io.trips.scan import TripScan
from fairride_gym.io.trips.sources import ReadOptions, TripSource
from fairride_gym.io.trips.times import UNDATED_BELOW


def prepare_trips(
    sources: list[TripSource], network: RoadNetwork, options: ReadOptions
) -> Prepared:
    """The arrays of `Trips`, and the fields of their `TripReport`."""
    places = PlaceFinder(network, options)
    scan = TripScan(sources, places, options)
    trips = scan.in_order(scan.read(), places.zoning)
    time = trips.time
    resolution = trips.resolution
    reasons = [reason for reason in Drop if scan.dropped[reason]]
    dates, requests_an_hour = _count_by_date_and_hour(time)
    report = TripReport(
        rows=scan.n_rows,
        usable=len(time),
        dropped={reason.label: scan.dropped[reason] for reason in reasons},
        examples={reason.label: example for reason, example in scan.examples.items()},
        columns={
            table.name: {role: table.columns[at] for role, at in roles.items()}
            for table, roles in scan.tables
        },
        unused_columns={
            table.name: list(unused_names(table.columns, roles).values())
            for table, roles in scan.tables
        },
        notes=scan.findings.notes + _assumptions(scan, time),
        warnings=scan.findings.warnings,
        resolution=resolution,
        dates=dates,
        requests_an_hour=requests_an_hour,
    )
    # Episodes spread a rounded time over what follows it, but Chicago rounds to the nearest.
    names = {squash(columns["time"]) for columns in report.columns.values()}
    if resolution == 900 and names == {"tripstarttimestamp"}:
        report.notes.append(
            "times are taken as rounded to the nearest 15 minutes, as Chicago's are"
        )
        time -= resolution / 2
    arrays = {name: value for name, value in vars(trips).items() if name != "resolution"}
    return Prepared(arrays, dataclasses.asdict(report))


def _assumptions(scan: TripScan, time: Floats) -> list[str]:
    notes = []
    if scan.n_parties_assumed:
        notes.append(f"{scan.n_parties_assumed:,} trips record no passengers and count as 1")
    if not any("passengers" in roles for _, roles in scan.tables):
        notes.append("no column is read as passengers, so every party counts as 1")
    if scan.dates.order:
        notes.append(f"dates are read {'day' if scan.dates.order == 'dmy' else 'month'} first")
    if time[0] < UNDATED_BELOW:
        notes.append("times without a date, and numbered days, count from 1970-01-01")
    return notes


def _count_by_date_and_hour(time: Floats) -> tuple[dict[str, int], list[float]]:
    days = np.arange(time[0] // SECONDS_PER_DAY, time[-1] // SECONDS_PER_DAY + 1)
    hour_starts = days[:, None] * SECONDS_PER_DAY + np.arange(25) * 3600
    counts = np.diff(np.searchsorted(time, hour_starts))  # (days, hours)
    totals = counts.sum(axis=1)
    names = days.astype("datetime64[D]")
    dates = {str(name): int(total) for name, total in zip(names, totals, strict=True) if total}
    ordinary = totals >= totals.max() / 10  # TLC's months hold a few trips of stray dates
    return dates, counts[ordinary].mean(axis=0).round(1).tolist()
