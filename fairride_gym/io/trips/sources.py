"""The files and tables that a `trips` argument stands for."""

import os
from pathlib import Path
from typing import NamedTuple

from fairride_gym.errors import InputError
from fairride_gym.io.files import existing_path, table_files


class TripSource(NamedTuple):
    table: object  # a `Path`, or a table in memory
    in_folder: bool  # found rather than named, so it may be something else


def list_sources(source: object) -> list[TripSource]:
    """Expand lists and folders. A file that is named twice counts once."""
    sources: dict[Path | int, TripSource] = {}
    for at, item in enumerate(source if isinstance(source, list | tuple) else [source]):
        if not isinstance(item, str | os.PathLike):
            sources[at] = TripSource(item, in_folder=False)
            continue
        path = existing_path(item, "trips")
        files = table_files(path) if path.is_dir() else [path]
        if not files:
            raise InputError(f"{path} holds no CSV or Parquet file. Check the path to the trips.")
        sources |= {file.resolve(): TripSource(file, path.is_dir()) for file in files}
    if not sources:
        raise InputError("The list of trips is empty. Give at least one file or table.")
    return list(sources.values())


def find_zone_file(source: object) -> Path:
    """The file that a `zones` argument names: itself, or the one shapefile in a folder."""
    path = existing_path(source, "zones")
    if not path.is_dir():
        return path
    found = [file for file in path.iterdir() if file.suffix.lower() in (".shp", ".geojson")]
    if len(found) != 1:
        raise InputError(f"{path} holds {len(found)} .shp or .geojson files. Name the zones' file.")
    return found[0]
