"""Zones: their outlines, and which nodes of a network each is made of."""

import functools
import re
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import shapely.geometry
from numpy.typing import NDArray
from scipy.spatial import KDTree

from fairride_gym._util.arrays import Indices
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.stand_in import StandIn
from fairride_gym.errors import InputError
from fairride_gym.io.features import open_features
from fairride_gym.io.findings import Findings, setting
from fairride_gym.io.projections import to_degrees
from fairride_gym.io.tabular.cells import is_blank, to_id
from fairride_gym.io.tabular.names import listing, squash
from fairride_gym.io.trips.sources import ReadOptions

_ID_NAMES = ["locationid?", "(taxi)?zone(id|number|code)|taz(id)?", "areanum(be|ber|1)?"]
_ID_NAMES += [r"geoid\d*"]
_VAGUE_ID_NAMES = ["id", "zone", "featureid", "name", "objectid"]
_PROBES_ACROSS = 20


def read_outlines(
    options: ReadOptions, network: RoadNetwork | None, some_ids: Collection[str], findings: Findings
) -> tuple[list[int | str], NDArray[Any], str]:
    """The zones' ids in order, their outlines, and the ids' field.

    The outlines are in the network's coordinates, or in degrees if there is no network.
    `some_ids` are the trips', in lower case, and show which field they mean.
    """
    path = options.zones
    assert path is not None
    shapes, crs, id_field = _read_shapes(path, options.columns.get("zone_id"), some_ids, findings)
    ids = sorted(shapes, key=lambda id_: (isinstance(id_, str), id_))
    outlines = np.array([shapes[id_] for id_ in ids])
    if network is None or network.geographic:
        project = functools.partial(to_degrees, crs=crs or "EPSG:4326", where=str(path))
        outlines = shapely.transform(outlines, project)
    elif crs:
        raise InputError(
            f"{network.name} has no known projection, so {path} cannot be laid over it. "
            "Give its nodes a longitude and latitude, or name its projection in crs.info."
        )
    return ids, outlines, id_field


def read_zones(
    network: RoadNetwork, options: ReadOptions, some_ids: Collection[str], findings: Findings
) -> dict[int | str, Indices]:
    """The nodes of each zone, by its id and in order. A zone off the network has none."""
    ids, outlines, id_field = read_outlines(options, network, some_ids, findings)
    nodes_of = _nodes_for if isinstance(network, StandIn) else _nodes_of
    tree = KDTree(network.positions)
    nodes = [
        nodes_of(outline, tree, options.max_snap_distance)
        for outline in shapely.transform(outlines, network.to_metres)
    ]
    if not any(map(len, nodes)):
        swapped = shapely.intersects_xy(outlines[:, None], *network.coordinates[::20].T[::-1]).any()
        advice = "Latitude and longitude are swapped in one of them: swap them back."
        raise InputError(
            f"No zone of {options.zones} is near the network {network.name}. "
            + (advice if swapped else "Check that both are of the same city.")
        )
    findings.notes.append(
        f"{sum(len(each) > 0 for each in nodes)} of {len(ids)} zones are on the network; their "
        f"ids are the field {id_field!r}"
    )
    return dict(zip(ids, nodes, strict=True))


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


def _nodes_for(outline: shapely.Geometry, tree: KDTree, max_snap_distance: float) -> Indices:
    """On a stand-in, whose nodes were made for the zones that have trips, however few."""
    shapely.prepare(outline)
    inside = np.flatnonzero(shapely.intersects_xy(outline, *tree.data.T))
    if len(inside) == 0:
        metres = shapely.distance(outline, shapely.points(tree.data))
        inside = np.flatnonzero(metres <= max_snap_distance)
        inside = inside[np.argsort(metres[inside], kind="stable")[:1]]
    return inside.astype(np.int32)


def _read_shapes(
    path: Path, id_field: str | None, some_ids: Collection[str], findings: Findings
) -> tuple[dict[int | str, shapely.Geometry], str | None, str]:
    """Each zone's shape by its id, the projection if the file names one, and the id's field."""
    with open_features(path, "zones", "zone|taz|area|district") as (features, crs):
        areas = [
            (properties, shapely.make_valid(shapely.force_2d(shapely.geometry.shape(geometry))))
            for properties, geometry in features
            if geometry and geometry["type"] in ("Polygon", "MultiPolygon", "GeometryCollection")
        ]
    if not areas:
        raise InputError(f"{path} holds no polygons. Give the zones' outlines.")

    field = _id_field([fields for fields, _ in areas], id_field, some_ids, path, findings)
    parts = defaultdict(list)  # TLC's file has several shapes for some ids
    for properties, shape in areas:
        if not is_blank(properties.get(field)) and not shape.is_empty:
            parts[to_id(properties[field])].append(shape)
    if not parts:
        raise InputError(f'{path}: {field!r} is empty. Choose with columns={{"zone_id": "..."}}.')
    return {id_: shapely.union_all(shapes) for id_, shapes in parts.items()}, crs, field


def _id_field(
    rows: list[dict[str, Any]],
    wanted: str | None,
    some_ids: Collection[str],
    path: Path,
    findings: Findings,
) -> str:
    """The field with the likeliest name, among those that hold the trips' ids."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    patterns = _ID_NAMES + _VAGUE_ID_NAMES if wanted is None else [re.escape(squash(wanted))]
    likely = [name for each in patterns for name in names if re.fullmatch(each, squash(name))]
    if not likely:
        raise InputError(
            f"{path} has no {repr(wanted) if wanted else 'zone id'} field among {listing(names)}. "
            'Name it with the setting columns={"zone_id": "..."}.'
        )
    ids = {name: [str(to_id(row.get(name))).casefold() for row in rows] for name in likely}
    n_known = {name: len({*ids[name]}.intersection(some_ids)) for name in likely}
    best, *others = [name for name in likely if 2 * n_known[name] >= max(n_known.values())]
    rivals = [name for name in others if n_known[name] and ids[name] != ids[best]]
    if rivals and squash(best) in _VAGUE_ID_NAMES:
        findings.warnings.append(
            f"{path}: the zones' ids are taken from {best!r}, but {listing(rivals)} fits the trips "
            f"too. Confirm or change it with the setting {setting('columns', zone_id=best)}."
        )
    return best
