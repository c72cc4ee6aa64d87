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

_HEADER_BYTES = 100  # of a .shp or .shx file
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
        features = []
        for name in (chosen, *points):
            layer = pyogrio.read_info(path, layer=name)
            # Unlike `read_arrow`, this turns curves into lines, and fails on a damaged row.
            facts, keys, shapes, columns = pyogrio.raw.read(path, layer=name, return_fids=True)
            if len(keys) < layer["features"]:
                raise files.cut_off(path, "a GeoPackage")
            names = [*facts["fields"], layer["fid_column"]]
            rows = zip(*(column.tolist() for column in (*columns, keys)), strict=True)
            for row, shape in files.progress(zip(rows, shapes, strict=True), path.name):
                geometry = shape and shapely.from_wkb(shape).__geo_interface__
                features.append((dict(zip(names, row, strict=True)), geometry))
        return features, pyogrio.read_info(path, layer=chosen)["crs"]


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
            shp=io.BytesIO(_in_order(parts[".shp"], parts.get(".shx", b""))),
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


def _in_order(shapes: bytes, index: bytes) -> bytes:
    """The shapes that the index lists, since an editor appends a changed one and leaves the old.

    pyshp refuses such an index.
    """
    if not index:
        return shapes
    records = []
    for offset, length in struct.iter_unpack(">ii", index[_HEADER_BYTES:]):  # in 16-bit words
        record = shapes[2 * offset : 2 * (offset + length) + 8]
        if len(record) != 2 * length + 8 or record[4:8] != struct.pack(">i", length):
            raise ValueError("the index does not fit the shapes")
        records.append(record)
    body = b"".join(records)
    size = struct.pack(">i", (_HEADER_BYTES + len(body)) // 2)
    return shapes[:24] + size + shapes[28:_HEADER_BYTES] + body


def _unzip_shapefile(path: Path, layers: str) -> dict[str, bytes]:
    with zipfile.ZipFile(path) as archive:
        members = {name.lower(): name for name in files.archive_members(archive)}
        stems = [name.removesuffix(".shp") for name in members if name.endswith(".shp")]
        stem = _choose_layer(path, stems, layers)
        parts = {}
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
