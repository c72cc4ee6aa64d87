"""A road network: nodes, one-way edges and their travel times."""

import functools
import hashlib
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csgraph, csr_array

from fairride_gym._util.arrays import Floats, Indices
from fairride_gym.data.travel_times import TravelTimes, choose_tick, open_travel_times
from fairride_gym.errors import MAX_NODES, InputError, check_limit

_METRES_PER_DEGREE = 111_195.0
_DENSE_IDS = 200_000  # below this, ids are looked up in an array and not searched for
_LABELS = ("name", "crs")  # which may be assigned again, since no episode depends on them


class UnconnectedError(InputError):
    """No two nodes of a network reach each other."""


class Hops(NamedTuple):
    """The moves that take time, by the node that they start from."""

    offsets: Indices  # (nodes + 1,) node i owns the entries offsets[i]:offsets[i + 1]
    node: Indices  # (hops,) where the move ends
    ticks: Indices  # (hops,) how long it takes

    @classmethod
    def read_only(cls, *columns: NDArray[Any]) -> Self:
        return cls(*(read_only(column.astype(np.int32)) for column in columns))


class RoadNetwork:
    """The largest strongly connected part of a directed road graph.

    Nodes are numbered from 0 along the city's long axis, so that near nodes are near in memory.
    `node_ids` leads back to the caller's ids. Of parallel edges the fastest is kept.

    A network is shared by every env and view of its city, so it is read-only.

    Args:
        node_ids: (nodes,) distinct integers or strings.
        coordinates: (nodes, 2) longitude and latitude, or metres if not `geographic`.
        sources: (edges,) the id at each edge's start.
        targets: (edges,) the id at each edge's end.
        travel_times: (edges,) seconds.
    """

    def __init__(
        self,
        node_ids: ArrayLike,
        coordinates: ArrayLike,
        sources: ArrayLike,
        targets: ArrayLike,
        travel_times: ArrayLike,
        *,
        geographic: bool = True,
        name: str = "road network",
    ) -> None:
        ids = np.asarray(node_ids)
        points = np.asarray(coordinates, dtype=np.float64)
        seconds = np.asarray(travel_times, dtype=np.float64)
        _check_graph(name, ids, points, seconds)
        tails, heads = (edge_ends(name, ids, np.asarray(end)) for end in (sources, targets))

        kept = _largest_strong_part(len(ids), tails, heads)
        if len(kept) < 2:
            raise UnconnectedError(
                f"{name}: no two nodes reach each other. Give edges in both directions."
            )
        kept = kept[np.argsort(ids[kept])]  # the order of the caller's rows must not matter

        self.name = name
        self.geographic = geographic
        self.crs: str | None = None  # the projection or unit of its file, which trips may share
        self.dropped_node_ids: NDArray[Any] = np.delete(ids, kept)
        self._centre = points[kept].mean(axis=0)
        kept = kept[_order_along_long_axis(self.to_metres(points[kept]))]
        self.node_ids: NDArray[Any] = ids[kept]
        self.coordinates: Floats = points[kept]

        number = np.full(len(ids), -1, dtype=np.int32)
        number[kept] = np.arange(len(kept))
        tails = number[tails]
        heads = number[heads]
        inside = (tails >= 0) & (heads >= 0)
        self.n_dropped_edges = int((~inside).sum())
        edges = fastest_edges(tails[inside], heads[inside], seconds[inside])
        self.sources, self.targets, self.edge_seconds = edges

    @property
    def n_nodes(self) -> int:
        return len(self.node_ids)

    @functools.cached_property
    def positions(self) -> Floats:
        """(nodes, 2) metres east and north of the centre."""
        return read_only(self.to_metres(self.coordinates))

    @property
    def edge_metres(self) -> Floats:
        """(edges,) the straight line between each edge's ends."""
        ends = self.coordinates[self.sources], self.coordinates[self.targets]
        return metres_between(*ends, geographic=self.geographic)

    def to_metres(self, coordinates: Floats) -> Floats:
        """Place points, given like the nodes' coordinates, in the frame of `positions`."""
        offsets: Floats = coordinates - self._centre
        if self.geographic:
            offsets *= _METRES_PER_DEGREE * np.array([np.cos(np.radians(self._centre[1])), 1.0])
        return offsets

    def index_of(self, node_ids: ArrayLike) -> Indices:
        """The number of each of the caller's node ids, or -1 where the network lacks it."""
        return _find(self.node_ids, np.asarray(node_ids))

    def require(self, node_ids: ArrayLike) -> Indices:
        """`index_of`, for ids that must all be in the network."""
        numbers = self.index_of(node_ids)
        for missing in np.asarray(node_ids)[numbers < 0]:
            raise InputError(f"{self.name} has no node {missing}. Use ids from its `node_ids`.")
        return numbers

    @functools.cached_property
    def key(self) -> str:
        """A digest of the content, which names whatever is cached for this network."""
        digest = hashlib.sha256(repr((self.geographic, self.node_ids.tolist())).encode())
        for array in (self.coordinates, self.sources, self.targets, self.edge_seconds):
            digest.update(array.tobytes())
        return digest.hexdigest()[:24]

    @functools.cached_property
    def travel_times(self) -> TravelTimes:
        """The all-pairs table: built at first use, then shared by every process on the machine."""
        return self.travel_times_between(np.arange(self.n_nodes, dtype=np.int32))

    def travel_times_between(self, stops: Indices) -> TravelTimes:
        """The table for these nodes alone, by way of all."""
        cure = "Set max_nodes=20000 or so, which keeps that many as stops with their true times."
        check_limit(len(stops), MAX_NODES, "nodes", cure)
        return open_travel_times(self._graph(self._edge_ticks), self._tick, stops)

    def seconds_between(self, origins: ArrayLike, destinations: ArrayLike) -> Floats:
        """Shortest travel times between nodes, given by number."""
        times = self.travel_times
        cells = np.asarray(destinations, dtype=np.intp) * self.n_nodes + np.asarray(origins)
        seconds: Floats = times.to_from.take(cells) * times.tick
        return seconds

    @functools.cached_property
    def hops(self) -> Hops:
        """The edges, with those of no length folded in so that a walk cannot circle for ever."""
        ticks = self._edge_ticks
        shape = (self.n_nodes, self.n_nodes)
        free = ticks == 0
        at_once = csr_array((free[free], (self.sources[free], self.targets[free])), shape=shape)
        first_edge = np.searchsorted(self.sources, np.arange(self.n_nodes + 1))
        owners = [self.sources]
        edges = [np.arange(len(ticks))]
        for node in np.unique(self.sources[free]):
            for twin in csgraph.breadth_first_order(at_once, node, return_predecessors=False)[1:]:
                edges.append(np.arange(first_edge[twin], first_edge[twin + 1]))
                owners.append(np.full(len(edges[-1]), node, dtype=np.int32))
        owner = np.concatenate(owners)
        edge = np.concatenate(edges)
        owner = owner[~free[edge]]
        edge = edge[~free[edge]]
        order = np.argsort(owner, kind="stable")
        offsets = np.searchsorted(owner[order], np.arange(self.n_nodes + 1))
        edge = edge[order]
        return Hops.read_only(offsets, self.targets[edge], ticks[edge])

    @functools.cached_property
    def _tick(self) -> float:
        return choose_tick(self._graph(self.edge_seconds), self.name)

    @property
    def _edge_ticks(self) -> Floats:
        # Capped, so that a closed road with a huge time still fits an integer.
        return np.minimum(np.rint(self.edge_seconds / self._tick), 2.0**20)

    def _graph(self, weights: Floats) -> csr_array:
        return csr_array((weights, (self.sources, self.targets)), shape=(self.n_nodes,) * 2)

    def __setattr__(self, name: str, value: Any) -> None:
        is_set = name in vars(self) or hasattr(RoadNetwork, name)
        if is_set and name not in _LABELS:
            raise AttributeError(
                f"A network is read-only, so its {name} cannot be replaced. Keep yours in a "
                "variable, or make a new RoadNetwork."
            )
        super().__setattr__(name, read_only(value) if isinstance(value, np.ndarray) else value)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        for name, value in attributes.items():
            vars(self)[name] = read_only(value) if isinstance(value, np.ndarray) else value

    def __getstate__(self) -> dict[str, Any]:
        rebuilt = ("travel_times", "hops", "positions")
        return {name: value for name, value in vars(self).items() if name not in rebuilt}

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __repr__(self) -> str:
        return f"<{self.name}: {self.n_nodes:,} nodes, {len(self.sources):,} edges>"


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.setflags(write=False)
    return array


