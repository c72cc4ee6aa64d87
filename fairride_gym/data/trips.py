"""Recorded trips, matched to one road network."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from fairride_gym.arrays import Flags, Floats, Indices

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
