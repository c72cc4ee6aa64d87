"""One episode's ride requests, and the paper's filters on them."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fairride_gym._util.arrays import Floats, Indices, Positions, Ticks
from fairride_gym._util.jit import kernel, prefetch
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.travel_times import REACH_STEP
from fairride_gym.errors import InputError

NEARBY_SECONDS = 120.0


class Requests(NamedTuple):
    """Ride requests in order of time. Make your own with `Requests.on`."""

    time: Floats  # (requests,) seconds from the episode's start
    origin: Indices  # (requests,) node number
    destination: Indices  # (requests,) node number
    passengers: NDArray[np.uint8]  # (requests,)
    duration: Floats  # (requests,) τ, the shortest travel time

    @classmethod
    def on(
        cls,
        network: RoadNetwork,
        time: ArrayLike,
        origin: ArrayLike,
        destination: ArrayLike,
        passengers: ArrayLike = 1,
    ) -> Self:
        """Requests between the network's own node ids, at `time` seconds from the start."""
        seconds = np.asarray(time, dtype=np.float64)
        origins = network.require(origin)
        destinations = network.require(destination)
        if seconds.ndim != 1 or not seconds.shape == origins.shape == destinations.shape:
            raise InputError("time, origin and destination need one value for each request.")
        party = np.broadcast_to(passengers, seconds.shape)
        if not (np.isfinite(seconds) & (seconds >= 0) & (party >= 1) & (party <= 255)).all():
            raise InputError("Each request needs a time of 0 or more, and 1 to 255 passengers.")
        duration = network.seconds_between(origins, destinations)
        unsorted = cls(seconds, origins, destinations, party.astype(np.uint8), duration)
        return unsorted.take(np.argsort(seconds, kind="stable"))

    @classmethod
    def merged(cls, parts: Iterable[Self]) -> Self:
        """The requests of all the parts, in order of time."""
        joined = cls(*map(np.concatenate, zip(*parts, strict=True)))
        return joined.take(np.argsort(joined.time, kind="stable"))

    def take(self, rows: Positions) -> Self:
        columns: list[Any] = [column.take(rows) for column in self]
        return type(self)(*columns)


def apply_filters(
    requests: Requests, network: RoadNetwork, min_trip_time: float, min_nearby_share: float
) -> Requests:
    """Remove short trips, then those that would strand their driver where few requests start."""
    keep = requests.duration >= min_trip_time
    if min_nearby_share > 0:
        times = network.travel_times
        pickups = np.bincount(requests.origin, keep, network.n_nodes).astype(np.int32)
        used = np.flatnonzero(pickups)
        rung = int(NEARBY_SECONDS / REACH_STEP) - 1
        ticks = np.uint16(NEARBY_SECONDS / times.tick)
        nearby = _count_nearby(pickups, used, times.reach[used, rung], times.to_from, ticks)
        keep &= (nearby >= min_nearby_share * pickups.sum()).take(requests.destination)
    return requests.take(np.flatnonzero(keep))


@kernel
def _count_nearby(
    pickups: Indices, used: Positions, reach: Ticks, to_from: Ticks, ticks: np.uint16
) -> Indices:
    """How many pickups lie within `ticks` of each node. `reach` has a row for each `used` node."""
    nearby = np.zeros(len(pickups), np.int32)
    table = np.int64(to_from.ctypes.data)
    row_bytes = to_from.strides[0]
    for place in range(len(used)):
        later = min(place + 4, len(used) - 1)
        for offset in range(2 * reach[later, 0], 2 * reach[later, 1], 64):
            prefetch(table + row_bytes * used[later] + offset)
        pickup = np.uint64(used[place])
        count = pickups[used[place]]
        for node in range(np.uint64(reach[place, 0]), np.uint64(reach[place, 1])):
            nearby[node] += count if to_from[pickup, node] <= ticks else 0
    return nearby
