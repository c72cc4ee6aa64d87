"""Zones' outlines, from a shapefile or from GeoJSON."""

import io
import json
import struct
import warnings
import zipfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import shapefile
import shapely
import shapely.geometry

from fairride_gym.errors import InputError
from fairride_gym.io import files
from fairride_gym.io.tabular.cells import is_blank, to_id
from fairride_gym.io.tabular.names import listing, recognise, squash

Feature = tuple[dict[str, Any], Any]  # properties, and a geometry as GeoJSON has it

_EXPECTED = "a zipped shapefile or GeoJSON"
_LARGEST_PART = 500_000_000  # bytes; a small archive can claim far more than memory holds
_ID_NAMES = ["locationid?", "(taxi)?zone(id|number|code)|taz(id)?", "areanum(be|ber|1)?"]
_ID_NAMES += [r"geoid\d*", "id", "zone", "featureid", "name", "objectid"]


def read_zone_shapes(
    path: Path, id_field: str | None
) -> tuple[dict[int | str, shapely.Geometry], str | None, str]:
    """Each zone's shape by its id, the projection if the file names one, and the id's field."""
    try:
        is_shapefile = path.suffix.lower() == ".shp" or _is_zipped_shapefile(path)
        features, crs = _read_shapefile(path) if is_shapefile else _read_geojson(path)
        areas = [
            (properties, shapely.make_valid(shapely.force_2d(shapely.geometry.shape(geometry))))
            for properties, geometry in features
            if geometry and geometry["type"] in ("Polygon", "MultiPolygon", "GeometryCollection")
        ]
    except InputError:
        raise
    except (
        *(ValueError, LookupError, TypeError, AttributeError, RecursionError, struct.error),
        *(shapefile.ShapefileException, shapely.errors.ShapelyError),
    ) as error:
        raise files.cut_off(path, "a zone file that is ") from error
    if not areas:
        raise InputError(f"{path} holds no polygons. Give the zones' outlines as {_EXPECTED}.")

    field = _id_field(list(dict.fromkeys(n for fields, _ in areas for n in fields)), id_field, path)
    parts = defaultdict(list)  # TLC's file has several shapes for some ids
    for properties, shape in areas:
        if not is_blank(properties.get(field)) and not shape.is_empty:
            parts[to_id(properties[field])].append(shape)
    if not parts:
        raise InputError(f'{path}: {field!r} is empty. Choose with columns={{"zone_id": "..."}}.')
    return {id_: shapely.union_all(shapes) for id_, shapes in parts.items()}, crs, field


def _id_field(names: list[str], wanted: str | None, path: Path) -> str:
    if wanted is None:
        fits = [names[at] for at in recognise(names, {"id": _ID_NAMES}).get("id", [])]
    else:
        fits = [name for name in names if squash(name) == squash(wanted)]
    if not fits:
        raise InputError(
            f"{path} has no {repr(wanted) if wanted else 'zone id'} field among {listing(names)}. "
            'Name it with the setting columns={"zone_id": "..."}.'
        )
    return fits[0]


def _is_zipped_shapefile(path: Path) -> bool:
    if not files.first_bytes(path).startswith(b"PK\x03\x04"):
        return False
    with files.reading(path), zipfile.ZipFile(path) as archive:
        return any(name.lower().endswith(".shp") for name in files.archive_members(archive))


def _read_shapefile(path: Path) -> tuple[list[Feature], str | None]:
    with files.reading(path):
        if path.suffix.lower() == ".shp":
            parts = {part.suffix.lower(): part.read_bytes() for part in files.with_sidecars(path)}
        else:
            parts = _unzip_shapefile(path)
    if ".dbf" not in parts:
        raise InputError(f"{path} comes without its .dbf file, which has the zone ids. Add it.")
    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore"
        )  # pyshp skips damage with a warning; the strict zip does not
        reader = shapefile.Reader(
            shp=io.BytesIO(parts[".shp"]),
            dbf=io.BytesIO(parts[".dbf"]),
            encodingErrors=files.WINDOWS_FALLBACK,
        )
        records = (reader.record(at) for at in range(reader.numRecords))  # None if deleted
        features = [
            (record.as_dict(), shape.__geo_interface__)
            for record, shape in zip(records, reader.iterShapes(), strict=True)
            if record and shape.points
        ]
    return features, parts.get(".prj", b"").decode("utf-8-sig", "replace") or None


def _unzip_shapefile(path: Path) -> dict[str, bytes]:
    with zipfile.ZipFile(path) as archive:
        members = {name.lower(): name for name in files.archive_members(archive)}
        stems = [name.removesuffix(".shp") for name in members if name.endswith(".shp")]
        if len(stems) > 1:
            raise InputError(f"{path} holds {len(stems)} shapefiles. Unpack it and give one .shp.")
        parts = {}
        for suffix in files.SHAPEFILE_SUFFIXES:
            if name := members.get(stems[0] + suffix):
                if archive.getinfo(name).file_size > _LARGEST_PART:
                    raise InputError(f"{path} unpacks to over 500 MB. Simplify the shapes.")
                with files.open_member(archive, name) as member:
                    parts[suffix] = member.read()
    return parts


def _read_geojson(path: Path) -> tuple[list[Feature], str | None]:
    with files.open_text(path, _EXPECTED) as file:
        text = file.read(_LARGEST_PART)
    if not text.lstrip().startswith("{") or not ('"Feature' in text or '"features"' in text):
        raise InputError(f"{path} holds no shapes of zones. Give {_EXPECTED}.")
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path} is cut off or no valid JSON at line {error.lineno}. Export it again."
        ) from error
    features = []
    for feature in document.get("features", [document]):
        own_id = {"feature id": feature["id"]} if "id" in feature else {}
        features.append(((feature.get("properties") or {}) | own_id, feature.get("geometry")))
    crs = (document.get("crs") or {}).get("properties", {}).get("name")
    return features, crs and str(crs)
