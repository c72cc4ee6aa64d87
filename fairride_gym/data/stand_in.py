"""Roads that were derived from trips, and what every result on them must say."""

import functools
import hashlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from fairride_gym._util.arrays import Floats
from fairride_gym.data.network import RoadNetwork

NAME = "stand-in roads"
_TIMINGS = {
    "guessed": "Their speed is a guess, which suits a busy city",
    "fitted": "One speed is fitted to the trips' durations, and `fairride calibrate` improves it",
    "calibrated": "Their speeds are calibrated",
}


class StandIn(RoadNetwork):
    """A mesh over the places where trips start and end. The other arguments are a network's.

    Attributes:
        timing: where the travel times come from: "guessed", "fitted" or "calibrated".
        timed_dates: the dates to whose durations the speed was fitted.
        discs: (centroids, 3) longitude, latitude and a radius in metres. A trip's end at such a
            centroid stands for anywhere in its disc.
    """

    def __init__(
        self,
        node_ids: ArrayLike,
        coordinates: ArrayLike,
        sources: ArrayLike,
        targets: ArrayLike,
        travel_times: ArrayLike,
        *,
        discs: ArrayLike,
        timing: str,
        timed_dates: Iterable[str] = (),
        name: str = NAME,
    ) -> None:
        super().__init__(node_ids, coordinates, sources, targets, travel_times, name=name)
        self.discs: Floats = np.array(discs, dtype=np.float64).reshape(-1, 3)
        self.timing = timing
        self.timed_dates = frozenset(timed_dates)

    @functools.cached_property
    def key(self) -> str:
        return hashlib.sha256(super().key.encode() + self.discs.tobytes()).hexdigest()[:24]

    @property
    def caveat(self) -> str:
        return caveat(self.timing)


def caveat(timing: str) -> str:
    return (
        f"The roads are a stand-in, derived from the trips. {_TIMINGS[timing]}. Such roads rank "
        "dispatchers well, but say little about the worst driver's earnings, which can be off by "
        "half or more. For that figure, give a network."
    )
