"""How long some trips take on a network, without building its all-pairs table."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from fairride_gym._util.arrays import Floats, Indices
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.recorded import Trips

_ORIGINS_AT_ONCE = 100


def driving_seconds(network: RoadNetwork, trips: Trips, rows: Indices | slice) -> Floats:
    """The shortest times of these rows, between nodes drawn from their zones with a fixed seed."""
    rng = np.random.default_rng(0)
    origins, destinations = (
        draw_nodes(places[rows], network.n_nodes, trips.zone_start, trips.zone_nodes, rng)
        for places in (trips.origin, trips.destination)
    )
    edges = (network.edge_seconds, (network.sources, network.targets))
    graph = csr_array(edges, shape=(network.n_nodes,) * 2)
    seconds = np.empty(len(origins))
    for start in range(0, len(origins), _ORIGINS_AT_ONCE):
        part = slice(start, start + _ORIGINS_AT_ONCE)
        from_origins = csgraph.dijkstra(graph, indices=origins[part])
        seconds[part] = from_origins[np.arange(len(from_origins)), destinations[part]]
    return seconds


def draw_nodes(
    places: Indices,
    n_nodes: int,
    zone_start: Indices,
    zone_nodes: Indices,
    rng: np.random.Generator,
) -> Indices:
    """The places, with one of its nodes for each zone."""
    nodes, is_zone = places.copy(), places >= n_nodes
    zones = places[is_zone] - n_nodes
    nodes[is_zone] = zone_nodes[rng.integers(zone_start[zones], zone_start[zones + 1])]
    return nodes
