"""Recorded trips, and the demand that is replayed from them, by date or by pools of dates."""

import datetime
import functools
import hashlib
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from fairride_gym._util.arrays import Flags, Floats, Indices, Positions
from fairride_gym._util.console import notify
from fairride_gym._util.numerics import lowest_first
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.requests import Requests
from fairride_gym.errors import check_requests

SECONDS_PER_DAY = 86_400


def is_weekend(days: Floats) -> Flags:
    """For days from 1970-01-01. Those before 1980 stand for undated trips, and are weekdays."""
    dates = days.astype("datetime64[D]")
    weekend: Flags = ~np.is_busday(dates) & (dates >= np.datetime64("1980"))
    return weekend


@dataclass(frozen=True, eq=False)
class Trips:
    """Usable trips in order of time. The arrays may be read-only maps of a cached file.

    A trip's end is a place: a node's number or, from `network.n_nodes` up, a zone's.
    """

    time: Floats  # (trips,) local clock time, in seconds from 1970-01-01 00:00
    origin: Indices  # (trips,) a place
    destination: Indices  # (trips,) a place
    passengers: NDArray[np.uint8]  # (trips,) at least 1
    resolution: float  # seconds that the times were rounded to; 0 if they are exact
    # Zone z is made of the nodes zone_nodes[zone_start[z]:zone_start[z + 1]].
    zone_start: Indices = field(default_factory=lambda: np.zeros(1, dtype=np.int32))
    zone_nodes: Indices = field(default_factory=lambda: np.zeros(0, dtype=np.int32))


_EPOCH = datetime.date(1970, 1, 1)


