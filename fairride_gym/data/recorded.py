"""Demand replayed from recorded trips, one date at a time."""

import datetime
import functools

import numpy as np

from fairride_gym.arrays import Floats, Indices, Positions
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.requests import Requests
from fairride_gym.data.trips import SECONDS_PER_DAY, Trips
from fairride_gym.limits import check_requests
from fairride_gym.sorting import lowest_first

_EPOCH = datetime.date(1970, 1, 1)


class RecordedDemand:
    """Turns a stretch of the recorded trips into requests."""

    def __init__(self, network: RoadNetwork, trips: Trips) -> None:
        self._network, self._trips = network, trips
        self._durations = functools.lru_cache(maxsize=64)(self._look_up_durations)

    def trips_by_date(self, start: float, length: float) -> dict[str, int]:
        """How many trips each date has in the `length` seconds from its clock time `start`."""
        time = self._trips.time
        counts, row = {}, 0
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
        if len(trips.zone_nodes):
            duration = self._network.seconds_between(origin, destination)
        else:  # the same at every visit to this date, and slow to gather from so large a table
            duration = self._durations(first, last).take(rows - first)
        return Requests(time, origin, destination, trips.passengers.take(rows), duration)

    def _look_up_durations(self, first: int, last: int) -> Floats:
        ends = self._trips.origin[first:last], self._trips.destination[first:last]
        return self._network.seconds_between(*ends)

    def _rows(self, begin: float, length: float) -> tuple[int, int]:
        """The trips that may fall in the window once their times are spread."""
        time, resolution = self._trips.time, self._trips.resolution
        if resolution > 1:
            first = np.searchsorted(time, begin - resolution, side="right")
        else:
            first = np.searchsorted(time, begin)
        return int(first), int(np.searchsorted(time, begin + length))

    def _nodes(self, rng: np.random.Generator, places: Indices) -> Indices:
        trips = self._trips
        if len(trips.zone_nodes):
            in_zone = np.flatnonzero(places >= self._network.n_nodes)
            zone = places[in_zone] - self._network.n_nodes
            chosen = rng.integers(trips.zone_start[zone], trips.zone_start[zone + 1])
            places[in_zone] = trips.zone_nodes[chosen]
        return places


def _in_order(time: Floats, rows: Positions, length: float) -> tuple[Floats, Positions]:
    """The times in [0, length), sorted, with their rows."""
    time, order = lowest_first(time, len(time), time.min(initial=0.0), time.max(initial=0.0))
    inside = slice(*time.searchsorted([0, length]))
    return time[inside], rows.take(order[inside])
