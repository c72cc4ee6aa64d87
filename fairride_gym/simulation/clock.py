"""The time of the episode, and what traffic does to driving in it.

Traffic slows every road alike, so no route changes. Vehicles therefore move on a *road clock*,
on which each road takes the network's own time, and which runs slow while traffic is heavy.
`Fleet`, `Rides` and `Rules` are on the road clock. Everything else is in real seconds.
"""

import bisect
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fairride_gym._util.arrays import Floats
from fairride_gym._util.jit import kernel
from fairride_gym.data.requests import Requests

HOUR = 3600.0
_HOURS_AHEAD = 9 * 24  # far beyond the end of any episode's last trip
_FINEST = 2.0**-24  # seconds. Rounding to it undoes the error of going there and back.

Jam = tuple[float, float, float]  # its begin and end, in seconds from the start, and its factor
Times = TypeVar("Times", float, Floats)


class Deadlines(NamedTuple):
    """(requests,) the limits on waiting and delay, as moments on the road clock."""

    pickup: Floats
    drop_off: Floats
    direct_pickup: Floats  # the last from which a direct ride meets both


class Clock:
    """Without traffic, the two clocks are one.

    Attributes:
        now: real seconds from the episode's start.
        road_now: the same moment on the road clock.
    """

    def __init__(self) -> None:
        self.now = self.road_now = 0.0

    def set(self, now: float) -> None:
        self.now = self.road_now = now

    def factor(self, time: float) -> float:
        """How many times as long as on the network a road takes at this real time."""
        return 1.0

    def to_road(self, times: Times) -> Times:
        return times

    def to_real(self, road_times: Floats) -> Floats:
        return road_times

    def drives(self, road_seconds: Floats) -> Floats:
        """The real seconds of drives that start now."""
        return road_seconds

    def direct_rides(self, requests: Requests) -> Floats:
        """The real seconds of each request's direct ride, from the moment that it is made."""
        return requests.duration

    def deadlines(self, requests: Requests, max_wait: float, max_delay: float) -> Deadlines:
        time = requests.time
        drop_off = time + requests.duration + max_delay
        return Deadlines(time + max_wait, drop_off, time + min(max_wait, max_delay))


class TrafficClock(Clock):
    """`factors` has one for each hour from midnight, and the episode begins `start` seconds in."""

    def __init__(self, factors: Floats, start: float, jam: Jam | None = None) -> None:
        hours = int(start // HOUR) + np.arange(_HOURS_AHEAD)
        self._factors = factors.take(hours, mode="wrap")
        # When each hour begins, on either clock.
        self._real = np.maximum(hours * HOUR - start, 0.0)
        if jam:
            hourly, self._real = self._real, np.union1d(self._real, jam[:2])
            self._factors = self._factors[hourly.searchsorted(self._real, side="right") - 1]
            self._factors[(jam[0] <= self._real) & (self._real < jam[1])] *= jam[2]
        self._road = np.append(0.0, np.cumsum(np.diff(self._real) / self._factors[:-1]))
        self._changes = self._real[1:].tolist()
        self.set(0.0)

    def set(self, now: float) -> None:
        self.now, self.road_now = now, float(self.to_road(now))

    def factor(self, time: float) -> float:
        return float(self._factors[self._hour_of(time)])

    def to_road(self, times: Times) -> Times:
        hour = self._hour_of(times)
        road_times: Times = self._road[hour] + (times - self._real[hour]) / self._factors[hour]
        return road_times

    def to_real(self, road_times: Floats) -> Floats:
        return _to_real(road_times, self._real, self._road, self._factors)

    def drives(self, road_seconds: Floats) -> Floats:
        return _drives(road_seconds, self.now, self.road_now, self._real, self._road, self._factors)

    def direct_rides(self, requests: Requests) -> Floats:
        set_off = self.to_road(requests.time)
        return self.to_real(set_off + requests.duration) - self.to_real(set_off)

    def deadlines(self, requests: Requests, max_wait: float, max_delay: float) -> Deadlines:
        pickup = self.to_road(requests.time + max_wait)
        drop_off = self.to_road(requests.time + self.direct_rides(requests) + max_delay)
        return Deadlines(pickup, drop_off, np.minimum(pickup, drop_off - requests.duration))

    def _hour_of(self, times: Any) -> Any:
        """The first and the last hour stretch as far as is needed."""
        if isinstance(times, np.ndarray):
            return self._real[1:].searchsorted(times, side="right")
        return bisect.bisect_right(self._changes, times)  # several times as fast for one


@kernel
def _to_real(road_times: Floats, real: Floats, road: Floats, factors: Floats) -> Floats:
    times, hour = np.empty(len(road_times)), 0
    for index, time in enumerate(road_times):  # most lie in the hour of the one before
        while hour + 1 < len(road) and road[hour + 1] <= time:
            hour += 1
        while hour > 0 and road[hour] > time:
            hour -= 1
        times[index] = real[hour] + (time - road[hour]) * factors[hour]
        times[index] = np.rint(times[index] / _FINEST) * _FINEST
    return times


@kernel
def _drives(
    road_seconds: Floats, now: float, road_now: float, real: Floats, road: Floats, factors: Floats
) -> Floats:
    first = np.searchsorted(real[1:-1], now, side="right")
    factor, until_the_change = factors[first], road[first + 1] - road_now
    seconds, n_longer = np.empty(len(road_seconds)), 0
    for drive in range(len(road_seconds)):  # apart from the rare case, so that it is vectorised
        seconds[drive] = road_seconds[drive] * factor
        n_longer += road_seconds[drive] > until_the_change
    for drive in range(len(road_seconds) if n_longer else 0):
        if road_seconds[drive] > until_the_change:
            arrival, hour = road_now + road_seconds[drive], first + 1
            while hour + 1 < len(road) and road[hour + 1] <= arrival:
                hour += 1
            seconds[drive] = real[hour] - now + (arrival - road[hour]) * factors[hour]
    return seconds
