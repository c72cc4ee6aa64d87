"""From trips' ends to weighted points in metres, with zones and centroids spread over an area."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from fairride_gym._util.arrays import Floats, Indices, Positions
from fairride_gym.io.stand_in.ends import FEWEST_ENDS
from fairride_gym.io.trips.places import CELL

_METRES_A_DEGREE = 111_195
_COMPANY = 2_001  # metres within which an end needs others; no two cells are just so far apart
_DISC_SHARE = 0.6  # of the distance to the nearest three centroids
_RADII = (100, 1_500)  # metres; places that lie closer together are addresses, not centroids
_CENTROID_SHARE = 0.25  # of all ends; fewer share a lonely place by chance
_PROBES = (16, 1_000)  # the points that stand for an area, by how many ends it has
_MOST_TRIES = 50_000  # for an area that fills little of its bounding box
_HALF_THE_GRID = 2**24  # cells


class Plane:
    """Metres east and north of a centre."""

    def __init__(self, centre: Floats) -> None:
        self._centre = centre
        self._scale: Floats = np.rint(
            _METRES_A_DEGREE * np.array([np.cos(np.radians(centre[1])), 1])
        )

    def metres(self, degrees: Floats) -> Floats:
        return (degrees - self._centre) * self._scale

    def degrees(self, metres: Floats) -> Floats:
        return np.round(metres / self._scale + self._centre, 6)


class Cloud(NamedTuple):
    points: Floats  # (points, 2) metres
    weights: Floats  # (points,) how many ends each stands for


def even_pairs(count: int) -> Floats:
    """(count, 2) points that cover the unit square evenly."""
    steps = np.array([0.7548776662466927, 0.5698402909980532])  # powers of the plastic number
    pairs: Floats = (0.5 + np.arange(1, count + 1)[:, None] * steps) % 1
    return pairs


def cell_keys(points: Floats, size: float) -> NDArray[np.int64]:
    """(points,) one number for each square of this size."""
    cells = np.rint(points / size).astype(np.int64) + _HALF_THE_GRID
    return cells[:, 0] * (2 * _HALF_THE_GRID) + cells[:, 1]


def spread_ends(metres: Floats, ends: Indices, outlines: NDArray[Any]) -> tuple[Cloud, Floats]:
    """The cloud of these ends, and (centroids, 3) the centre and the radius of each disc.

    `ends` are rows of `metres`, of which the first belong to the zones with these `outlines`.
    """
    in_zone = ends < len(outlines)
    keys, counts = np.unique(cell_keys(metres, CELL)[ends[~in_zone]], return_counts=True)
    points, counts = _without_strays(_centres(keys), counts)
    radii = _radii(points, counts)
    is_centroid = radii > 0

    discs = np.column_stack([points, radii])[is_centroid]
    clouds = [Cloud(points[~is_centroid], counts[~is_centroid].astype(np.float64))]
    clouds += map(_over_disc, discs, counts[is_centroid])
    zones, counts = np.unique(ends[in_zone], return_counts=True)
    clouds += map(_over_zone, outlines[zones], metres[zones], counts)

    keys = cell_keys(np.concatenate([cloud.points for cloud in clouds]), CELL)
    keys, cell = np.unique(keys, return_inverse=True)
    weights = np.bincount(cell, np.concatenate([cloud.weights for cloud in clouds]))
    return Cloud(_centres(keys), weights.astype(np.float64)), discs


def _centres(keys: NDArray[np.int64]) -> Floats:
    cells = np.column_stack(np.divmod(keys, 2 * _HALF_THE_GRID)) - _HALF_THE_GRID
    centres: Floats = cells * float(CELL)
    return centres


def _without_strays(points: Floats, counts: Positions) -> tuple[Floats, Positions]:
    keep = counts >= FEWEST_ENDS
    _, near = KDTree(points).query(points[~keep], FEWEST_ENDS, distance_upper_bound=_COMPANY)
    keep[~keep] = np.append(counts, 0)[near].sum(axis=1) >= FEWEST_ENDS
    return points[keep], counts[keep]


def _radii(points: Floats, counts: Positions) -> Floats:
    """A place that several ends share, with no other place nearby, is a centroid. Others get 0."""
    radii = np.zeros(len(points))
    if len(points) > 1:
        shared = counts > 1
        ranks = [*range(2, min(len(points), 4) + 1)]  # the nearest is the place itself
        distances, _ = KDTree(points).query(points[shared], ranks)
        radii[shared] = np.rint(_DISC_SHARE * distances.mean(axis=1))
    radii[radii < _RADII[0]] = 0
    if counts[radii > 0].sum() < _CENTROID_SHARE * counts.sum():
        return np.zeros(len(points))
    return np.minimum(radii, _RADII[1])


def _n_probes(n_ends: int) -> int:
    return int(np.clip(4 * n_ends, *_PROBES))


def _sharing(n_ends: int, points: Floats) -> Cloud:
    return Cloud(points, np.full(len(points), n_ends / len(points)))


def _over_disc(disc: Floats, n_ends: int) -> Cloud:
    offsets = 2 * even_pairs(_n_probes(n_ends)) - 1
    offsets = offsets[(offsets * offsets).sum(axis=1) <= 1]
    return _sharing(n_ends, disc[:2] + disc[2] * offsets)


def _over_zone(outline: shapely.Geometry, centre: Floats, n_ends: int) -> Cloud:
    low, high = np.rint(shapely.bounds(outline)).reshape(2, 2)
    filled = round(shapely.area(outline) / max(np.prod(high - low), 1), 3)
    n_tries = int(min(_n_probes(n_ends) / max(filled, 1e-3), _MOST_TRIES))
    probes = low + even_pairs(n_tries) * (high - low)
    shapely.prepare(outline)
    return _sharing(n_ends, np.vstack([centre, probes[shapely.intersects_xy(outline, *probes.T)]]))
