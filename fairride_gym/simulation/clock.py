"""What traffic does to driving.

Traffic slows every road alike, so no route changes. Vehicles therefore move on a *road clock*,
on which each road takes the network's own time, and which runs slow while traffic is heavy.
`Fleet`, `Rides` and the deadlines are on the road clock. Everything else is in real seconds.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from fairride_gym._util.arrays import Floats
from fairride_gym._util.jit import inner_kernel, kernel

HOUR = 3600.0
_HOURS_AHEAD = 9 * 24  # far beyond the end of any episode's last trip
_FINEST = 2.0**-24  # seconds. Rounding to it undoes the error of going there and back.

Jam = tuple[float, float, float]  # its begin and end, in seconds from the start, and its factor


class Clock(NamedTuple):
    """Stretches of even traffic. Without traffic there are none, and the two clocks are one."""

    real: Floats = np.zeros(0)  # (stretches,) when each begins
    road: Floats = np.zeros(0)  # (stretches,) the same on the road clock
    factors: Floats = np.zeros(0)  # (stretches,) on the network's travel times

    @classmethod
    def in_traffic(cls, hourly: Floats, start: float, jam: Jam | None) -> Self:
        """`hourly` has 24 factors from midnight, and the episode begins `start` seconds in."""
        hours = int(start // HOUR) + np.arange(_HOURS_AHEAD)
        real = np.maximum(hours * HOUR - start, 0.0)
        factors = hourly.take(hours, mode="wrap")
        if jam:
            begin, end, jam_factor = jam
            full_hours = real
            real = np.union1d(real, [begin, end])
            factors = factors[full_hours.searchsorted(real, side="right") - 1]
            factors[(begin <= real) & (real < end)] *= jam_factor
        road = np.append(0.0, np.cumsum(np.diff(real) / factors[:-1]))
        return cls(real, road, factors)

    def factor(self, times: Any) -> Any:
        """How many times as long as on the network a road takes at these real times."""
        return self.factors[self._stretch(times)] if len(self.real) else np.ones_like(times, float)

    def to_road(self, times: Any) -> Any:
        if len(self.real) == 0:
            return times
        stretch = self._stretch(times)
        return self.road[stretch] + (times - self.real[stretch]) / self.factors[stretch]

    def to_real(self, road_times: Floats) -> Floats:
        return _real_times(self, road_times) if len(self.real) else road_times

    def _stretch(self, times: Any) -> Any:
        """The first and the last stretch reach as far as is needed."""
        return self.real[1:].searchsorted(times, side="right")


@inner_kernel
def real_time(clock: Clock, road_time: float) -> float:
    """This moment of the road clock, in real seconds from the start."""
    if len(clock.real) == 0:
        return road_time
    at = _stretch_of(road_time, clock.road)
    time = clock.real[at] + (road_time - clock.road[at]) * clock.factors[at]
    return float(np.rint(time / _FINEST) * _FINEST)


@inner_kernel
def earlier_by(clock: Clock, road_time: float, seconds: float) -> float:
    """The moment on the road clock that is so many real seconds before this one."""
    if len(clock.real) == 0 or seconds == 0:
        return road_time - seconds
    time = real_time(clock, road_time) - seconds
    at = _stretch_of(time, clock.real)
    return float(clock.road[at] + (time - clock.real[at]) / clock.factors[at])


@kernel
def to_real_drives(clock: Clock, now: float, road_now: float, seconds: Floats) -> None:
    """Turn the road seconds of drives that start now into real seconds, in place."""
    if len(clock.real) == 0:
        return
    first = _stretch_of(now, clock.real)
    factor = clock.factors[first]
    until_the_change = clock.road[first + 1] - road_now
    n_longer = 0
    for drive in range(len(seconds)):
        n_longer += seconds[drive] > until_the_change
    if n_longer == 0:  # apart from the rarer case, so that it is vectorised
        for drive in range(len(seconds)):
            seconds[drive] *= factor
        return
    for drive in range(len(seconds)):
        if seconds[drive] > until_the_change:
            arrival = road_now + seconds[drive]
            at = first + 1
            while at + 1 < len(clock.road) and clock.road[at + 1] <= arrival:
                at += 1
            seconds[drive] = clock.real[at] - now + (arrival - clock.road[at]) * clock.factors[at]
        else:
            seconds[drive] *= factor


@kernel
def _real_times(clock: Clock, road_times: Floats) -> Floats:
    times = np.empty(len(road_times))
    for index in range(len(times)):
        times[index] = real_time(clock, road_times[index])
    return times


@inner_kernel
def _stretch_of(time: float, begins: Floats) -> int:
    """The last stretch that has begun by this time, on either clock."""
    stretch = 0
    while stretch + 1 < len(begins) and begins[stretch + 1] <= time:
        stretch += 1
    return stretch
