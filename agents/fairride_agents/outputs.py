"""Writing results: folders that are never overwritten, CSV, JSON and plain-text tables."""

import contextlib
import csv
import datetime
import io
import itertools
import json
import math
import os
import platform
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from fairride_gym import InputError
from fairride_gym._util.storage import atomic_folder, write_text

_RUNS = "runs"
_PACKAGES = ("fairride", "gymnasium", "numpy", "numba", "scipy", "stable-baselines3", "torch")


def check_unused(out: str | Path | None) -> None:
    """Refuse a folder that holds something or cannot be made. Call it before long work."""
    path = Path(_RUNS if out is None else out).absolute()
    if out is not None and path.exists() and not _is_empty_folder(path):
        raise InputError(f"{out} already exists and is not an empty folder. Choose a new one.")
    nearest = next(folder for folder in (path, *path.parents) if folder.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(
            f"Nothing can be saved in {path}: {nearest} is no writable folder. "
            "Choose another with --out."
        )


def _is_empty_folder(path: Path) -> bool:
    """A run that was killed while it saved has left only a hidden part."""
    return path.is_dir() and all(each.name.startswith(".partial-") for each in path.iterdir())


def new_folder(out: str | Path | None, label: str) -> Path:
    """Make `out`, which must be new or empty, or else a fresh folder under `runs/`."""
    check_unused(out)
    if out is not None:
        Path(out).mkdir(parents=True, exist_ok=True)
        return Path(out)
    stem = f"{label}-{datetime.datetime.now():%Y%m%d-%H%M%S}"
    for attempt in itertools.count(1):
        folder = Path(_RUNS, stem if attempt == 1 else f"{stem}-{attempt}")
        with contextlib.suppress(FileExistsError):
            folder.mkdir(parents=True)
            break
    return folder


@contextlib.contextmanager
def whole_folder(out: str | Path | None, label: str) -> Iterator[tuple[Path, Path]]:
    """Yield (`new_folder`, where to write its files). If the block fails, nothing is left."""
    check_unused(out)
    folder = new_folder(None, label) if out is None else Path(out)
    try:
        with atomic_folder(folder) as partial:
            yield folder, partial
    except BaseException:
        if out is None:
            folder.rmdir()
        raise


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """Text that a spreadsheet would run gets a quote first. What a row lacks is left empty."""
    titles = dict.fromkeys(title for row in rows for title in row)
    lines = [_csv_line(titles), *(_csv_line(map(row.get, titles)) for row in rows)]
    write_text(path, "".join(lines))


def _csv_line(cells: Iterable[Any]) -> str:
    buffer = io.StringIO()
    # The writer quotes a cell only for the characters of its own line end, so it gets both.
    csv.writer(buffer, lineterminator="\r\n").writerow(map(as_text, cells))
    return buffer.getvalue().removesuffix("\r\n") + "\n"


def as_text(cell: Any) -> Any:
    """The cell as `write_csv` writes it."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell


def read_csv(path: Path) -> list[dict[str, str]]:
    """The rows, under the titles that `write_csv` was given."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        try:
            titles, *rows = csv.reader(file, strict=True)
        except csv.Error as error:
            raise ValueError(f"{path.name}: {error}") from error
    titles = list(map(from_text, titles))
    return [dict(zip(titles, row, strict=True)) for row in rows if row]


def from_text(cell: str) -> str:
    """Without the quote that `as_text` has put first."""
    return cell[1:] if cell.startswith("'") and as_text(cell[1:]) == cell else cell


def read_number(cell: str) -> float:
    """The bool, int or float that was written."""
    if cell in ("True", "False"):
        return cell == "True"
    if not math.isfinite(number := float(cell)):
        raise ValueError(f"{cell} is no result")
    return int(cell) if cell.lstrip("-").isdecimal() else number


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


def read_json(path: Path, what: str, newest_version: int) -> dict[str, Any]:
    """Read a stored file that has a `format_version`."""
    try:
        content: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        version = int(content["format_version"])
    except FileNotFoundError:
        raise InputError(f"{path.parent} holds no {what}: it has no {path.name}.") from None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged or is no {what}. Restore it from a copy.") from error
    if version > newest_version:
        raise too_new(path, version, newest_version)
    return content


def too_new(path: Path, version: int, newest_version: int) -> InputError:
    return InputError(
        f"{path} has format version {version}, and this FairRide reads up to {newest_version}. "
        "Upgrade FairRide."
    )


def versions() -> dict[str, str]:
    """Of Python, and of the installed packages that results depend on."""
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        for installed in metadata.distributions(name=package):
            found[package] = installed.version
    return found


def text_table(rows: Iterable[Mapping[str, str]]) -> str:
    """A Markdown table, aligned so that it also reads well in a terminal."""
    rows = list(rows)
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    lines = [[re.sub(r"[\r\n\t]", " ", cell) for cell in line] for line in lines]
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(
        "| " + " | ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]) + " |"
        for line in lines
    )
