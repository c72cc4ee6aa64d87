"""From the cells that give a trip's end to a place on the network, or a reason to drop it."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
from scipy.spatial import KDTree

from fairride_gym._util.arrays import Floats, Indices
from fairride_gym.data.network import RoadNetwork
from fairride_gym.io.tabular.cells import column_numbers, is_blank, map_distinct, to_id
from fairride_gym.io.trips.report import Drop

_Places = dict[int | str, int]


class PlaceFinder:
    """Numbers places as `Trips` does: the nodes, then the zones that are on the network."""

    def __init__(
        self, network: RoadNetwork, zones: Mapping[int | str, Indices], max_snap_distance: float
    ) -> None:
        self._network, self._tree = network, KDTree(network.positions)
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
        if f"{end}_zone" not in cells:
            return self._from_coordinates(cells, end, where)
        places = _look_up(cells[f"{end}_zone"], self._zones, Drop.UNKNOWN_ZONE)
        if f"{end}_longitude" in cells:
            is_far = self._from_coordinates(cells, end, where) == Drop.OFF_THE_NETWORK
            places[is_far] = Drop.OFF_THE_NETWORK
        return places

    def _from_coordinates(self, cells: Mapping[str, pa.Array], end: str, where: str) -> Indices:
        degrees = self._network.geographic
        axes = [cells[f"{end}_longitude"], cells[f"{end}_latitude"]]
        points = np.column_stack([column_numbers(axis, where, degrees=degrees) for axis in axes])
        known = (np.abs(points) < 1e12).all(axis=1)
        if degrees:
            known &= points.any(axis=1)  # meters record 0, 0 when they have no fix
        places = np.full(len(points), Drop.MISSING_LOCATION, dtype=np.int32)
        places[known] = self._snap(points[known])
        far = np.flatnonzero(places == Drop.OFF_THE_NETWORK)
        if degrees:
            places[far[self._snap(points[far, ::-1]) >= 0]] = Drop.LATITUDE_AND_LONGITUDE_SWAPPED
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
