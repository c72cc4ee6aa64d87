"""A large network cut down to some of its nodes, the stops, with its own times between them."""

import dataclasses
import functools

import numpy as np
from numpy.typing import ArrayLike

from fairride_gym._util.arrays import Floats, Indices, Positions
from fairride_gym.data.network import Hops, RoadNetwork, fastest_edges
from fairride_gym.data.recorded import Trips
from fairride_gym.data.travel_times import TravelTimes

_N_HOPS = 24  # the nearest stops, among which a vehicle looks for its next one first


class CoarseNetwork(RoadNetwork):
    """Each node of `full` stands for its nearest stop. An edge joins two stops whose nodes do."""

    def __init__(self, full: RoadNetwork, n_stops: int) -> None:
        points = np.rint(full.positions)  # whole metres, so that no last bit decides a tie
        self._full = full
        self._stops = _spread_evenly(points, n_stops)
        stop_of = _nearest(points[self._stops], points, 1).astype(np.int32)
        stop_of[self._stops] = np.arange(n_stops)  # even where two share a place
        self._stop_of = stop_of
        self.name = f"{full.name} at {n_stops:,} stops"
        self.geographic = full.geographic
        self._centre = full._centre
        self.dropped_node_ids = full.dropped_node_ids
        self.n_dropped_edges = full.n_dropped_edges
        self.node_ids = full.node_ids[self._stops]
        self.coordinates = full.coordinates[self._stops]
        ends = self._stop_of[full.sources], self._stop_of[full.targets]
        self.sources, self.targets, _ = fastest_edges(*ends, full.edge_seconds)
        self.edge_seconds = self.seconds_between(self.sources, self.targets)

    def index_of(self, node_ids: ArrayLike) -> Indices:
        numbers = self._full.index_of(node_ids)
        return np.where(numbers < 0, numbers, self._stop_of[numbers])

    def at_stops(self, trips: Trips) -> Trips:
        """Trips that were matched to the full network, with their ends moved to the stops."""
        zones = self.n_nodes + np.arange(len(trips.zone_start) - 1, dtype=np.int32)
        place = np.concatenate([self._stop_of, zones])
        ends = {end: place[getattr(trips, end)] for end in ("origin", "destination", "zone_nodes")}
        return dataclasses.replace(trips, **ends)

    @functools.cached_property
    def key(self) -> str:
        return f"{self._full.key}-{self.n_nodes}"

    @functools.cached_property
    def travel_times(self) -> TravelTimes:
        return self._full.travel_times_between(self._stops)

    @functools.cached_property
    def hops(self) -> Hops:
        points = np.rint(self.positions)
        near = _nearest(points, points, min(_N_HOPS + 1, self.n_nodes))
        ticks = self.travel_times.to_from[near, np.arange(self.n_nodes)[:, None]]
        order = np.lexsort((near, ticks))  # the soonest first
        near = np.take_along_axis(near, order, 1)
        ticks = np.take_along_axis(ticks, order, 1)
        offsets = np.append(0, np.cumsum((ticks > 0).sum(axis=1)))
        return Hops.read_only(offsets, near[ticks > 0], ticks[ticks > 0])


def _nearest(among: Floats, points: Floats, count: int) -> Positions:
    from scipy.spatial import KDTree  # takes long to import

    found: Positions = KDTree(among).query(points, count)[1]
    return found


def _spread_evenly(points: Floats, count: int) -> Indices:
    """Cut the nodes into `count` compact cells of like size, and take the middle of each."""
    chosen = []
    cells = [(np.arange(len(points)), count)]
    while cells:
        nodes, share = cells.pop()
        places = points[nodes]
        if share == 1:
            offsets = len(nodes) * places - places.sum(axis=0)
            chosen.append(nodes[(offsets**2).sum(axis=1).argmin()])
        else:
            nodes = nodes[places[:, np.ptp(places, axis=0).argmax()].argsort(kind="stable")]
            cut = len(nodes) * (share // 2) // share
            cells += [(nodes[:cut], share // 2), (nodes[cut:], share - share // 2)]
    return np.sort(chosen).astype(np.int32)
