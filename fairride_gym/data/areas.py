"""A city's nodes grouped into compact areas, the same at every call and on every machine."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairride_gym._util.arrays import Floats, Indices
from fairride_gym.data.network import RoadNetwork
from fairride_gym.errors import InputError

_ROUNDS = 20


@dataclass(frozen=True, eq=False)
class Areas:
    """A partition of a network's nodes. The arrays are read-only.

    Attributes:
        of_node: (nodes,) each node's area, by node number.
        centre_nodes: (areas,) the id of the node in the middle of each.
        centres: (areas, 2) that node's position, in whole metres east and north.
        neighbours: (pairs, 2) the areas that a road joins, each pair in both orders.
        seconds_from_centres: (nodes, areas) to each node from each centre, without traffic.
    """

    of_node: Indices
    centre_nodes: NDArray[Any]
    centres: Floats
    neighbours: NDArray[np.int64]
    seconds_from_centres: NDArray[np.float32] = field(repr=False)

    @staticmethod
    def of(network: RoadNetwork, count: int) -> "Areas":
        """`count` areas, or one for each distinct position if that is fewer."""
        if not isinstance(count, int | np.integer) or count < 1:
            raise InputError(f"The number of areas must be 1 or more, not {count!r}.")
        return split_into_areas(network, count)

    def __len__(self) -> int:
        return len(self.centre_nodes)


_known: dict[tuple[str, int], Areas] = {}


def split_into_areas(network: RoadNetwork, count: int) -> Areas:
    """`count` areas by k-means on position, or one for each distinct position if that is fewer."""
    if (network.key, count) not in _known:
        _known[network.key, count] = _split(network, count)
    return _known[network.key, count]


def _split(network: RoadNetwork, count: int) -> Areas:
    from scipy.cluster import vq  # takes long to import

    points = np.rint(network.positions)  # whole metres, so that sums and distances are exact
    distinct = np.sort(np.unique(points, axis=0, return_index=True)[1])
    count = min(count, len(distinct))
    # Nodes are numbered along the city, so evenly spaced numbers start the means all over it.
    first = distinct[(2 * np.arange(count) + 1) * len(distinct) // (2 * count)]
    with warnings.catch_warnings(action="ignore"):  # a mean with no nodes stays where it is
        means, _ = vq.kmeans2(points, points[first], _ROUNDS, minit="matrix")
    centre_nodes = np.sort(distinct[_nearest_unused(points[distinct], np.rint(means))])
    of_node = vq.vq(points, points[centre_nodes])[0].astype(np.int32)

    joined = np.column_stack([of_node[network.sources], of_node[network.targets]])
    joined = joined[joined[:, 0] != joined[:, 1]].astype(np.int64)
    neighbours = np.unique(np.concatenate([joined, joined[:, ::-1]]), axis=0)
    times = network.travel_times
    seconds = times.to_from.take(centre_nodes, axis=1) * np.float32(times.tick)
    areas = Areas(
        of_node, network.node_ids[centre_nodes], points[centre_nodes], neighbours, seconds
    )
    for array in vars(areas).values():
        array.flags.writeable = False
    return areas


def _nearest_unused(points: Floats, means: Floats) -> list[int]:
    """A different point for each mean, so that no area is empty."""
    chosen: list[int] = []
    for mean in means:
        distance = ((points - mean) ** 2).sum(axis=1)
        distance[chosen] = np.inf
        chosen.append(int(distance.argmin()))
    return chosen
