"""From a scan of the sources to sorted trips and their report."""

import numpy as np

from fairride_gym._util.arrays import Floats
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.recorded import SECONDS_PER_DAY, Trips
from fairride_gym.errors import InputError
from fairride_gym.io.tabular.names import unused_names
from fairride_gym.io.trips.report import Drop, TripReport, doubts
from fairride_gym.io.trips.scan import TripScan
from fairride_gym.io.trips.times import UNDATED_BELOW, find_resolution

_ADVICE = {
    Drop.MALFORMED_ROW: "The rows have more or fewer cells than the header. Export the file again",
    Drop.UNREADABLE_TIME: "Write times like 2024-01-31 17:05:00, or name another column with "
    'the setting columns={"time": "..."}',
    Drop.MISSING_LOCATION: "The places are empty, zero or no numbers. Name other columns with "
    "the setting columns",
    Drop.LATITUDE_AND_LONGITUDE_SWAPPED: "Latitude and longitude are swapped, in the trips or in "
    "the network. Swap them back, in the file or with the setting columns",
    Drop.UNKNOWN_NODE: "The network has no such node ids. Give the network that the trips were "
    "made for or, if they are zone ids, the zones",
    Drop.UNKNOWN_ZONE: "The zones have no such ids. Give the trips' own zones, or choose their "
    'id field with the setting columns={"zone_id": "..."}',
    Drop.OFF_THE_NETWORK: "No trips are near this network. Check that both are of the same city "
    "and in the same coordinates, or raise max_snap_distance",
    Drop.UNREADABLE_PASSENGER_COUNT: "Give whole numbers of passengers, or name another column "
    'with the setting columns={"passengers": "..."}',
}


def prepare_trips(scan: TripScan, network: RoadNetwork) -> tuple[Trips, TripReport]:
    """Run the scan. The order of the rows in the source leaves no trace."""
    batches = [rows[:4] for rows in scan if len(rows.time)]
    # Mere dirt does not swap so many dates, and those up to the 12th were then misread.
    n_usable = sum(len(batch[0]) for batch in batches)
    if scan.dates.swapped and scan.dropped[Drop.UNREADABLE_TIME] > n_usable / 3:
        raise InputError(f"{scan.dates.swapped} has day and month swapped. Write year-month-day.")
    if not batches:
        raise InputError(why_nothing_is_usable(scan, network))
    columns = [np.concatenate(parts) for parts in zip(*batches, strict=True)]
    del batches
    order = np.lexsort(columns[::-1])
    time, origin, destination, passengers = (columns.pop(0)[order] for _ in range(4))
    del order
    places = scan.places
    resolution = find_resolution(time)
    trips = Trips(
        time, origin, destination, passengers, resolution, places.zone_start, places.zone_nodes
    )

    reasons = [reason for reason in Drop if scan.dropped[reason]]
    n_rows = len(time) + scan.dropped.total()
    dates, requests_an_hour = _count_by_date_and_hour(time)
    return trips, TripReport(
        rows=n_rows,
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
        warnings=scan.findings.warnings + list(doubts(trips, n_rows, scan.converted_to)),
        resolution=resolution,
        dates=dates,
        requests_an_hour=requests_an_hour,
    )


def _assumptions(scan: TripScan, time: Floats) -> list[str]:
    notes = []
    if scan.n_parties_assumed:
        notes.append(f"{scan.n_parties_assumed:,} trips record no passengers and count as 1")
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


def why_nothing_is_usable(scan: TripScan, network: RoadNetwork) -> str:
    name = scan.tables[0][0].name + (" and the other tables" if scan.tables[1:] else "")
    dropped = scan.dropped
    if not dropped:
        return f"{name}: there are no rows under the header. Export the trips again."
    counts = ", ".join(f"{count:,} {reason.label}" for reason, count in dropped.most_common())
    reason = dropped.most_common(1)[0][0]
    example = f" The first: {scan.examples[reason]}."
    if reason is Drop.OFF_THE_NETWORK:
        east, north = network.coordinates.mean(axis=0)
        unit = "degrees" if network.geographic else "metres of no known projection"
        example += f" {network.name} lies around {east:.2f}, {north:.2f} ({unit})."
    return f"{name}: no usable trips ({counts}). {_ADVICE[reason]}.{example}"
