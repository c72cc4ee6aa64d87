"""Finding and opening users' files. What a file is goes by its first bytes, not by its name."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from tqdm import tqdm

from fairride_gym.errors import InputError, check_limit

WINDOWS_FALLBACK = "fairride-windows-1252"  # the codec error handler for bytes that are no UTF-8
SHAPEFILE_SUFFIXES = (".shp", ".shx", ".dbf", ".prj")
WORKBOOK_SUFFIXES = {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".parquet", ".pq", ".gz", ".bz2", ".xz", ".zst", ".zip"}
LARGEST = 500_000_000  # bytes, of what is read into memory whole
DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)
_ZIP = b"PK\x03\x04"
_KINDS = {b"\xd0\xcf\x11\xe0": "workbook", b"PAR1": "parquet", b"SQLite format 3": "geopackage"}
_DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_ZSTANDARD = re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18")  # a frame, or a skippable one
_POINTERS = {
    b"version https://git-lfs": ("Git LFS", "git lfs pull"),
    b"/annex/objects/": ("git-annex", "git annex get"),
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_TYPES = {
    b"PAR1": "a Parquet file",
    b"%PDF": "a PDF document",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"\x80\x04": "a pickle, which could run code",
    b"\x80\x05": "a pickle, which could run code",
}


class WrongTypeError(InputError):
    """A sound file of another kind than the one asked for."""


def existing_path(source: object, what: str) -> Path:
    """The path that `source` names. `what` says what it should hold."""
    if not isinstance(source, str | os.PathLike) or not str(source):
        raise InputError(f"Cannot read {what} from {source!r:.60}. Give a path.")
    if "://" in str(source):
        raise InputError(f"{source} is a URL. Download the {what} and give the file's path.")
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (Path's raises on an unknown user)
    with reading(path):
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path to the {what}.")
        if not (path.is_file() or path.is_dir()):
            raise InputError(f"{path} is a pipe or a device. Save the {what} to a file first.")
    return path


def table_files(folder: Path, pattern: str = "**/*") -> list[Path]:
    """The files that may be tables, but for workbooks that were also saved in another form."""
    paths = [p for p in folder.glob(pattern) if not _is_hidden(p.relative_to(folder).as_posix())]
    plain = [path for path in paths if path.suffix.lower() in _TABLE_SUFFIXES]
    stems = {path.with_suffix("") for path in plain}
    books = [
        p for p in paths if p.suffix.lower() in WORKBOOK_SUFFIXES and p.with_suffix("") not in stems
    ]
    return sorted(filter(Path.is_file, plain + books))


def with_sidecars(path: Path) -> list[Path]:
    """A file and, if it is a shapefile, the others that belong to it."""
    if path.suffix.lower() != ".shp":
        return [path]
    siblings = sorted(file for file in path.parent.iterdir() if file.stem == path.stem)
    return [file for file in siblings if file.suffix.lower() in SHAPEFILE_SUFFIXES]


def archive_members(archive: zipfile.ZipFile) -> list[str]:
    """The files in an archive. They are only ever read in memory, never unpacked."""
    return [name for name in archive.namelist() if not name.endswith("/") and not _is_hidden(name)]


def kind_of(path: Path) -> str:
    """One of the `_KINDS`, "shapefile" (zipped or not), "pbf" or else "text"."""
    head = _first_bytes(path)
    if head.startswith(_ZIP):
        with reading(path), zipfile.ZipFile(path) as archive:
            members = [name.lower() for name in archive_members(archive)]
        if any(name.startswith(("xl/workbook", "content.xml")) for name in members):
            return "workbook"
        return "shapefile" if any(name.endswith(".shp") for name in members) else "text"
    other = "shapefile" if path.suffix.lower() == ".shp" else "text"
    marked = (kind for mark, kind in _KINDS.items() if head.startswith(mark))
    return next(marked, "pbf" if b"OSMHeader" in head else other)


def _first_bytes(path: Path) -> bytes:
    with reading(path), path.open("rb") as file:
        head = file.read(24)
    for mark, (kind, command) in _POINTERS.items():
        if head.startswith(mark):
            raise InputError(
                f"{path} is a {kind} pointer, which only stands for the real file. Fetch that "
                f"with `{command}` in its repository, or download it from there."
            )
    return head


@contextmanager
def reading(path: Path, kind: str = "", *damage: type[Exception]) -> Iterator[None]:
    """Turn the failures of reading `path` into advice. Its parser raises `damage`."""
    failures: tuple[type[Exception], ...] = (OSError, *DAMAGE, *damage)
    try:
        yield
    except InputError:
        raise
    except failures as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"Cannot read {path}: {error.strerror}. Check the file.") from error
        raise cut_off(path, kind) from error


def progress(items: Iterable[Any] | None, label: str) -> Any:
    """A progress bar, which shows only on a terminal and when the work takes long."""
    return tqdm(items, label, unit="", unit_scale=True, delay=1, leave=False, disable=None)


def refuse_oversized(path: Path, n_bytes: int, cure: str) -> None:
    check_limit(n_bytes / 1e6, LARGEST // 10**6, f"MB in {path}", cure)


def cut_off(path: Path, kind: str = "") -> InputError:
    kind = kind and f"{kind} that is "
    return InputError(f"{path} is {kind}cut off or damaged. Download or export it again.")


@contextmanager
def open_text(path: Path, expected: str) -> Iterator[IO[str]]:
    """Decompress and decode a file. `expected` names the formats that would do."""
    with reading(path), ExitStack() as stack:
        head = _decompressed(path, stack, expected).read(4096)
        stream = _decompressed(path, stack, expected)  # again, since not every kind can rewind
        encoding = _encoding(head)
        kind = next((kind for mark, kind in _OTHER_TYPES.items() if head.startswith(mark)), None)
        controls = sum(character < "\t" for character in head.decode(encoding, "ignore"))
        if kind or controls > len(head) / 100:
            raise WrongTypeError(f"{path} is {kind or 'a binary file'}. Give {expected}.")
        errors = WINDOWS_FALLBACK if encoding == "utf-8-sig" else "replace"
        yield stack.enter_context(io.TextIOWrapper(stream, encoding, errors))


def _decompressed(path: Path, stack: ExitStack, expected: str) -> IO[bytes]:
    head = _first_bytes(path)
    if head.startswith(_ZIP):
        archive = stack.enter_context(zipfile.ZipFile(path))
        members = archive_members(archive)
        if "[Content_Types].xml" in members:
            raise WrongTypeError(f"{path} is an Office document. Give {expected}.")
        if len(members) != 1:
            raise WrongTypeError(
                f"{path} is an archive of {len(members)} files. Unpack it and give {expected}."
            )
        return stack.enter_context(open_member(archive, members[0]))
    if _ZSTANDARD.match(head):
        import pyarrow as pa

        return stack.enter_context(io.BufferedReader(pa.input_stream(path, "zstd")))
    module = next((module for mark, module in _DECOMPRESSORS.items() if head.startswith(mark)), io)
    stream: IO[bytes] = stack.enter_context(module.open(path, "rb"))
    return stream


def open_member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    try:
        return archive.open(name)
    except RuntimeError as error:
        raise InputError(
            f"{archive.filename} is encrypted or uses an unsupported compression method. "
            "Unpack it first."
        ) from error


def _encoding(head: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that comes with each Latin letter.
    for zeros, letters, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if head[zeros::2].count(0) > len(head) / 4 and 0 not in head[letters::2]:
            return encoding
    return "utf-8-sig"


def _is_hidden(relative_path: str) -> bool:
    names = set(relative_path.split("/")) - {".", ".."}
    return any(name.startswith((".", "__MACOSX", "~$")) for name in names)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    # Digits and separators are the same in every code page, so a wrong letter shifts no value.
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(WINDOWS_FALLBACK, _as_windows_1252)
