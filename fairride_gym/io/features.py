"""Shapes with their properties, from GeoJSON or a shapefile: the outlines of zones, or streets."""

import io
import json
import struct
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fairride_gym.errors import InputError
from fairride_gym.io import files

Feature = tuple[dict[str, Any], Any]  # properties, and a geometry as GeoJSON has it

_LARGEST_PART = 500_000_000  # bytes; a small archive can claim far more than memory holds


@contextmanager
def open_features(path: Path, expected: str) -> Iterator[tuple[list[Feature], str | None]]:
    """The features, and the projection if the file names one. Bad shapes fail within the block."""
    import shapefile
    import shapely

    try:
        is_shapefile = path.suffix.lower() == ".shp" or _is_zipped_shapefile(path)
        yield _read_shapefile(path) if is_shapefile else _read_geojson(path, expected)
    except InputError:
        raise
    except (
        *(ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError),
        *(struct.error, shapefile.ShapefileException, shapely.errors.ShapelyError),
    ) as error:
        raise files.cut_off(path) from error


def _is_zipped_shapefile(path: Path) -> bool:
    if not files.first_bytes(path).startswith(b"PK\x03\x04"):
        return False
    with files.reading(path), zipfile.ZipFile(path) as archive:
        return any(name.lower().endswith(".shp") for name in files.archive_members(archive))


def _read_shapefile(path: Path) -> tuple[list[Feature], str | None]:
    import shapefile

    with files.reading(path):
        if path.suffix.lower() == ".shp":
            parts = {part.suffix.lower(): part.read_bytes() for part in files.with_sidecars(path)}
        else:
            parts = _unzip_shapefile(path)
    if ".dbf" not in parts:
        raise InputError(f"{path} comes without its .dbf file, which has the zone ids. Add it.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pyshp only warns of damage, which the strict zip refuses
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


def _read_geojson(path: Path, expected: str) -> tuple[list[Feature], str | None]:
    with files.open_text(path, expected) as file:
        text = file.read(_LARGEST_PART)
    if not text.lstrip().startswith("{") or not ('"Feature' in text or '"features"' in text):
        raise InputError(f"{path} holds no shapes. Give {expected}.")
    document = json.loads(text)
    features = []
    for feature in document.get("features", [document]):
        own_id = {"feature id": feature["id"]} if "id" in feature else {}
        features.append(((feature.get("properties") or {}) | own_id, feature.get("geometry")))
    crs = (document.get("crs") or {}).get("properties", {}).get("name")
    return features, crs and str(crs)
