"""The edges that trips drive over, if they take the quickest way."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from fairride_gym._util.arrays import Floats
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.recorded import Trips

_MOST_DRAWS = 1000  # of pairs of nodes, for a pair of zones
_DRAWS_IN_ALL = 100_000
_CELLS_AT_ONCE = 2_000_000


class Router:
    """Routes each distinct pair of places once. Between zones, it averages pairs of their nodes.

    Attributes:
        pair: (trips,) each trip's row in `usage`.
    """

    def __init__(self, network: RoadNetwork, trips: Trips) -> None:
        self._network = network
        both_ends = np.column_stack([trips.origin, trips.destination])
        pairs, pair = np.unique(both_ends, axis=0, return_inverse=True)
        self.pair = pair.ravel()  # NumPy 2.0.0 gives it a second axis
        has_zone = pairs.max(axis=1) >= network.n_nodes
        need = has_zone * np.sqrt(np.bincount(self.pair))  # the fit leans on the busy pairs
        n_draws = np.clip(_DRAWS_IN_ALL * need // max(need.sum(), 1), 1, _MOST_DRAWS).astype(int)
        owner = np.repeat(np.arange(len(pairs)), n_draws)
        rng = np.random.default_rng(0)
        self._origins, self._destinations = (end[owner] for end in pairs.T)
        for places in (self._origins, self._destinations):
            zones = places[is_zone := places >= network.n_nodes] - network.n_nodes
            drawn = rng.integers(trips.zone_start[zones], trips.zone_start[zones + 1])
            places[is_zone] = trips.zone_nodes[drawn]
        self._means = csr_array((1 / n_draws[owner], (owner, np.arange(len(owner)))))

    def seconds(self, edge_seconds: Floats) -> Floats:
        """(trips,) the shortest travel times."""
        seconds: Floats = (self.usage(edge_seconds) @ edge_seconds)[self.pair]
        return seconds

    def usage(self, edge_seconds: Floats) -> csr_array:
        """(pairs, edges) the share of a pair's routes that lead over an edge."""
        network = self._network
        n_nodes = self._network.n_nodes
        graph = csr_array((edge_seconds, (network.sources, network.targets)), shape=(n_nodes,) * 2)
        edge_keys = network.sources.astype(np.int64) * n_nodes + network.targets  # sorted
        origins, row = np.unique(self._origins, return_inverse=True)
        step = max(_CELLS_AT_ONCE // n_nodes, 1)
        routes = []
        edges = []
        for first in range(0, len(origins), step):
            starts = origins[first : first + step]
            _, before = csgraph.dijkstra(graph, indices=starts, return_predecessors=True)
            draws = np.flatnonzero((row >= first) & (row < first + step))
            node = self._destinations[draws]
            while len(draws):  # all routes step back together, until each is at its origin
                previous = before[row[draws] - first, node]
                going = previous >= 0
                draws = draws[going]
                node = node[going]
                previous = previous[going]
                keys = previous.astype(np.int64) * n_nodes + node
                routes.append(draws.astype(np.int32))
                edges.append(np.searchsorted(edge_keys, keys).astype(np.int32))
                node = previous
        cells = np.concatenate(routes), np.concatenate(edges)
        shape = (len(self._origins), len(edge_keys))
        return csr_array(self._means @ csr_array((np.ones(len(cells[0])), cells), shape=shape))