def metres_between(starts: Floats, ends: Floats, *, geographic: bool) -> Floats:
    """The straight lines between (points, 2) coordinates that lie within one city."""
    east, north = (ends - starts).T
    if geographic:
        east = ((east + 180) % 360 - 180) * np.cos(np.radians((starts[:, 1] + ends[:, 1]) / 2))
    metres: Floats = np.hypot(east, north) * (_METRES_PER_DEGREE if geographic else 1)
    return metres


def _check_graph(name: str, ids: NDArray[Any], points: Floats, seconds: Floats) -> None:
    if len(ids) == 0 or len(seconds) == 0:
        raise InputError(f"{name} has no {'edges' if len(ids) else 'nodes'}. Check the source.")
    if points.shape != (len(ids), 2) or not np.isfinite(points).all():
        raise InputError(f"{name}: some nodes have no coordinates. Give two numbers for each.")
    invalid = ~(np.isfinite(seconds) & (seconds >= 0))
    if invalid.any():
        raise InputError(
            f"{name}: edge {np.argmax(invalid) + 1} has the travel time {seconds[invalid][0]}. "
            "Give every edge a finite number of seconds, 0 or more."
        )


def _find(ids: NDArray[Any], wanted: NDArray[Any]) -> Indices:
    if (ids.dtype.kind in "iuf") != (wanted.dtype.kind in "iuf"):
        ids = ids.astype(str)
        wanted = wanted.astype(str)
    if ids.dtype.kind == wanted.dtype.kind == "i" and ids.min() >= 0 and ids.max() < _DENSE_IDS:
        row_of = np.full(ids.max() + 2, -1, np.int32)  # the last entry stands for unknown ids
        row_of[ids] = np.arange(len(ids))
        rows: Indices = row_of[np.clip(wanted, -1, ids.max() + 1)]
        return rows
    order = np.argsort(ids)
    found = order[np.minimum(np.searchsorted(ids, wanted, sorter=order), len(ids) - 1)]
    return np.where(ids[found] == wanted, found, -1).astype(np.int32)


