"""From the cells that give a trip's end to a place on the network, or a reason to drop it."""

from collections.abc import Collection, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from scipy.spatial import KDTree

from fairride_gym._util.arrays import Floats, Indices
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.stand_in import StandIn
from fairride_gym.io.findings import Findings
from fairride_gym.io.projections import project
from fairride_gym.io.roads.units import UNITS
from fairride_gym.io.tabular.cells import column_numbers, is_blank, map_distinct, to_id
from fairride_gym.io.trips.report import ADVICE, Drop
from fairride_gym.io.trips.sources import ReadOptions
from fairride_gym.io.trips.zones import read_zones

_Places = dict[int | str, int]

CELL = 20  # metres; a stand-in takes ends that are so close for one place
_PAIR = r"(?P<x>-?\d+\.?\d*)[\pZ\s,;]+(?P<y>-?\d+\.?\d*)"
_SAMPLE = 300  # points
_FAR_FROM_A_ROAD = 40  # metres, for the median place
_FAR_FROM_A_NODE = 150


class PlaceFinder:
    """Numbers places as `Trips` does: the nodes, then the zones that are on the network.

    The disc around each centroid of a stand-in is a zone too.
    """

    def __init__(self, network: RoadNetwork, options: ReadOptions) -> None:
        self._network = network
        self._options = options
        self._tree = KDTree(network.positions)
        self._samples = [np.zeros((0, 2))]  # of the points that were placed, in metres
        self._reach = options.max_snap_distance + 1e-6  # the tree's bound is exclusive
        self._nodes: _Places = {to_id(id_): at for at, id_ in enumerate(network.node_ids.tolist())}
        self._nodes |= {to_id(i): Drop.OFF_THE_NETWORK for i in network.dropped_node_ids.tolist()}
        self._zones: _Places = {}
        self._nodes_of_zones: list[Indices] = []

        discs = network.discs if isinstance(network, StandIn) else np.zeros((0, 3))
        self._centroids = KDTree(network.to_metres(discs[:, :2]))
        for centre, radius in zip(self._centroids.data, discs[:, 2], strict=True):
            inside = self._tree.query_ball_point(centre, radius, return_sorted=True)
            self._add_zone(np.array(inside or [self._tree.query(centre)[1]], np.int32))

    @property
    def longitude(self) -> float | None:
        return float(self._network.coordinates[0, 0]) if self._network.geographic else None

    @property
    def zoning(self) -> tuple[Indices, Indices]:
        """`zone_start` and `zone_nodes` of `Trips`."""
        starts = np.cumsum([0, *map(len, self._nodes_of_zones)]).astype(np.int32)
        return starts, np.concatenate([np.zeros(0, np.int32), *self._nodes_of_zones])

    def load_zones(self, some_ids: Collection[str], findings: Findings) -> None:
        zones = read_zones(self._network, self._options, some_ids, findings)
        self._zones = with_any_case({id_: self._add_zone(nodes) for id_, nodes in zones.items()})

    def find(self, cells: Mapping[str, pa.Array], end: str, where: str) -> Indices:
        """Each row's place at one end, or a `Drop`."""
        if f"{end}_node" in cells:
            return look_up(cells[f"{end}_node"], self._nodes, Drop.UNKNOWN_NODE)
        if f"{end}_point" in cells:
            axes = point_axes(cells[f"{end}_point"], end)
            return self._from_coordinates(axes, where, in_any_order=self._network.geographic)
        axes = [cells[role] for role in (f"{end}_longitude", f"{end}_latitude") if role in cells]
        if f"{end}_zone" not in cells:
            return self._from_coordinates(axes, where)
        places = look_up(cells[f"{end}_zone"], self._zones, Drop.UNKNOWN_ZONE)
        if axes:
            is_far = self._from_coordinates(axes, where) == Drop.OFF_THE_NETWORK
            places[is_far] = Drop.OFF_THE_NETWORK
        return places

    def advice(self, reason: Drop) -> str:
        network = self._network
        if reason is not Drop.OFF_THE_NETWORK:
            return ADVICE[reason]
        if isinstance(network, StandIn):
            return (
                "The stand-in roads cover one city, without its remotest places. To keep more, "
                "raise max_snap_distance, or give a network"
            )
        east, north = network.coordinates.mean(axis=0)
        unit = "degrees" if network.geographic else "metres of no known projection"
        return (
            f"{ADVICE[reason]}. {network.name} lies around {east:.2f}, {north:.2f} ({unit}). "
            "Trips in a projection that it does not have must be converted"
        )

    def sum_up(self, findings: Findings) -> None:
        """Say how far coordinates lie from the roads, which shows a shifted map datum."""
        network = self._network
        points = np.concatenate(self._samples)
        if not len(points) or isinstance(network, StandIn):
            return
        points = points[:: 1 + len(points) // _SAMPLE]
        tails = network.positions[network.sources]
        heads = network.positions[network.targets]
        roads = shapely.multilinestrings(np.stack([tails, heads], axis=1))
        to_road = np.median(shapely.distance(roads, shapely.points(points)))
        to_node = np.median(self._tree.query(points)[0])
        text = f"places lie typically {to_road:.0f} m from a road, and {to_node:.0f} m from a node"
        cure = (
            "Check that the trips and the network have the same datum (China's maps use GCJ-02, "
            "which is shifted against WGS 84), and that no streets are missing."
        )
        if to_road > _FAR_FROM_A_ROAD or to_node > _FAR_FROM_A_NODE:
            findings.warnings.append(f"{text}. {cure}")
        else:
            findings.notes.append(text)

    def _add_zone(self, nodes: Indices) -> int:
        if not len(nodes):
            return Drop.OFF_THE_NETWORK
        self._nodes_of_zones.append(nodes)
        return self._network.n_nodes + len(self._nodes_of_zones) - 1

    def _from_coordinates(
        self, axes: list[pa.Array], where: str, *, in_any_order: bool = False
    ) -> Indices:
        degrees = self._network.geographic
        crs = self._network.crs
        points = np.column_stack([column_numbers(axis, where, degrees=degrees) for axis in axes])
        known = (np.abs(points) < 1e12).all(axis=1)
        if degrees:
            known &= points.any(axis=1)  # meters record 0, 0 when they have no fix
        step = 1 + len(points) // _SAMPLE
        points = points[known]
        readings = [points, points[:, ::-1]] if in_any_order else [points]
        if crs in UNITS["length"]:  # as the network's own file has them
            readings.append(points * UNITS["length"][crs].size)
        elif crs and (np.abs(points) > 180).sum() > len(points):
            readings.append(np.nan_to_num(project(points, crs, where), posinf=0, neginf=0))
        points = max(readings, key=lambda reading: (self._snap(reading[::step]) >= 0).sum())
        nodes = self._snap(points)
        self._samples.append(self._network.to_metres(points[nodes >= 0][::step]))
        if degrees:
            far = np.flatnonzero(nodes < 0)
            nodes[far[self._snap(points[far, ::-1]) >= 0]] = Drop.LATITUDE_AND_LONGITUDE_SWAPPED
        places = np.full(len(axes[0]), Drop.MISSING_LOCATION, dtype=np.int32)
        places[known] = nodes
        return places

    def _snap(self, points: Floats) -> Indices:
        offsets = self._network.to_metres(points)
        metres, nodes = self._tree.query(offsets, distance_upper_bound=self._reach)
        places = np.where(np.isfinite(metres), nodes, Drop.OFF_THE_NETWORK).astype(np.int32)
        if self._centroids.n:
            metres, discs = self._centroids.query(offsets, distance_upper_bound=CELL)
            at_centroid = np.isfinite(metres)
            places[at_centroid] = self._network.n_nodes + discs[at_centroid]
        return places


def point_axes(column: pa.Array, end: str) -> list[pa.Array]:
    """The two numbers of each cell. Of a trace, those of its first point or its last."""
    pattern = _PAIR if end == "pickup" else _PAIR + r"\D*$"
    axes: list[pa.Array] = pc.extract_regex(column.cast(pa.string()), pattern).flatten()
    return axes


def with_any_case(places: _Places) -> _Places:
    return {str(id_).casefold(): at for id_, at in places.items()} | places


def look_up(column: pa.Array, places: _Places, unknown: Drop) -> Indices:
    def place(cell: object) -> int:
        id_ = to_id(cell)
        otherwise = Drop.MISSING_LOCATION if is_blank(cell) else unknown
        return places.get(id_, places.get(str(id_).casefold(), otherwise))

    return map_distinct(column, lambda cells: [place(cell) for cell in cells]).astype(np.int32)
