"""Where trips start and end, read without a network, and which of them lie in the largest city."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import shapely
from scipy import ndimage

from fairride_gym._util.arrays import Flags, Floats, Indices, Positions
from fairride_gym.errors import InputError
from fairride_gym.io.findings import Findings
from fairride_gym.io.projections import is_inhabited
from fairride_gym.io.tabular.cells import column_numbers
from fairride_gym.io.trips.places import look_up, point_axes, with_any_case
from fairride_gym.io.trips.report import ADVICE, Drop
from fairride_gym.io.trips.sources import ReadOptions
from fairride_gym.io.trips.zones import read_outlines

FEWEST_ENDS = 5  # that make a place more than a stray fix
_TILES_A_DEGREE = 10  # so a tile is about 10 km across
_BUSY_SHARE = 1e-4  # of all ends; emptier tiles would chain one city to the next
_LONGEST_COMMUTE = 10  # tiles, to an airport or a suburb
_OPEN_SEA = 5  # degrees around 0, 0, where small x and y would fall


class EndCollector:
    """Numbers places for a `TripScan`: the zones, and then each point as it comes."""

    longitude = None

    def __init__(self, options: ReadOptions) -> None:
        self.outlines = np.array([], dtype=object)  # of the zones, in degrees
        self._options = options
        self._zones: dict[int | str, int] = {}
        self._points: list[Floats] = []
        self._n_places = 0
        self._guessed_order: str | None = None  # in which table

    @property
    def degrees(self) -> Floats:
        """(places, 2) each point, and a point inside each zone."""
        return np.concatenate(self._points)

    def load_zones(self, some_ids: Collection[str], findings: Findings) -> None:
        ids, self.outlines, _ = read_outlines(self._options, None, some_ids, findings)
        places = self._add(shapely.get_coordinates(shapely.point_on_surface(self.outlines)))
        self._zones = with_any_case(dict(zip(ids, places.tolist(), strict=True)))

    def find(self, cells: Mapping[str, pa.Array], end: str, where: str) -> Indices:
        if f"{end}_node" in cells:
            raise InputError(
                f"{where} gives its places as ids, which do not say where they are. Give the "
                "network whose nodes they are or, if they are zone ids, the zones."
            )
        if f"{end}_zone" in cells:
            return look_up(cells[f"{end}_zone"], self._zones, Drop.UNKNOWN_ZONE)
        if f"{end}_point" in cells:
            points = self._from_one_cell(cells[f"{end}_point"], end, where)
        else:
            points = _numbers([cells[f"{end}_longitude"], cells[f"{end}_latitude"]], where)
        known = np.isfinite(points).all(axis=1) & points.any(axis=1)
        usable = known & _is_on_land(points)
        places = np.full(len(points), Drop.MISSING_LOCATION, dtype=np.int32)
        places[known] = Drop.OFF_THE_NETWORK
        places[known & _is_on_land(points[:, ::-1])] = Drop.LATITUDE_AND_LONGITUDE_SWAPPED
        places[usable] = self._add(points[usable])
        return places

    def advice(self, reason: Drop) -> str:
        if reason is not Drop.OFF_THE_NETWORK:
            return ADVICE[reason]
        return (
            "Without a network, places must be a city's longitudes and latitudes. Convert them, or "
            "give a network with the same coordinates"
        )

    def sum_up(self, findings: Findings) -> None:
        """The trips are read again on the roads, which gives every finding but `doubts`."""

    @property
    def doubts(self) -> list[str]:
        if self._guessed_order is None:
            return []
        return [
            f"{self._guessed_order}: each place is read as latitude, then longitude. If that is "
            "wrong, distances are too. To be sure, give a column for each, or POINT (lon lat)."
        ]

    def _from_one_cell(self, column: pa.Array, end: str, where: str) -> Floats:
        points = _numbers(point_axes(column, end), where)
        n_as_written = _is_on_land(points).sum()
        n_swapped = _is_on_land(points[:, ::-1]).sum()
        if n_as_written >= 2 * n_swapped:
            return points
        if n_swapped < 2 * n_as_written:
            first = column.cast(pa.string())[int(_is_on_land(points).argmax())].as_py().strip()
            if first[0].isalpha() or first.startswith(("{", "[[")):  # WKT or GeoJSON
                return points
            self._guessed_order = where
        return points[:, ::-1]

    def _add(self, points: Floats) -> Positions:
        self._points.append(points.round(6))  # so that no last bit of a projection counts
        self._n_places += len(points)
        return np.arange(self._n_places - len(points), self._n_places)


def _numbers(axes: list[pa.Array], where: str) -> Floats:
    return np.column_stack([column_numbers(axis, where, degrees=True) for axis in axes])


def _is_on_land(points: Floats) -> Flags:
    far_out = np.abs(points) > _OPEN_SEA
    return is_inhabited(points) & (far_out[:, 0] | far_out[:, 1])


class City(NamedTuple):
    has_trip: Flags  # (trips,) whether both ends lie in it
    centre: Floats  # (2,) degrees
    n_elsewhere: int  # trips within other cities


def largest_city(degrees: Floats, origin: Indices, destination: Indices) -> City:
    """A city is a patch of touching tiles, with the patches that trade many trips with it."""
    tiles = np.floor(degrees * _TILES_A_DEGREE).astype(np.int32)
    corner = tiles.min(axis=0)
    shape = tuple(tiles.max(axis=0) - corner + 1)
    tile = np.ravel_multi_index(tuple((tiles - corner).T), shape)
    ends = np.concatenate([tile[origin], tile[destination]])
    counts = np.bincount(ends, minlength=np.prod(shape))
    is_busy = (counts >= _BUSY_SHARE * len(ends)).reshape(shape)
    patch_of, n_patches = ndimage.label(is_busy, np.ones((3, 3)))
    patch_of = patch_of.ravel()  # 0 where a tile is in none
    sizes = np.bincount(patch_of, counts, n_patches + 1)
    sizes[0] = 0
    largest = sizes.argmax()

    start, end = np.split(patch_of[ends], 2)
    crossing = np.flatnonzero((start == largest) != (end == largest))
    lengths = np.abs(tiles[origin[crossing]] - tiles[destination[crossing]]).max(axis=1)
    commutes = crossing[lengths <= _LONGEST_COMMUTE]
    traded = np.bincount(np.append(start[commutes], end[commutes]), minlength=n_patches + 1)
    belongs = traded >= sizes / 4
    belongs[largest] = True
    belongs[0] = False

    is_city = ~belongs & (sizes >= 2 * FEWEST_ENDS)
    busiest = np.unravel_index(np.argmax(counts * belongs[patch_of]), shape)
    return City(
        has_trip=belongs[start] & belongs[end],
        centre=(corner + busiest + 0.5) / _TILES_A_DEGREE,
        n_elsewhere=int((is_city[start] & (start == end)).sum()),
    )
