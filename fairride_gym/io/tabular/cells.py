"""Numbers and ids, however they are spelled: in single cells, and in whole Arrow columns."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

from fairride_gym._util.arrays import Floats
from fairride_gym.errors import InputError

_BLANKS = {"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "\\n", "-"}
_WHOLE = re.compile(r"([+-]?\d{1,18})(?:[.,](?!000$)0*)?")  # but 1.000 may be a thousand
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a thousand or a fraction
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")


def is_blank(cell: object) -> bool:
    return str(cell).strip().lower() in _BLANKS


def to_numbers(cells: Sequence[object], where: str, *, degrees: bool = False) -> Floats:
    """The cells of one column as numbers, with NaN for those that are none.

    The rest of the column decides what 1,234 means. `degrees` never run to thousands.
    """
    if not degrees and _points_may_group(cells):
        raise _doubt(next(str(cell) for cell in cells if "." in str(cell)), where)
    try:
        return np.array(cells, dtype=np.float64).reshape(len(cells))
    except (TypeError, ValueError):
        texts = [unicodedata.normalize("NFKC", str(c)).replace("−", "-").strip() for c in cells]
    doubtful = [] if degrees else [text for text in texts if _EITHER_WAY.fullmatch(text)]
    decimal_marks = {
        mark[1]
        for text in texts
        if (mark := re.search(r"\d([.,])\d+$", text))
        and text.count(mark[1]) == 1
        and not _EITHER_WAY.fullmatch(text)
    }
    bare = [text for text in texts if text.isdigit()]
    if not decimal_marks and max(map(len, bare), default=0) == 3 and "." not in "".join(doubtful):
        decimal_marks = {"."}  # as in 870, 995, 1,022
    # One stray 12,5 must not turn every 7.387 into thousands, so only commas are taken for them.
    for text in doubtful:
        if len(decimal_marks) != 1 if "," in text else "," in decimal_marks:
            raise _doubt(text, where)
    comma_groups = not degrees and decimal_marks == {"."}
    return np.array([_to_number(text, comma_groups) for text in texts], dtype=np.float64)


def _points_may_group(cells: Sequence[object]) -> bool:
    """Whether the column goes like 870, 995, 1.022, 1.310, as in much of Europe."""
    texts = [cell.strip() for cell in cells if isinstance(cell, str)]
    pointed = [text for text in texts if "." in text]
    has_hundreds = any(len(text) == 3 and text.isdigit() for text in texts)
    return has_hundreds and len(pointed) >= 10 and all(map(_EITHER_WAY.fullmatch, pointed))


def _doubt(text: str, where: str) -> InputError:
    return InputError(
        f"{where}: {text} could be a fraction or thousands. "
        "Save the numbers with a decimal point and without thousands separators."
    )


def _to_number(text: str, comma_groups: bool) -> float:
    if grouped := _GROUPED.fullmatch(text):
        mark = grouped[1]
        if not _EITHER_WAY.fullmatch(text) or (mark == "," and comma_groups):
            text = text.replace(mark, "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def to_id(cell: object) -> int | str:
    """An id in one spelling, so that 12, 12.0 and " 012" are the same."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = str(cell).strip()
    whole = _WHOLE.fullmatch(text)
    return int(whole[1]) if whole else text


def to_id_array(cells: Iterable[object]) -> NDArray[Any]:
    """Integers if every id is one, and else text."""
    ids = [to_id(cell) for cell in cells]
    return np.array(ids, dtype=np.int64 if all(isinstance(id_, int) for id_ in ids) else str)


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
