"""One way to read a table, whether it is a text file, Parquet, a workbook or already in memory."""

import contextlib
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import pyarrow as pa
from pyarrow import parquet

from fairride_gym.errors import InputError, warn
from fairride_gym.io.files import existing_path, kind_of, reading
from fairride_gym.io.findings import setting
from fairride_gym.io.tabular.delimited import Batch, DelimitedTable, HeaderScore
from fairride_gym.io.tabular.names import listing, require_header
from fairride_gym.io.tabular.workbooks import doubt_formulas, read_sheets

Needs = dict[tuple[str, ...], str]  # for each need, the roles that meet it and names to suggest

_BATCH_ROWS = 250_000
_FIRST_ROWS = 5_000
_PARQUET = ("a Parquet file", pa.ArrowException, ValueError)  # and what its damage raises


class Table(Protocol):
    name: str
    columns: list[str]
    doubt: str | None  # why cells may be missing

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        """The columns at these positions, in batches small enough for any file to fit memory."""


def open_tables(source: object, score: HeaderScore) -> list[Table]:
    """Open a path, a DataFrame, an Arrow table or a dict of columns, the best sheet first."""
    if not isinstance(source, str | os.PathLike):
        return [_from_memory(source)]
    path = existing_path(source, "table")
    if (kind := kind_of(path)) != "workbook":
        return [_ParquetTable(path) if kind == "parquet" else DelimitedTable(path, score)]
    read = list(read_sheets(path, score))
    doubt = doubt_formulas(path)
    sheets = [
        _MemoryTable(f"{path} (sheet {name!r})", header, columns, doubt)
        for name, header, columns in read
    ]
    if not sheets:
        raise InputError(f"{path} is empty. Download or export it again.")
    # Where no name is known, the widest sheet is the one to show, and not a cover sheet.
    return sorted(sheets, key=lambda sheet: (-score(sheet.columns), -len(sheet.columns)))


def open_table(source: object, score: HeaderScore) -> Table:
    best, *others = open_tables(source, score)
    if others and score(others[0].columns) == score(best.columns) > 0:
        raise InputError(f"{best.name} and {others[0].name} could each be the table. Keep one.")
    return best


def first_cells(table: Table, at: int) -> list[object]:
    """The start of a column that no role has taken, or nothing if it cannot be read."""
    with contextlib.suppress(InputError):  # a geometry, say
        for (array,), _ in table.batches([at]):
            cells: list[object] = array[:_FIRST_ROWS].to_pylist()
            return cells
    return []


def read_whole(
    table: Table, chosen: Mapping[str, int], needs: Needs, chooser: str = ""
) -> dict[str, pa.Array]:
    """Columns by role, of a table in which every row counts. The setting `chooser` maps roles."""
    if table.doubt:
        warn(table.doubt)
    if missing := {roles[0]: name for roles, name in needs.items() if not chosen.keys() & roles}:
        require_header(table.name, table.columns, [name.split()[0] for name in needs.values()])
        names = listing(table.columns)
        mapping = setting(chooser, **dict.fromkeys(missing, "..."))
        raise InputError(
            f"{table.name} has no column {', '.join(missing.values())} among {names}. "
            + (f"Name the columns with the setting {mapping}." if chooser else "Rename or add it.")
        )
    batches = list(table.batches(list(chosen.values()))) if chosen else []
    for line in (line for _, malformed in batches for line in malformed):
        raise InputError(
            f"{table.name}, line {line}: the row has more or fewer cells than the header. "
            "Fix it or, if the file is cut off, export it again."
        )
    return {
        role: pa.concat_arrays([arrays[at] for arrays, _ in batches] or [pa.nulls(0)])
        for at, role in enumerate(chosen)
    }


class _ParquetTable:
    doubt: str | None = None

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self._path = path
        with reading(path, *_PARQUET), path.open("rb") as file:
            self.columns: list[str] = parquet.read_schema(file).names

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        names = [self.columns[at] for at in positions]
        options = {"buffer_size": 1 << 20, "pre_buffer": False, "page_checksum_verification": True}
        with reading(self._path, *_PARQUET), parquet.ParquetFile(self._path, **options) as file:
            for batch in file.iter_batches(_BATCH_ROWS, None, set(names), use_threads=False):
                yield [_plain(batch[name], name) for name in names], []


@dataclass
class _MemoryTable:
    name: str
    columns: list[str]
    _values: list[Any]
    doubt: str | None = None

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        arrays = [_plain(_to_arrow(self._values[at]), self.columns[at]) for at in positions]
        for start in range(0, len(arrays[0]), _BATCH_ROWS):
            yield [array.slice(start, _BATCH_ROWS) for array in arrays], []


def _from_memory(source: Any) -> Table:
    name = f"the {type(source).__name__}"
    if hasattr(source, "reset_index") and hasattr(source, "columns"):
        # pandas: the index may be the time, and columns that go unused need not suit Arrow.
        index = [name for name in source.index.names if name and name not in source.columns]
        named = list((source.reset_index(index) if index else source).items())
        return _MemoryTable(name, [str(key) for key, _ in named], [values for _, values in named])
    try:
        table = pa.table(source)
    except (pa.ArrowException, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"Cannot read a table from {name}. Give a path, a DataFrame or an Arrow table."
        ) from error
    return _MemoryTable(name, table.column_names, table.columns)


def _to_arrow(values: Any) -> pa.Array:
    if not isinstance(values, pa.ChunkedArray | pa.Array):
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
