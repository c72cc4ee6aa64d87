"""One way to read a table, whether it is a text file, a Parquet file or already in memory."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

import pyarrow as pa

from fairride_gym.errors import InputError
from fairride_gym.io.files import cut_off, existing_path, first_bytes
from fairride_gym.io.tabular.delimited import Batch, DelimitedTable, HeaderScore

_BATCH_ROWS = 250_000


class Table(Protocol):
    name: str
    columns: list[str]

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        """The columns at these positions, in batches small enough for any file to fit memory."""


def open_table(source: object, score: HeaderScore) -> Table:
    """Open a path, a DataFrame, an Arrow table or a dict of columns."""
    if not isinstance(source, str | os.PathLike):
        return _MemoryTable(source)
    path = existing_path(source, "table")
    return _ParquetTable(path) if first_bytes(path)[:4] == b"PAR1" else DelimitedTable(path, score)


def read_whole(table: Table, chosen: Mapping[str, int]) -> dict[str, pa.Array]:
    """Columns by role, of a table in which every row counts, so that a bad one is refused."""
    batches = list(table.batches(list(chosen.values()))) if chosen else []
    for line in (line for _, malformed in batches for line in malformed):
        raise InputError(
            f"{table.name}, line {line}: the row has more or fewer cells than the header. "
            "Mend it or, if the file is cut off, export it again."
        )
    return {
        role: pa.concat_arrays([arrays[at] for arrays, _ in batches] or [pa.nulls(0)])
        for at, role in enumerate(chosen)
    }


class _ParquetTable:
    def __init__(self, path: Path) -> None:
        from pyarrow import parquet

        self.name, self._path = str(path), path
        try:
            with path.open("rb") as file:
                self.columns: list[str] = parquet.read_schema(file).names
        except (pa.ArrowException, OSError, ValueError) as error:
            raise cut_off(path, "a Parquet file that is ") from error

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        from pyarrow import parquet

        names = [self.columns[at] for at in positions]
        try:
            with parquet.ParquetFile(
                self._path, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True
            ) as file:
                for batch in file.iter_batches(_BATCH_ROWS, None, set(names), use_threads=False):
                    yield [_plain(batch[name], name) for name in names], []
        except (pa.ArrowException, OSError) as error:
            raise cut_off(self._path, "a Parquet file that is ") from error


class _MemoryTable:
    def __init__(self, source: Any) -> None:
        self.name = f"the {type(source).__name__}"
        if hasattr(source, "reset_index") and hasattr(source, "columns"):
            # pandas: the index may be the time, and columns that go unused need not suit Arrow.
            index = [name for name in source.index.names if name and name not in source.columns]
            named = list((source.reset_index(index) if index else source).items())
        else:
            try:
                table = pa.table(source)
            except (pa.ArrowException, TypeError, ValueError, AttributeError) as error:
                raise InputError(
                    f"Cannot read a table from {self.name}. "
                    "Give a path, a DataFrame or an Arrow table."
                ) from error
            named = list(zip(table.column_names, table.columns, strict=True))
        self.columns = [str(name) for name, _ in named]
        self._values = [values for _, values in named]

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        arrays = [_plain(_to_arrow(self._values[at]), self.columns[at]) for at in positions]
        for start in range(0, len(arrays[0]), _BATCH_ROWS):
            yield [array.slice(start, _BATCH_ROWS) for array in arrays], []


def _to_arrow(values: Any) -> pa.Array:
    if not isinstance(values, pa.ChunkedArray):
        try:
            # Arrow would move Python datetimes with several offsets to the first one's.
            values = pa.array(values.astype("string") if values.dtype == object else values)
        except pa.ArrowException:
            values = pa.array(values.astype("string"))
    return values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values


def _plain(array: pa.Array, name: str) -> pa.Array:
    """Numbers, timestamps and durations stay as they are, and all else becomes text."""
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_timestamp, pa.types.is_duration)
    try:
        if getattr(array.type, "tz", None):
            array[:1].cast(pa.string())  # fails for a time zone that Arrow does not know
        return array if any(is_kind(array.type) for is_kind in kinds) else array.cast(pa.string())
    except pa.ArrowException as error:
        raise InputError(
            f"Column {name!r} holds {array.type} values. Give plain numbers or text."
        ) from error
