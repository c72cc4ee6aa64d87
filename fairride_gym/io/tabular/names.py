"""Recognising columns by what their names mean."""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence

from fairride_gym.errors import InputError, suggest
from fairride_gym.io.files import WrongTypeError
from fairride_gym.io.findings import setting

# For each role, patterns of squashed names, from the surest to the vaguest.
Vocabulary = Mapping[str, Sequence[str]]
ColumnMapping = Mapping[str, str | None]  # a user's, from roles to names. None: there is no such

LONGITUDE = "(longitude|long|lng|lon)(deg|degrees|wgs84)?"
LATITUDE = "(latitude|lat)(deg|degrees|wgs84)?"


@functools.lru_cache(maxsize=4096)
def squash(name: str) -> str:
    """A name without case, spaces or punctuation: `PULocationID` equals `pu location id`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def recognise(names: Sequence[str], vocabulary: Vocabulary) -> dict[str, list[int]]:
    """For each role that is found, the positions of the names that fit it best."""
    squashed = [squash(name) for name in names]
    found = {}
    for role, patterns in vocabulary.items():
        for pattern in map(re.compile, patterns):
            if fits := [at for at, name in enumerate(squashed) if pattern.fullmatch(name)]:
                found[role] = fits
                break
    return found


def only(
    positions: Sequence[int], names: Sequence[str], role: str, where: str, chooser: str
) -> int:
    """The one column of a role. Between two, only the setting `chooser` decides, if any."""
    if len(positions) > 1:
        rivals = " and ".join(repr(names[at]) for at in positions)
        choice = setting(chooser, **{role: names[positions[0]]})
        cure = f"Choose with a setting like {choice}." if chooser else "Keep one."
        raise InputError(f"{where}: {rivals} could each be the {role}. {cure}")
    return positions[0]


def find_named(name: str, names: Sequence[str], where: str) -> list[int]:
    """The positions of the column that a user has named."""
    for spelling in (str.strip, squash):
        if fits := [at for at, other in enumerate(names) if spelling(other) == spelling(name)]:
            return fits
    hint = "" if "".join(names).isascii() else " If the names look garbled, save it as UTF-8."
    raise InputError(f"{where} has no column {name!r}. {suggest(name, names)}{hint}")


def words_of(name: str) -> list[str]:
    """The words of a name like `pickupTimeUTC` or `Speed (km/h)`, in lower case."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def require_header(where: str, names: Sequence[str], example: Sequence[str]) -> None:
    """Refuse if what was taken for the header is a row of numbers and times, or counts columns."""
    values = [name for name in names if re.fullmatch(r"[-+]?\d[\d\s.,:/TZ+-]*", name)]
    if len(values) >= max(len(names) / 3, 1):
        raise WrongTypeError(
            f"{where} has no header: it starts with {listing(names)}. Add a first line that names "
            f"the columns in their order, like {','.join(example)}."
        )


def listing(names: Sequence[str]) -> str:
    """Names for a one-line message."""
    return ", ".join(repr(name[:40]) for name in names[:25]) + (", ..." if names[25:] else "")


def checked_mapping(mapping: object, roles: Sequence[str], setting: str) -> ColumnMapping:
    """The value of `setting`, which must map these roles to names of columns, or to None."""
    mapping = {} if mapping is None else mapping
    if not isinstance(mapping, Mapping) or not all(
        isinstance(name, str | None) for name in mapping.values()
    ):
        raise InputError(f'{setting} must map roles to column names, like {{"{roles[0]}": "a"}}.')
    for role in mapping.keys() - roles:
        raise InputError(f"{setting} has no role {role!r}. {suggest(str(role), roles)}")
    return mapping


def header_score(names: list[str], vocabulary: Vocabulary, mapping: ColumnMapping) -> int:
    """How much a line looks like the header."""
    mapped = {squash(name) for name in mapping.values() if name}
    return len(recognise(names, vocabulary)) + len(mapped & {*map(squash, names)})


def unused_names(names: Sequence[str], chosen: Mapping[str, int]) -> dict[int, str]:
    return {at: name for at, name in enumerate(names) if name and at not in chosen.values()}
