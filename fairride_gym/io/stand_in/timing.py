"""How long the edges of a stand-in take: c × km^0.6 seconds, with one c for the whole city.

Short hops are slower than long ones. At one speed for all, they took half their real time.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array
from scipy.spatial import KDTree

from fairride_gym._util.arrays import Flags, Floats, Indices, Positions
from fairride_gym.data.recorded import SECONDS_PER_DAY, is_weekend
from fairride_gym.io.calibration.timed_trips import PLAUSIBLE_SECONDS, UNITS_CURE
from fairride_gym.io.findings import Findings

_POWER = 0.6
_TOP_SPEED = 80  # km/h
_CAR_SPEEDS = (3, 90)  # km/h in a straight line, of the median trip
_SAMPLE = 2_000  # trips
_FEWEST_TIMED = 20


class Journeys(NamedTuple):
    """The trips that join two places of the city."""

    time: Floats
    origin: Indices  # a row of the places
    destination: Indices
    duration: Floats  # recorded seconds, or NaN


class Timing(NamedTuple):
    edge_seconds: Floats
    timed_dates: list[str]  # none, if the speed is a guess


def time_edges(
    nodes: Floats,
    edges: Positions,
    places: Floats,
    journeys: Journeys,
    untimed: Collection[str],
    findings: Findings,
) -> Timing:
    """Fit to the durations of early dates that are not `untimed`, or else guess."""
    timed = _timed_rows(journeys, untimed, findings)
    rows = _sample(timed, journeys, places, journeys.duration)
    seconds = journeys.duration[rows]
    if len(rows):
        speed = np.median(3600 * _straight_km(places, journeys, rows) / seconds)
        if not _CAR_SPEEDS[0] < speed < _CAR_SPEEDS[1]:
            findings.warnings.append(
                f"by the trips' durations, cars drive at {speed:,.1f} km/h, so the durations are "
                f"not used. {UNITS_CURE}"
            )
            timed = timed[:0]
    if not len(timed):
        rows = _sample(np.arange(len(journeys.time)), journeys, places, journeys.time)
        seconds = 330 * _straight_km(places, journeys, rows) ** 0.65  # about Manhattan's

    km = np.linalg.norm(nodes[edges[:, 0]] - nodes[edges[:, 1]], axis=1) / 1000
    tree = KDTree(nodes)
    starts = tree.query(places[journeys.origin[rows]])[1]
    ends = tree.query(places[journeys.destination[rows]])[1]
    routes = _shortest(edges, km**_POWER, starts, ends)
    with np.errstate(divide="ignore"):  # two places may have one node
        factor = np.rint(np.quantile(seconds / routes, 0.5, method="lower"))
    edge_seconds = np.maximum(min(factor, 1000) * km**_POWER, 3600 * km / _TOP_SPEED)
    days = np.unique(journeys.time[timed] // SECONDS_PER_DAY)
    return Timing(edge_seconds.round(1), _as_dates(days).tolist())


def _timed_rows(journeys: Journeys, untimed: Collection[str], findings: Findings) -> Positions:
    if np.isnan(journeys.duration).all():
        return np.zeros(0, np.intp)
    is_early = _on_early_dates(journeys.time // SECONDS_PER_DAY, untimed)
    rows = np.flatnonzero(is_early & (journeys.duration > 0))
    duration = journeys.duration[rows]
    timed = rows[(duration >= PLAUSIBLE_SECONDS[0]) & (duration <= PLAUSIBLE_SECONDS[1])]
    if len(timed) < len(rows) / 2:
        findings.warnings.append(f"most trips have no duration that can be used. {UNITS_CURE}")
    elif len(timed) < _FEWEST_TIMED:
        findings.warnings.append(
            "the trips' durations are not used, since too few are of dates that no test needs. "
            "Add trips of other dates, or fit the roads to these with `fairride calibrate`."
        )
    else:
        return timed
    return timed[:0]


def _on_early_dates(day: Floats, untimed: Collection[str]) -> Flags:
    """The first half of the dates, well before those that test. Weekdays, if it has any."""
    days, counts = np.unique(day, return_counts=True)
    days = days[counts >= counts.max() / 20]  # stray dates are no days
    days = days[: len(days) // 2]
    days = days[~np.isin(_as_dates(days), [*untimed])]
    weekdays = days[~is_weekend(days)]
    return np.isin(day, weekdays if len(weekdays) else days)


def _as_dates(days: Floats) -> NDArray[np.str_]:
    return days.astype("datetime64[D]").astype(str)


def _sample(rows: Positions, journeys: Journeys, places: Floats, salt: Floats) -> Positions:
    """Some of `rows`, chosen by a hash of what they hold, so that their order does not matter."""
    lots = np.zeros(len(rows), np.uint64)
    columns = (journeys.time, salt)
    ends = (journeys.origin[rows], journeys.destination[rows])
    for values in (*(column[rows] for column in columns), *(places[end, 0] for end in ends)):
        lots += np.rint(values).astype(np.int64).view(np.uint64)
        lots *= np.uint64(0x9E3779B97F4A7C15)
        lots ^= lots >> np.uint64(32)
    return rows[lots <= np.partition(lots, _SAMPLE)[_SAMPLE]] if len(rows) > _SAMPLE else rows


def _straight_km(places: Floats, journeys: Journeys, rows: Positions) -> Floats:
    offsets = places[journeys.origin[rows]] - places[journeys.destination[rows]]
    km: Floats = np.linalg.norm(offsets, axis=1) / 1000
    return km


def _shortest(edges: Positions, lengths: Floats, starts: Positions, ends: Positions) -> Floats:
    n_nodes = edges.max() + 1
    graph = csr_array((lengths, tuple(edges.T.astype(np.int32))), shape=(n_nodes, n_nodes))
    origins, row = np.unique(starts, return_inverse=True)
    routes: Floats = csgraph.dijkstra(graph, directed=False, indices=origins)[row, ends]
    return routes