class RecordedDemand:
    """Turns a stretch of the recorded trips into requests."""

    def __init__(self, network: RoadNetwork, trips: Trips) -> None:
        self._network = network
        self._trips = trips
        # Not a method, whose cycle would keep the trips in memory until a full collection.
        look_up = functools.partial(_look_up_durations, network, trips)
        self._durations = functools.lru_cache(maxsize=64)(look_up)

    @property
    def has_zones(self) -> bool:
        return len(self._trips.zone_nodes) > 0

    @functools.cached_property
    def key(self) -> str:
        """Tells these trips from others, wherever they were read from. A sample is enough."""
        trips = self._trips
        sample = slice(None, None, 1 + len(trips.time) // 100_000)
        digest = hashlib.sha256(str(len(trips.time)).encode())
        for column in (trips.time, trips.origin, trips.destination):
            digest.update(column[sample].tobytes())
        return digest.hexdigest()[:12]

    def trips_by_date(self, start: float, length: float) -> dict[str, int]:
        """How many trips each date has in the `length` seconds from its clock time `start`."""
        time = self._trips.time
        counts = {}
        row = 0
        while row < len(time):  # leaps from date to date, without reading the rows between
            day = int(time[row] // SECONDS_PER_DAY)
            first, last = self._rows(day * SECONDS_PER_DAY + start, length)
            if last > first:
                counts[str(_EPOCH + datetime.timedelta(day))] = last - first
            row = int(np.searchsorted(time, (day + 1) * SECONDS_PER_DAY))
        return counts

    def busiest_hour(self) -> int:
        sample = self._trips.time[:: 1 + len(self._trips.time) // 100_000]
        return int(np.bincount((sample % SECONDS_PER_DAY // 3600).astype(int)).argmax())

    def busy_start(self, usual: int, length: float) -> int:
        """The hour `usual`, unless an episode from another has over twice as many trips."""
        hours = [usual, *(hour for hour in range(24) if hour * 3600 + length <= SECONDS_PER_DAY)]
        counts = [sum(self.trips_by_date(hour * 3600, length).values()) for hour in hours]
        most, busiest = max(zip(counts, hours, strict=True))  # the later of two opens with trips
        return usual if 2 * counts[0] >= most else busiest

    def draw(
        self, rng: np.random.Generator, date: str, start: float, length: float, scale: float
    ) -> Requests:
        """That date's requests, with rounded times spread out and zones narrowed to nodes.

        `scale` repeats each trip: 2.5 gives two copies of all and a third of half of them.
        """
        trips = self._trips
        begin = (datetime.date.fromisoformat(date) - _EPOCH).days * SECONDS_PER_DAY + start
        first, last = self._rows(begin, length)
        check_requests((last - first) * scale)
        rows = np.arange(first, last)
        if scale != 1:
            rows = np.repeat(rows, (scale + rng.random(len(rows))).astype(int))
        time = trips.time.take(rows) - begin
        if trips.resolution > 1:
            time += trips.resolution * rng.random(len(rows))
        time, rows = _in_order(time, rows, float(length))
        origin = self._nodes(rng, trips.origin.take(rows))
        destination = self._nodes(rng, trips.destination.take(rows))
        if self.has_zones:
            duration = self._network.seconds_between(origin, destination)
        else:  # the same at every visit to this date, and slow to gather from so large a table
            duration = self._durations(first, last).take(rows - first)
        return Requests(time, origin, destination, trips.passengers.take(rows), duration)

    def _rows(self, begin: float, length: float) -> tuple[int, int]:
        """The trips that may fall in the window once their times are spread."""
        time = self._trips.time
        resolution = self._trips.resolution
        if resolution > 1:
            first = np.searchsorted(time, begin - resolution, side="right")
        else:
            first = np.searchsorted(time, begin)
        return int(first), int(np.searchsorted(time, begin + length))

    def _nodes(self, rng: np.random.Generator, places: Indices) -> Indices:
        trips = self._trips
        if self.has_zones:
            in_zone = np.flatnonzero(places >= self._network.n_nodes)
            zone = places[in_zone] - self._network.n_nodes
            chosen = rng.integers(trips.zone_start[zone], trips.zone_start[zone + 1])
            places[in_zone] = trips.zone_nodes[chosen]
        return places


def _look_up_durations(network: RoadNetwork, trips: Trips, first: int, last: int) -> Floats:
    return network.seconds_between(trips.origin[first:last], trips.destination[first:last])


def _in_order(time: Floats, rows: Positions, length: float) -> tuple[Floats, Positions]:
    """The times in [0, length), sorted, with their rows."""
    time, order = lowest_first(time, len(time), time.min(initial=0.0), time.max(initial=0.0))
    inside = slice(*time.searchsorted([0, length]))
    return time[inside], rows.take(order[inside])


# Multiples of three, so that the last third of the pooled days is the last third of the dates.
_N_STRETCHES = (6, 3)
_FEWEST_IN_A_POOL = 500


def pool_dates(trips: Trips) -> dict[str, tuple[str, ...]]:
    """The dates in each pooled day, which is named after one of them. No date is in two.

    The dates are cut into stretches, and each gives one day of weekdays and one of weekends. The
    pools depend on the trips alone, so that no other setting can move a date out of the test.
    """
    days, counts = np.unique(trips.time // SECONDS_PER_DAY, return_counts=True)
    dates = days.astype("datetime64[D]")
    weekend = is_weekend(days)
    n_kinds = len(np.unique(weekend))
    for n_stretches in (*_N_STRETCHES, 1):
        pools = np.arange(len(dates)) * n_stretches // len(dates) * 2 + weekend
        if (np.bincount(pools, counts) >= _FEWEST_IN_A_POOL).sum() == n_stretches * n_kinds:
            break
    members = {pool: tuple(dates[pools == pool].astype(str).tolist()) for pool in np.unique(pools)}
    # Weekends go by their last date, so that they follow the weekdays of their stretch.
    return dict(sorted((names[-1 if pool % 2 else 0], names) for pool, names in members.items()))


class PooledDemand(RecordedDemand):
    """`RecordedDemand` in which a date stands for all the dates of its pool."""

    def __init__(self, network: RoadNetwork, trips: Trips) -> None:
        super().__init__(network, trips)
        self.pools = pool_dates(trips)
        notify(
            f"pooled {sum(map(len, self.pools.values())):,} dates into {len(self.pools)} days, "
            "weekdays apart from weekends. Test a controller with the pool_dates of its training"
            + ("; so few trips leave only weekends to test on" if len(self.pools) == 2 else "")
        )

    def trips_by_date(self, start: float, length: float) -> dict[str, int]:
        counts = super().trips_by_date(start, length)
        totals = {day: sum(counts.get(d, 0) for d in dates) for day, dates in self.pools.items()}
        return {day: total for day, total in totals.items() if total}

    def draw(
        self, rng: np.random.Generator, date: str, start: float, length: float, scale: float
    ) -> Requests:
        parts = []
        n_requests = 0
        for member in self.pools[date]:
            parts.append(super().draw(rng, member, start, length, scale))
            check_requests(n_requests := n_requests + len(parts[-1].time))
        return Requests.merged(parts)
