"""Excel and OpenDocument workbooks. A sheet's cells become the text that a clean CSV would hold."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from fairride_gym.errors import InputError, check_limit
from fairride_gym.io import files
from fairride_gym.io.tabular.delimited import HEAD_LINES, HeaderScore

_MOST_CELLS = 50_000_000  # a sheet is held as one rectangle, with all its empty cells
_CURE = "Delete what is not the table, or save the table as CSV."
_SHEET = re.compile(r"xl/worksheets/.*\.xml|content\.xml")
_UNCALCULATED = re.compile(
    # In Excel's format, t="str" marks a result that is text, which may well be empty.
    rb'<c (?![^>]*t="str")[^>]*>\s*<f\b(?:[^>]*/>|[^<]*</f>)\s*(?:<v\s*/>|<v></v>)?\s*</c>'
    rb"|<table:table-cell (?![^>]*value-type)[^>]*table:formula[^>]*/>"
)


def read_sheets(path: Path, score: HeaderScore) -> Iterator[tuple[str, list[str], list[pa.Array]]]:
    """Each visible sheet's name, header and columns. The header is the row that scores highest."""
    import python_calamine as calamine

    with files.reading(path, "a workbook", calamine.CalamineError), path.open("rb") as file:
        _check_size(path)
        try:
            book = calamine.load_workbook(file)
        except calamine.PasswordError as error:
            raise InputError(f"{path} has a password. Save it without one.") from error
        visible = calamine.SheetVisibleEnum.Visible
        shown = [sheet.name for sheet in book.sheets_metadata if sheet.visible == visible]
        for name in files.progress(shown, path.name):
            cells = files.progress(book.get_sheet_by_name(name).to_python(), name)
            if rows := list(filter(any, ([*map(_as_text, row)] for row in cells))):
                top = max(rows[:HEAD_LINES], key=lambda row: (score(row), -row.count("")))
                body = rows[rows.index(top) + 1 :]
                columns = ([row[at] or None for row in body] for at in range(len(top)))
                yield name, top, [pa.array(column, pa.string()) for column in columns]


def doubt_formulas(path: Path) -> str | None:
    """Programs that write workbooks may store a formula without its result."""
    if not zipfile.is_zipfile(path):
        return None
    count = 0
    with files.reading(path, "a workbook"), zipfile.ZipFile(path) as archive:
        for name in filter(_SHEET.fullmatch, archive.namelist()):
            with files.open_member(archive, name) as part:
                text = part.read()
            if b"<f" in text or b"table:formula" in text:
                count += len(_UNCALCULATED.findall(text))
    if not count:
        return None
    return (
        f"{path} has {count:,} formulas without a stored result, which are read as empty. "
        "Open it in a spreadsheet program, and save it again."
    )


def _check_size(path: Path) -> None:
    if not zipfile.is_zipfile(path):
        return  # the old format holds 65,536 rows
    with zipfile.ZipFile(path) as archive:
        files.refuse_oversized(path, sum(part.file_size for part in archive.infolist()), _CURE)
        for name in archive.namelist():
            with files.open_member(archive, name) as part:
                corner = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)', part.read(4096))
            if corner:
                width = sum((letter - 64) * 26**at for at, letter in enumerate(corner[1][::-1]))
                check_limit(width * int(corner[2]), _MOST_CELLS, f"cells in {path}", _CURE)


def _as_text(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):  # whose own text counts days
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()
