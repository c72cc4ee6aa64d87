"""The built-in city: a synthetic island with Manhattan's size, demand and late-evening speeds.

It is made from the figures below and holds no real street or trip. `x` runs across the island and
`y` along it, both in km.
"""

import contextlib
import functools
import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairride_gym._util.arrays import Flags, Floats
from fairride_gym._util.storage import atomic_path, cache_root
from fairride_gym.data.generated import GeneratedDemand, gravity_journeys
from fairride_gym.data.network import RoadNetwork

_JOURNEYS_VERSION = 2  # under NumPy 2.5, version 1 holds other journeys than the released ones
NAME = "built-in synthetic city"

# Each profile gives its value at these distances from the southern tip.
_KM = (0.0, 1.5, 3.0, 5.0, 7.0, 9.5, 11.5, 13.5, 15.5, 21.0)
_WEST_SHORE = (0.3, -0.2, -0.9, -1.7, -1.7, -1.7, -1.7, -1.8, -1.8, -2.0)
_EAST_SHORE = (1.0, 1.9, 2.6, 1.7, 1.7, 1.8, 1.7, 1.2, -0.3, -0.9)
_AVENUE_SPEED = (4.8, 4.0, 4.2, 5.4, 5.2, 6.6, 6.2, 6.2, 6.5, 8.0)  # m/s
_STREET_SPEED = (4.0, 3.2, 3.1, 3.2, 3.0, 3.7, 4.0, 4.2, 4.5, 6.0)  # m/s
_DEPARTURES = (17.0, 3.2, 2.9, 8.0, 14.0, 7.8, 1.8, 1.2, 0.4, 0.05)  # per node
_ATTRACTION = (32.0, 7.5, 9.0, 7.2, 8.0, 10.5, 4.6, 4.2, 7.0, 5.0)  # per node

_BLOCK = (0.185, 0.072)  # km between avenues, and between streets
_PARK = ((-0.5, 0.3), (7.9, 11.9))  # its extent in x and y
_OLD_TOWN_KM = 4.2  # south of this the streets bend
_TWO_WAY_EVERY = 11  # such streets also cross the park
_CLOSED_SHARE = 0.08  # of the one-way street blocks
_SPEED_SPREAD = 0.25  # between blocks, as a standard deviation of the logarithm
_POPULARITY_SPREAD = 0.8  # between nodes, likewise
_SHORE_KM = (0.75, 0.55)  # departures and attraction fade within this distance of the water


@functools.cache
def synthetic_city() -> tuple[RoadNetwork, GeneratedDemand]:
    """The same streets and habits at every call. Only the requests drawn from them differ."""
    rng = np.random.default_rng(2019)
    avenue, street = (index.ravel() for index in np.mgrid[-12:16, 0:292])
    x = avenue * _BLOCK[0]
    y = street * _BLOCK[1]
    inland = np.minimum(x - _along(y, _WEST_SHORE), _along(y, _EAST_SHORE) - x)
    in_park = _between(x, _PARK[0]) & _between(y, _PARK[1])
    two_way = street % _TWO_WAY_EVERY == 0
    built = (inland >= 0) & (~in_park | two_way)

    bend = np.clip(1 - y / _OLD_TOWN_KM, 0, 1) ** 0.5
    wobble = rng.uniform(-0.02, 0.02, (2, len(x))) * bend
    metres = 1000 * np.column_stack(
        [x + 0.15 * bend * np.sin(2 * y) + wobble[0], y + 0.2 * bend * np.sin(1.5 * x) + wobble[1]]
    )

    # Shore roads run both ways, so that no corner of the one-way grid is a dead end.
    shore = inland < _BLOCK[0]
    node = np.arange(len(x))
    streets_per_avenue = street.max() + 1
    blocks = []
    for step, forward, both_ways, speeds, closed_share in (
        (1, avenue % 2 == 0, shore | (avenue % 5 == 0), _AVENUE_SPEED, 0.0),
        (streets_per_avenue, street % 2 == 0, shore | two_way, _STREET_SPEED, _CLOSED_SHARE),
    ):
        tail = node[:-step][built[:-step] & built[step:] & (street[:-step] <= street[step:])]
        both = both_ways[tail] | both_ways[tail + step]
        is_open = both | (rng.random(len(tail)) >= closed_share)
        speed = _along(y[tail], speeds) * rng.lognormal(0, _SPEED_SPREAD, len(tail))
        seconds = np.rint(np.hypot(*(metres[tail + step] - metres[tail]).T) / speed)
        blocks.append(np.stack([tail, tail + step, seconds])[:, is_open & (both | forward[tail])])
        blocks.append(np.stack([tail + step, tail, seconds])[:, is_open & (both | ~forward[tail])])
    sources, targets, seconds = np.concatenate(blocks, axis=1)
    network = RoadNetwork(
        node[built], metres[built].round(), sources, targets, seconds, geographic=False, name=NAME
    )

    popularity = rng.lognormal(0, _POPULARITY_SPREAD, len(x)) * np.where(in_park, 0.1, 1)
    departures, attraction = (
        (popularity * _along(y, profile) * np.clip(inland / fade, 0.05, 1) ** 1.5)[network.node_ids]
        for profile, fade in zip((_DEPARTURES, _ATTRACTION), _SHORE_KM, strict=True)
    )
    return network, GeneratedDemand(_cached_journeys(network, departures, attraction))


def _cached_journeys(network: RoadNetwork, departures: Floats, attraction: Floats) -> NDArray[Any]:
    """Sampling them would be a sixth of the time that every process takes to start."""
    digest = hashlib.sha256(f"{network.key} {np.__version__}".encode())  # its streams may change
    digest.update(departures.tobytes() + attraction.tobytes())
    path = cache_root() / "journeys" / f"v{_JOURNEYS_VERSION}-{digest.hexdigest()[:24]}.npz"
    with contextlib.suppress(Exception), path.open("rb") as file:  # missing, or damaged in any way
        journeys: NDArray[Any] = np.load(file)["journeys"]  # the archive checks its CRC
        return journeys
    journeys = gravity_journeys(network, departures, attraction)
    with contextlib.suppress(OSError), atomic_path(path) as partial:
        np.savez(partial, journeys=journeys)
    return journeys


def _along(y: Floats, profile: tuple[float, ...]) -> Floats:
    return np.interp(y, _KM, profile)


def _between(values: Floats, bounds: tuple[float, float]) -> Flags:
    return (bounds[0] < values) & (values < bounds[1])
