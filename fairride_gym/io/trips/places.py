"""From the cells that give a trip's end to a place on the network, or a reason to drop it."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from scipy.spatial import KDTree

from fairride_gym._util.arrays import Floats, Indices
from fairride_gym.data.network import RoadNetwork
from fairride_gym.io.findings import Findings
from fairride_gym.io.projections import project
from fairride_gym.io.roads.units import UNITS
from fairride_gym.io.tabular.cells import column_numbers, is_blank, map_distinct, to_id
from fairride_gym.io.trips.report import Drop

_Places = dict[int | str, int]

_PAIR = r"(?P<x>-?\d+\.?\d*)[\pZ\s,;]+(?P<y>-?\d+\.?\d*)"
_SAMPLE = 300  # points
_FAR_FROM_A_ROAD, _FAR_FROM_A_NODE = 40, 150  # metres, for the median place


class PlaceFinder:
    """Numbers places as `Trips` does: the nodes, then the zones that are on the network."""

    def __init__(
        self, network: RoadNetwork, zones: Mapping[int | str, Indices], max_snap_distance: float
    ) -> None:
        self._network, self._tree = network, KDTree(network.positions)
        self._samples = [np.zeros((0, 2))]  # of the points that were placed, in metres
        self._reach = max_snap_distance + 1e-6  # the tree's bound is exclusive
        self._nodes: _Places = {to_id(id_): at for at, id_ in enumerate(network.node_ids.tolist())}
        self._nodes |= {to_id(i): Drop.OFF_THE_NETWORK for i in network.dropped_node_ids.tolist()}

        served = {id_: nodes for id_, nodes in zones.items() if len(nodes)}
        self._zones: _Places = dict.fromkeys(zones, Drop.OFF_THE_NETWORK)
        self._zones |= {id_: network.n_nodes + at for at, id_ in enumerate(served)}
        self._zones = {str(id_).casefold(): at for id_, at in self._zones.items()} | self._zones
        self.zone_start = np.cumsum([0, *map(len, served.values())]).astype(np.int32)
        self.zone_nodes = np.concatenate([np.zeros(0, np.int32), *served.values()])

    def find(self, cells: Mapping[str, pa.Array], end: str, where: str) -> Indices:
        """Each row's place at one end, or a `Drop`."""
        if f"{end}_node" in cells:
            return _look_up(cells[f"{end}_node"], self._nodes, Drop.UNKNOWN_NODE)
        if f"{end}_point" in cells:  # of a trace, the first point or the last
            pattern = _PAIR if end == "pickup" else _PAIR + r"\D*$"
            axes = pc.extract_regex(cells[f"{end}_point"].cast(pa.string()), pattern).flatten()
            return self._from_coordinates(axes, where, in_any_order=self._network.geographic)
        axes = [cells[role] for role in (f"{end}_longitude", f"{end}_latitude") if role in cells]
        if f"{end}_zone" not in cells:
            return self._from_coordinates(axes, where)
        places = _look_up(cells[f"{end}_zone"], self._zones, Drop.UNKNOWN_ZONE)
        if axes:
            is_far = self._from_coordinates(axes, where) == Drop.OFF_THE_NETWORK
            places[is_far] = Drop.OFF_THE_NETWORK
        return places

    def report_distance(self, findings: Findings) -> None:
        """Say how far coordinates lie from the roads, which shows a shifted map datum."""
        if not len(points := np.concatenate(self._samples)):
            return
        network, points = self._network, points[:: 1 + len(points) // _SAMPLE]
        tails, heads = network.positions[network.sources], network.positions[network.targets]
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

    def _from_coordinates(
        self, axes: list[pa.Array], where: str, *, in_any_order: bool = False
    ) -> Indices:
        degrees, crs = self._network.geographic, self._network.crs
        points = np.column_stack([column_numbers(axis, where, degrees=degrees) for axis in axes])
        known = (np.abs(points) < 1e12).all(axis=1)
        if degrees:
            known &= points.any(axis=1)  # meters record 0, 0 when they have no fix
        points, step = points[known], 1 + len(points) // _SAMPLE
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
        return np.where(np.isfinite(metres), nodes, Drop.OFF_THE_NETWORK).astype(np.int32)


def _look_up(column: pa.Array, places: _Places, unknown: Drop) -> Indices:
    def place(cell: object) -> int:
        id_ = to_id(cell)
        otherwise = Drop.MISSING_LOCATION if is_blank(cell) else unknown
        return places.get(id_, places.get(str(id_).casefold(), otherwise))

    return map_distinct(column, lambda cells: [place(cell) for cell in cells]).astype(np.int32)
