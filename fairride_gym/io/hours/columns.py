"""The columns of a small table, read whole. Every row counts, so a bad cell stops the reading."""

import os
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fairride_gym._util.arrays import Flags, Floats
from fairride_gym._util.console import notify
from fairride_gym.data import new_york
from fairride_gym.errors import InputError
from fairride_gym.io.tabular.arrow_columns import map_distinct
from fairride_gym.io.tabular.cells import to_numbers
from fairride_gym.io.tabular.names import Vocabulary, listing, only, recognise
from fairride_gym.io.tabular.tables import open_table

_TIME = re.compile(
    r"(\d\d?)(?:[:h]([0-5]\d)(?::([0-5]\d)(?:[.,]0+)?)?|[.,]0+)? ?(?:([ap])\.? ?m\.?|h)?"
)


class Column(NamedTuple):
    table: str
    name: str
    cells: pa.Array

    def numbers(self) -> Floats:
        """NaN where a cell is none."""
        return to_numbers(self.cells.to_pylist(), f"{self.table}, column {self.name!r}")

    def clock_times(self) -> Floats:
        """Seconds after midnight from cells like 7, 07:30 or 7:30 pm, and NaN from others."""
        if pa.types.is_duration(self.cells.type):
            return np.array(self.cells.to_numpy(zero_copy_only=False) / np.timedelta64(1, "s"))
        return map_distinct(self.cells, lambda cells: list(map(_seconds, cells))).astype(float)

    def refuse(self, bad: Flags, cause_and_cure: str) -> None:
        """Raise an error about the first of the `bad` cells, if there is any."""
        for row in np.flatnonzero(bad).tolist():
            cell = self.cells[row].as_py()
            shown = "the empty cell" if cell is None else repr(str(cell)[:40])
            raise InputError(
                f"{self.table}, row {row + 1} of column {self.name!r}: {shown} {cause_and_cure}"
            )


def read_columns(
    source: object, vocabulary: Vocabulary, needs: Mapping[tuple[str, ...], str]
) -> dict[str, Column]:
    """By role. `needs` has, for each need, the roles that can meet it and the names to suggest."""
    if isinstance(source, str | os.PathLike) and not Path(source).is_file():
        raise InputError(
            f"{source} {'is no file' if Path(source).exists() else 'does not exist'}. Give the "
            f"path of a table, or '{new_york.NAME}', the one built-in profile."
        )
    table = open_table(source, lambda names: len(recognise(names, vocabulary)))
    names = table.columns
    found = recognise(names, vocabulary)
    for roles, wanted in needs.items():
        if found.keys().isdisjoint(roles):
            raise InputError(
                f"{table.name} has no column {wanted} among {listing(names)}. Rename it, or add "
                "a first line that names the columns."
            )
    chosen = {role: only(at, names, role, table.name, "Keep one.") for role, at in found.items()}
    if unused := [name for at, name in enumerate(names) if name and at not in chosen.values()]:
        notify(f"{table.name}: not using the column(s) {listing(unused)}")
    batches = list(table.batches(list(chosen.values())))
    for line in (line for _, malformed in batches for line in malformed):
        raise InputError(
            f"{table.name}, line {line}: the row has more or fewer cells than the header. "
            "Mend or remove it."
        )
    if not sum(len(arrays[0]) for arrays, _ in batches):
        raise InputError(f"{table.name} has no rows. Add them under the header.")
    return {
        role: Column(table.name, names[at], pa.concat_arrays([each[place] for each, _ in batches]))
        for place, (role, at) in enumerate(chosen.items())
    }


def _seconds(cell: object) -> float:
    parts = _TIME.fullmatch(unicodedata.normalize("NFKC", str(cell)).strip().lower())
    if not parts or int(parts[1]) > (12 if parts[4] else 48):
        return np.nan
    hour = int(parts[1]) % 12 + 12 * (parts[4] == "p") if parts[4] else int(parts[1])
    return 3600.0 * hour + 60 * int(parts[2] or 0) + int(parts[3] or 0)
