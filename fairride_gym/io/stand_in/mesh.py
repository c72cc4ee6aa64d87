"""Nodes that follow the density of a cloud of trips' ends, and the edges between them."""

import numpy as np
from scipy.spatial import Delaunay, KDTree

from fairride_gym._util.arrays import Floats, Positions
from fairride_gym.io.stand_in.spread import Cloud, cell_keys, even_pairs

N_NODES = 2_000  # where the trips are dense
_MOST_OUTLYING = 6_000  # further nodes, for the ends that those leave too far away
_TOO_FAR = 400  # metres from an end to its node
_ROUNDS = 8  # of k-means
_LONG_EDGE = 1_000  # metres


def place_nodes(cloud: Cloud) -> Floats:
    """(nodes, 2) metres, by weighted k-means."""
    points, weights = cloud
    priority = even_pairs(len(points))[:, 0] / weights
    nodes = _nudged(points[np.sort(priority.argsort(kind="stable")[:N_NODES])])
    for _ in range(_ROUNDS):
        nodes = _nudged(_means(cloud, KDTree(nodes).query(points)[1]).points)

    is_far = KDTree(nodes).query(points)[0] > _TOO_FAR
    outlying = _means(Cloud(points[is_far], weights[is_far]), cell_keys(points[is_far], _TOO_FAR))
    busiest = (-outlying.weights).argsort(kind="stable")[:_MOST_OUTLYING]
    return _nudged(np.concatenate([nodes, outlying.points[busiest]]))


def join_nodes(nodes: Floats) -> Positions:
    """(edges, 2) Delaunay's edges that are short, or that pass no other node. They join all."""
    # A frame far outside, so that two nodes, or nodes on a line, have triangles too.
    frame = 10 * (np.abs(nodes).max() + 1) * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1.1]])
    corners = np.sort(Delaunay(np.concatenate([nodes, frame])).simplices, axis=1)
    edges = np.unique(corners[:, [0, 1, 0, 2, 1, 2]].reshape(-1, 2), axis=0)
    edges = edges[edges[:, 1] < len(nodes)]
    tails = nodes[edges[:, 0]]
    heads = nodes[edges[:, 1]]
    metres = np.linalg.norm(heads - tails, axis=1)
    # Gabriel's test: no other node lies in the circle that has the edge as its diameter.
    is_clear = KDTree(nodes).query((tails + heads) / 2)[0] > metres / 2 - 1e-6
    kept: Positions = edges[(metres < _LONG_EDGE) | is_clear].astype(np.intp)
    return kept


def _means(cloud: Cloud, groups: Positions) -> Cloud:
    _, group = np.unique(groups, return_inverse=True)
    weights = np.bincount(group, cloud.weights).astype(np.float64)
    sums = [np.bincount(group, cloud.weights * axis) for axis in cloud.points.T]
    return Cloud(np.column_stack(sums) / weights[:, None], weights)


def _nudged(nodes: Floats) -> Floats:
    """Each is moved by under a metre, so that no library has a tie to break in its own way."""
    # Squared, since evenly stepped offsets would keep some nodes of a grid on one circle.
    offsets = even_pairs(len(nodes))
    return np.rint(nodes) + offsets * offsets - 0.5
