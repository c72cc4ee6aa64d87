"""Which nodes of a network each zone is made of."""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from fairride_gym._util.arrays import Indices
from fairride_gym.data.network import RoadNetwork
from fairride_gym.errors import InputError
from fairride_gym.io.projections import to_degrees
from fairride_gym.io.trips.zone_shapes import read_zone_shapes

_PROBES_ACROSS = 20


class Zones(NamedTuple):
    nodes: dict[int | str, Indices]  # by zone id, in order; empty for a zone off the network
    id_field: str


def read_zones(
    path: Path, network: RoadNetwork, id_field: str | None, max_snap_distance: float
) -> Zones:
    """Lay the zones of a file over a network."""
    shapes, crs, id_field = read_zone_shapes(path, id_field)
    ids = sorted(shapes, key=lambda id_: (isinstance(id_, str), id_))
    outlines = np.array([shapes[id_] for id_ in ids])
    if network.geographic:
        project = functools.partial(to_degrees, crs=crs or "EPSG:4326", where=str(path))
        outlines = shapely.transform(outlines, project)
    elif crs:
        raise InputError(
            f"{network.name} has no known projection, so {path} cannot be laid over it. "
            "Give its nodes a longitude and latitude, or name its projection in crs.info."
        )
    tree = KDTree(network.positions)
    nodes = [
        _nodes_of(outline, tree, max_snap_distance)
        for outline in shapely.transform(outlines, network.to_metres)
    ]
    if not any(map(len, nodes)):
        swapped = shapely.intersects_xy(outlines[:, None], *network.coordinates[::20].T[::-1]).any()
        advice = "Latitude and longitude are swapped in one of them: swap them back."
        raise InputError(
            f"No zone of {path} is near the network {network.name}. "
            + (advice if swapped else "Check that both are of the same city.")
        )
    return Zones(dict(zip(ids, nodes, strict=True)), id_field)


def _nodes_of(outline: shapely.Geometry, tree: KDTree, max_snap_distance: float) -> Indices:
    shapely.prepare(outline)
    inside = np.flatnonzero(shapely.intersects_xy(outline, *tree.data.T))
    west, south, east, north = shapely.bounds(outline)
    across = np.linspace(west, east, _PROBES_ACROSS), np.linspace(south, north, _PROBES_ACROSS)
    probes = np.stack(np.meshgrid(*across), axis=-1).reshape(-1, 2)
    centre = shapely.get_coordinates(shapely.point_on_surface(outline))
    probes = np.vstack([centre, probes[shapely.intersects_xy(outline, *probes.T)]])
    metres, nearest = tree.query(probes)
    is_near = metres <= max_snap_distance
    if len(inside) == 0 and is_near.all() and max(east - west, north - south) <= max_snap_distance:
        inside = np.unique(nearest)  # a zone so small that it falls between the nodes
    elif is_near.mean() < 0.5 and len(inside) < 0.01 * tree.n:
        inside = inside[:0]  # a bridge's far end must not collect the trips of a whole district
    return inside.astype(np.int32)