def edge_ends(name: str, ids: NDArray[Any], ends: NDArray[Any]) -> Indices:
    """The rows of `ids` that these ends of edges name."""
    distinct, counts = np.unique(ids, return_counts=True)
    if (counts > 1).any():
        raise InputError(f"{name}: node {distinct[counts > 1][0]} is listed twice. Keep one.")
    rows = _find(ids, ends)
    if (rows < 0).any():
        raise InputError(
            f"{name}: an edge names node {ends[rows < 0][0]}, which is not among the nodes. "
            "Add the node or remove the edge."
        )
    return rows


def _largest_strong_part(n_nodes: int, tails: Indices, heads: Indices) -> NDArray[np.intp]:
    graph = csr_array((np.ones(len(tails)), (tails, heads)), shape=(n_nodes, n_nodes))
    _, part = csgraph.connected_components(graph, connection="strong")
    return np.flatnonzero(part == np.bincount(part).argmax())


def _order_along_long_axis(positions: Floats) -> NDArray[np.intp]:
    (east, both), (_, north) = np.cov(positions.T)
    # Whole degrees and metres, so that the last bits of a float cannot change the order.
    angle = np.radians(np.rint(np.degrees(np.arctan2(2 * both, east - north) / 2)))
    along = positions[:, 0] * np.cos(angle) + positions[:, 1] * np.sin(angle)
    return np.argsort(np.rint(along), kind="stable")


def fastest_edges(
    tails: Indices, heads: Indices, seconds: Floats
) -> tuple[Indices, Indices, Floats]:
    """Of each set of parallel edges the fastest, and no loop."""
    order = np.lexsort((seconds, heads, tails))
    tails = tails[order]
    heads = heads[order]
    seconds = seconds[order]
    first = np.append(True, (np.diff(tails) != 0) | (np.diff(heads) != 0)) & (tails != heads)
    return tails[first], heads[first], seconds[first]
