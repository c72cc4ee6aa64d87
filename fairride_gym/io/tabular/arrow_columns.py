"""Whole Arrow columns as NumPy arrays, without a Python call for each row."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

from fairride_gym._util.arrays import Floats
from fairride_gym.io.tabular.cells import to_numbers


def map_distinct(column: pa.Array, convert: Callable[[list[Any]], ArrayLike]) -> NDArray[Any]:
    """Convert each distinct cell once. An empty cell is None."""
    encoded = column.dictionary_encode(null_encoding="encode")
    converted: NDArray[Any] = np.asarray(convert(encoded.dictionary.to_pylist()))[
        encoded.indices.to_numpy()
    ]
    return converted


def column_numbers(column: pa.Array, where: str, *, degrees: bool = False) -> Floats:
    """A column as numbers, with NaN for cells that are none."""
    if degrees and pa.types.is_string(column.type):
        column = pc.replace_substring(pc.ascii_trim_whitespace(column), ",", ".")
    if degrees or not pa.types.is_string(column.type):
        with contextlib.suppress(pa.ArrowException):
            return np.array(column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))
    return map_distinct(column, lambda cells: to_numbers(cells, where, degrees=degrees))
