"""Shapes with their properties, from GeoJSON, a shapefile or a GeoPackage: zones, or streets."""

import io
import json
import re
import struct
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fairride_gym.errors import InputError, import_extra
from fairride_gym.io import files
from fairride_gym.io.tabular.names import listing

Feature = tuple[dict[str, Any], Any]  # properties, and a geometry as GeoJSON has it

_FORMS = "GeoJSON, a shapefile (zipped or not) or a GeoPackage"


@contextmanager
def open_features(path: Path, what: str, layers: str) -> Iterator[tuple[list[Feature], str | None]]:
    """The features, and the projection if the file names one. Bad shapes fail within the block.

    Of several layers, the one is read whose name the pattern `layers` finds.
    """
    import shapefile
    import shapely

    damage = (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError)
    of_libraries = (struct.error, shapefile.ShapefileException, shapely.errors.ShapelyError)
    with files.reading(path, "", *damage, *of_libraries):
        if (kind := files.kind_of(path)) == "geopackage":
            yield _read_geopackage(path, layers)
        elif kind == "shapefile":
            yield _read_shapefile(path, layers)
        else:
            yield _read_geojson(path, what)


def _choose_layer(path: Path, names: list[str], pattern: str) -> str:
    fits = [name for name in names if re.search(pattern, name.lower())] if names[1:] else names
    if len(fits) != 1:
        raise InputError(
            f"{path} holds {len(names)} layers ({listing(names)}). Save the right one as a file of "
            "its own, in QGIS or with ogr2ogr."
        )
    return fits[0]


def _read_geopackage(path: Path, layers: str) -> tuple[list[Feature], str | None]:
    import shapely

    pyogrio = import_extra("pyogrio", extra="geo", purpose="Reading a GeoPackage")
    with files.reading(path, "a GeoPackage", RuntimeError):
        kinds = {name: kind for name, kind in pyogrio.list_layers(path) if kind}
        points = [name for name, kind in kinds.items() if "Point" in kind]  # they may be barriers
        chosen = _choose_layer(path, [name for name in kinds if name not in points], layers)
        read = [pyogrio.raw.read_arrow(path, layer=name) for name in (chosen, *points)]
    features = []
    for facts, table in read:
        for row in files.progress(table.to_pylist(), path.name):
            shape = shapely.from_wkb(row.pop(facts["geometry_name"]))
            features.append((row, shape and shape.__geo_interface__))
    return features, read[0][0]["crs"]


def _read_shapefile(path: Path, layers: str) -> tuple[list[Feature], str | None]:
    import shapefile

    if path.suffix.lower() == ".shp":
        parts = {part.suffix.lower(): part.read_bytes() for part in files.with_sidecars(path)}
    else:
        parts = _unzip_shapefile(path, layers)
    if ".dbf" not in parts:
        raise InputError(f"{path} comes without its .dbf file, which has the properties. Add it.")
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


def _unzip_shapefile(path: Path, layers: str) -> dict[str, bytes]:
    with zipfile.ZipFile(path) as archive:
        members = {name.lower(): name for name in files.archive_members(archive)}
        stems = [name.removesuffix(".shp") for name in members if name.endswith(".shp")]
        stem, parts = _choose_layer(path, stems, layers), {}
        for suffix in files.SHAPEFILE_SUFFIXES:
            if name := members.get(stem + suffix):
                files.refuse_oversized(path, archive.getinfo(name).file_size, "Export less.")
                with files.open_member(archive, name) as member:
                    parts[suffix] = member.read()
    return parts


def _read_geojson(path: Path, what: str) -> tuple[list[Feature], str | None]:
    with files.open_text(path, _FORMS) as file:
        text = file.read()
    if not text.lstrip().startswith("{") or not ('"Feature' in text or '"features"' in text):
        raise InputError(f"{path} holds no shapes of {what}. Give {_FORMS}.")
    document = json.loads(text)
    features = []
    for feature in document.get("features", [document]):
        own_id = {"feature id": feature["id"]} if "id" in feature else {}
        features.append(((feature.get("properties") or {}) | own_id, feature.get("geometry")))
    crs = (document.get("crs") or {}).get("properties", {}).get("name")
    return features, crs and str(crs)
