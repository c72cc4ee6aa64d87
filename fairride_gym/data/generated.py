"""Synthetic demand on any network: fresh requests for every seed."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fairride_gym._util.arrays import Floats, Indices
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.requests import Requests
from fairride_gym.errors import check_requests

# Thousands of requests in each hour from midnight, shaped like a Manhattan weekday's yellow taxis.
_HOURLY_THOUSANDS = (
    *(5.3, 3.0, 1.8, 1.2, 1.2, 2.5, 7.9, 14.5, 18.4, 17.1, 14.9, 14.3),
    *(14.5, 14.3, 14.6, 14.2, 13.2, 16.4, 20.7, 19.9, 18.6, 17.7, 15.2, 11.0),
)
_DAY_SPREAD = 0.07  # an episode is up to this share busier or quieter than the average
_PARTY_SHARES = (0.84, 0.13, 0.02, 0.01)  # of 1, 2, 3 and 4 passengers
_TYPICAL_SECONDS = 175.0  # the pull of a destination peaks here: nearer ones are walked to
_N_JOURNEYS = 2**18
_JOURNEY = np.dtype([("origin", "u2"), ("destination", "u2"), ("party", "u4"), ("duration", "f8")])
_N_OPTIONS = 16  # destinations that each journey chooses among
_STEP_SECONDS = 60.0  # the rate is constant for this long


def gravity_journeys(
    network: RoadNetwork,
    departures: Floats,
    attraction: Floats,
    count: int = _N_JOURNEYS,
    typical_seconds: float = _TYPICAL_SECONDS,
) -> NDArray[Any]:
    """A large stock of journeys that follow a gravity model.

    Args:
        departures: (nodes,) how often trips start at each node, in any unit.
        attraction: (nodes,) how strongly each node draws trips, before distance counts.
        typical_seconds: the length of trip that draws most.
    """
    rng = np.random.default_rng(0)
    origin = np.sort(_sample(rng, departures, count))
    destination = origin.copy()
    total_pull = np.zeros(count)
    for _ in range(_N_OPTIONS):  # each option replaces the choice with its share of the pull
        option = _sample(rng, attraction, count)
        seconds = network.seconds_between(origin, option)
        pull = seconds * np.exp(-seconds / typical_seconds)
        total_pull += pull
        taken = rng.random(count) * total_pull <= pull
        destination += taken * (option - destination)
    duration = network.seconds_between(origin, destination)
    party = 1 + _sample(rng, np.array(_PARTY_SHARES), count).astype(np.uint8)
    # One record for each journey, so that drawing one touches memory once.
    records = np.rec.fromarrays([origin, destination, party, duration], _JOURNEY)
    return records.view(_JOURNEY, np.ndarray)


class GeneratedDemand:
    """Requests that arrive at random. They come from a stock, so that they are cheap to draw.

    `level` is their number, as a share of Manhattan's.
    """

    def __init__(self, journeys: NDArray[Any], level: float = 1.0) -> None:
        self._journeys = journeys
        self._level = level

    @classmethod
    def around_centre(cls, network: RoadNetwork, level: float = 1.0) -> Self:
        """Demand that thins out with the distance from the middle of the street grid."""
        distance = np.hypot(*(network.positions - np.median(network.positions, axis=0)).T)
        remoteness = distance / max(float(np.median(distance)), 1.0)
        departures = np.exp(-1.5 * remoteness)
        attraction = np.exp(-0.75 * remoteness)
        return cls(gravity_journeys(network, departures, attraction), level)

    def draw(self, rng: np.random.Generator, start: float, length: float, scale: float) -> Requests:
        """The requests in the `length` seconds from the clock time `start`."""
        bounds = np.append(np.arange(0, length, _STEP_SECONDS), length)
        hour = (start + (bounds[:-1] + bounds[1:]) / 2) / 3600
        per_hour = 1000 * np.interp(hour, np.arange(24) + 0.5, _HOURLY_THOUSANDS, period=24)
        level = self._level * scale * rng.uniform(1 - _DAY_SPREAD, 1 + _DAY_SPREAD)
        expected = np.append(0, np.cumsum(level * per_hour * np.diff(bounds) / 3600))
        check_requests(expected[-1])
        # Sums of exponential gaps are sorted uniform draws, which the rate then stretches.
        sums = np.cumsum(rng.standard_exponential(rng.poisson(expected[-1]) + 1))
        time = np.interp(sums[:-1] * (expected[-1] / sums[-1]), expected, bounds)
        drawn = self._journeys.take(rng.integers(len(self._journeys), size=len(time)))
        origin, destination = (drawn[end].astype(np.int32) for end in ("origin", "destination"))
        party = drawn["party"].astype(np.uint8)
        return Requests(time, origin, destination, party, drawn["duration"].copy())


def _sample(rng: np.random.Generator, weights: Floats, size: int) -> Indices:
    """Like `rng.choice` with `p`, but several times as fast."""
    # NumPy 2.5 changed the draws of `rng.multinomial`. These are the earlier ones, and are frozen.
    counts = np.random.RandomState(rng.bit_generator).multinomial(size, weights / weights.sum())
    return rng.permutation(np.repeat(np.arange(len(weights), dtype=np.int32), counts))
