"""CSV and its relatives, as people save them: any separator, a title on top, ragged rows."""

import csv
import io
import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import IO

import pyarrow as pa
import pyarrow.csv

from fairride_gym.errors import InputError
from fairride_gym.io.files import WrongTypeError, open_text

Batch = tuple[list[pa.Array], list[int]]  # the columns asked for, and the lines of malformed rows
HeaderScore = Callable[[list[str]], int]  # how many of these column names mean something

_EXPECTED = "a CSV, Parquet or Excel file"
_SEPARATORS = ",;\t|"
HEAD_LINES = 100
_LONGEST_LINE = 100_000
_BLOCK_CHARACTERS = 4_000_000


class DelimitedTable:
    """A text table whose header is the line, near the top, that scores highest."""

    doubt: str | None = None

    def __init__(self, path: Path, score: HeaderScore) -> None:
        self.name = str(path)
        self._path = path
        with open_text(path, _EXPECTED) as text:
            lines = [text.readline(_LONGEST_LINE) for _ in range(HEAD_LINES)]
        start = "".join(lines).lstrip()
        if not start:
            raise InputError(f"{path} is empty. Download or export it again.")
        if start.startswith(("<", "{", "[{", "[\n")):
            kind = "a web page or XML" if start[0] == "<" else "JSON"
            raise WrongTypeError(f"{path} is {kind}, not a table. Give {_EXPECTED}.")

        split = {mark: [_split(line, mark) for line in lines] for mark in _SEPARATORS}
        self._separator, self._header_line = max(
            itertools.product(_SEPARATORS, range(HEAD_LINES)),
            key=lambda at: (score(split[at[0]][at[1]]), len(split[at[0]][at[1]]), -at[1]),
        )
        header, *rows = split[self._separator][self._header_line :]
        self.columns = header
        while header and not header[-1]:
            header.pop()
        # Some TLC months end every row with separators that the header lacks.
        widths = Counter(len(row) for row in rows if len(row) >= len(header))
        self._width = max(widths, key=widths.__getitem__, default=len(header))

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        """The cells of some columns as text, a block of rows at a time. Blank rows are no rows."""
        with open_text(self._path, _EXPECTED) as text:
            for _ in range(line := self._header_line + 1):
                text.readline(_LONGEST_LINE)
            while block := _read_block(text):
                n_lines = block.count("\n") + (not block.endswith("\n"))
                regular = self._parse_regular(block, n_lines, positions)
                yield (regular, []) if regular else self._parse_row_by_row(block, line, positions)
                line += n_lines

    def _parse_regular(
        self, block: str, n_lines: int, positions: Sequence[int]
    ) -> list[pa.Array] | None:
        """Arrow's fast parser, for a block in which every line is one whole row."""
        names = [str(position) for position in range(self._width)]
        wanted = [names[at] for at in positions]
        surplus = names[len(self.columns) :]
        if '"' in block and f'{self._separator} "' in block:
            return None  # Arrow sees no quote after a space
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(block.encode()),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 26),
                pyarrow.csv.ParseOptions(delimiter=self._separator),
                pyarrow.csv.ConvertOptions(
                    include_columns=sorted({*wanted, *surplus}),
                    column_types=dict.fromkeys(names, pa.string()),
                    null_values=["", " "],
                    strings_can_be_null=True,
                ),
            )
        except pa.ArrowInvalid:
            return None
        may_have_blank_rows = all(table[name].null_count for name in wanted)
        overflows = any(table[name].null_count < n_lines for name in surplus)
        if len(table) != n_lines or may_have_blank_rows or overflows:
            return None
        return [pa.concat_arrays(table[name].chunks) for name in wanted]

    def _parse_row_by_row(self, block: str, first_line: int, positions: Sequence[int]) -> Batch:
        reader = csv.reader(io.StringIO(block), delimiter=self._separator, skipinitialspace=True)
        width = len(self.columns)
        rows = []
        malformed = []
        line = 0
        try:
            for row in reader:
                if reader.line_num > line + 1 and any(
                    "\n" in cell and cell.count(self._separator) >= width - 1 for cell in row
                ):
                    raise csv.Error("a cell has swallowed the rows after it")
                line = reader.line_num
                if not "".join(row).strip():
                    continue
                if len(row) < width or "".join(row[width:]).strip():
                    malformed.append(first_line + line)
                else:
                    rows.append(row)
        except csv.Error as error:
            raise InputError(
                f"{self.name}, line {first_line + line + 1}: a quotation mark is never closed, "
                "or a cell is far too long. Fix or remove the line."
            ) from error
        cells = [pa.array([row[at] or None for row in rows], pa.string()) for at in positions]
        return cells, malformed


def _split(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _read_block(text: IO[str]) -> str:
    """Whole lines, and a few more if that keeps a quoted cell together."""
    lines = [text.read(_BLOCK_CHARACTERS), text.readline(_LONGEST_LINE)]
    quotes = sum(line.count('"') for line in lines)
    while quotes % 2 and len(lines) < HEAD_LINES:
        lines.append(text.readline(_LONGEST_LINE))
        quotes += lines[-1].count('"')
    return "".join(lines)
