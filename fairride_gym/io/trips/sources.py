"""Which trips to read, and how: the files and tables of a source, and the settings."""

import math
import os
import zoneinfo
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fairride_gym.errors import InputError, suggest
from fairride_gym.io.files import existing_path, table_files
from fairride_gym.io.roads.units import UNITS, parse_unit
from fairride_gym.io.tabular.names import ColumnMapping, checked_mapping
from fairride_gym.io.trips.columns import ROLES

DEFAULT_MAX_SNAP_DISTANCE = 500.0
_DIGITS = ("hhmm", "hhmmss")  # a clock's, written as one number


@dataclass
class ReadOptions:
    """The settings that say how trips are read, checked.

    Attributes:
        zones: the path of a shapefile, GeoJSON or a GeoPackage, for trips with zone ids.
        columns: role to column name, for columns that are not recognised by their names.
        units: the units of bare numbers, for "time" and "duration".
        where: column name to a value, or to a list of them. Only such rows are kept.
        timezone: the city's, as an IANA name, for times given in UTC or with an offset.
        date_order: "dmy" or "mdy", for dates like 01/02/2024.
        max_snap_distance: a trip is dropped if an end is more metres than this from every node.
    """

    zones: Path | None = None
    columns: ColumnMapping = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, Any] = field(default_factory=dict)
    timezone: str | None = None
    date_order: str | None = None
    max_snap_distance: float = DEFAULT_MAX_SNAP_DISTANCE

    def __post_init__(self) -> None:
        self.zones = None if self.zones is None else _find_zone_file(self.zones)
        self.columns = checked_mapping(self.columns, ROLES, "columns")
        self.units = _checked_units({} if self.units is None else self.units)
        self.where = {} if self.where is None else self.where
        if not isinstance(self.where, Mapping) or not all(isinstance(n, str) for n in self.where):
            raise InputError('where must map column names to values, like {"main_mode": "drt"}.')
        self.where = {name: [*map(str, np.ravel(value))] for name, value in self.where.items()}
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(f'date_order must be "dmy" or "mdy", not {self.date_order!r}.')
        metres: object = self.max_snap_distance
        if isinstance(metres, bool) or not (
            isinstance(metres, Real) and 0 <= float(metres) < math.inf
        ):
            raise InputError(f"max_snap_distance must be 0 or more metres, not {metres!r}.")
        self.max_snap_distance = float(self.max_snap_distance)
        if self.timezone is not None:
            try:
                zoneinfo.ZoneInfo(self.timezone)
            except (KeyError, ValueError, TypeError, OSError):
                raise InputError(
                    f"Unknown timezone {self.timezone!r}. Give a name like America/New_York."
                ) from None


def _checked_units(units: object) -> dict[str, str]:
    if not isinstance(units, Mapping) or not units.keys() <= {"time", "duration"}:
        raise InputError('units must map "time" or "duration" to a unit, like {"time": "min"}.')
    checked = {}
    for quantity, text in units.items():
        unit = text if text in _DIGITS else parse_unit("travel_time", str(text))
        if unit is None:
            choices = [*UNITS["travel_time"], *_DIGITS]
            raise InputError(f"{text!r} is not a unit of {quantity}. {suggest(str(text), choices)}")
        checked[quantity] = unit
    return checked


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
            raise InputError(
                f"{path} holds no CSV, Parquet or Excel file. Check the path to the trips."
            )
        sources |= {file.resolve(): TripSource(file, path.is_dir()) for file in files}
    if not sources:
        raise InputError("The list of trips is empty. Give at least one file or table.")
    return list(sources.values())


def _find_zone_file(source: object) -> Path:
    """The file that a `zones` argument names: itself, or the one shapefile in a folder."""
    path = existing_path(source, "zones")
    if not path.is_dir():
        return path
    found = [file for file in path.iterdir() if file.suffix.lower() in (".shp", ".geojson")]
    if len(found) != 1:
        raise InputError(f"{path} holds {len(found)} .shp or .geojson files. Name the zones' file.")
    return found[0]
