"""The settings that say how trips are read."""

import math
import zoneinfo
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

from fairride_gym.errors import InputError, suggest
from fairride_gym.io.trips.columns import ROLES

DEFAULT_MAX_SNAP_DISTANCE = 500.0


@dataclass(frozen=True)
class ReadOptions:
    """The keyword arguments of `read_trips`, checked."""

    columns: Mapping[str, str | None]  # None: there is no such column
    timezone: str | None
    date_order: str | None
    max_snap_distance: float

    def __post_init__(self) -> None:
        if not isinstance(self.columns, Mapping) or not all(
            isinstance(role, str) and isinstance(name, str | None)
            for role, name in self.columns.items()
        ):
            raise InputError('columns must map roles to column names, like {"time": "booked"}.')
        for role in self.columns.keys() - ROLES:
            raise InputError(
                f"columns maps roles to column names, and {role!r} is no role. "
                + suggest(role, ROLES)
            )
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(f'date_order must be "dmy" or "mdy", not {self.date_order!r}.')
        metres: object = self.max_snap_distance
        if isinstance(metres, bool) or not (
            isinstance(metres, Real) and 0 <= float(metres) < math.inf
        ):
            raise InputError(f"max_snap_distance must be 0 or more metres, not {metres!r}.")
        if self.timezone is not None:
            try:
                zoneinfo.ZoneInfo(self.timezone)
            except (KeyError, ValueError, TypeError, OSError):
                raise InputError(
                    f"Unknown timezone {self.timezone!r}. Give a name like America/New_York."
                ) from None
