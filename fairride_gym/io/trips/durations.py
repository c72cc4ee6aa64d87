"""Recorded durations, from a column of their own."""

import numpy as np
import pyarrow as pa

from fairride_gym._util.arrays import Floats
from fairride_gym.io.tabular.arrow_columns import column_numbers, map_distinct
from fairride_gym.io.trips.clock_numbers import to_seconds, unit_in_name


def duration_seconds(column: pa.Array, name: str, where: str) -> Floats:
    """Numbers in the unit that the name states, or else seconds, or text like 0:12:30."""
    if pa.types.is_duration(column.type):
        lengths = column.to_numpy(zero_copy_only=False) / np.timedelta64(1, "s")
        return np.asarray(lengths, dtype=np.float64)
    numbers = column_numbers(column, f"{where}, column {name!r}")
    seconds = to_seconds(numbers, unit_in_name(name) or "seconds")
    seconds /= 1000 if name.lower().endswith("ms") else 1
    if pa.types.is_string(column.type):
        spelled = map_distinct(column, lambda cells: [_from_text(cell or "") for cell in cells])
        seconds = np.where(np.isnan(seconds), spelled, seconds)
    return seconds


def _from_text(text: str) -> float:
    try:
        hours, minutes, seconds = map(float, text.removeprefix("0 days").split(":"))
    except ValueError:
        return np.nan
    return hours * 3600 + minutes * 60 + seconds
