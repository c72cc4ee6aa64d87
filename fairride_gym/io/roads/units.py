"""The units of edges' times, lengths and speeds, and how people write them."""

import re
from typing import NamedTuple

from fairride_gym.io.tabular.names import squash

KM_PER_MILE = 1.609344


class Unit(NamedTuple):
    size: float  # in seconds, metres or km/h
    spellings: str  # a pattern of squashed text


UNITS = {  # the first of each quantity is the default
    "travel_time": {
        "s": Unit(1.0, "s|secs?|seconds?"),
        "min": Unit(60.0, "min(ute)?s?"),
        "h": Unit(3600.0, "h|hrs?|hours?"),
        "ms": Unit(0.001, "ms|millis(econds?)?"),
    },
    "length": {
        "m": Unit(1.0, "m|met(er|re)s?"),
        "km": Unit(1000.0, "kms?|kilomet(er|re)s?"),
        "mi": Unit(1000 * KM_PER_MILE, "mi|miles?"),
        "ft": Unit(0.3048, "ft|feet|foot"),
    },
    "speed": {
        "km/h": Unit(1.0, "kph|kmp?h|kmhr|kilomet(er|re)s?(per)?hour"),
        "mph": Unit(KM_PER_MILE, "mph|mih|miles?(per)?hour"),
        "m/s": Unit(3.6, "mps|ms|met(er|re)s?(per)?sec(ond)?"),
    },
}


def any_spelling(quantity: str) -> str:
    """A pattern for the end of a column's name, which may state a unit."""
    return "(in)?(" + "|".join(unit.spellings for unit in UNITS[quantity].values()) + ")?"


def parse_unit(quantity: str, text: str) -> str | None:
    units = UNITS[quantity].items()
    return next((name for name, unit in units if re.fullmatch(unit.spellings, squash(text))), None)


def unit_in_name(quantity: str, column: str) -> str | None:
    """The unit that ends a name like `length_km`, `lengthKm`, `lengthkm` or `Speed (m/s)`."""
    marked = re.sub(
        r"(?<=[a-z])(?=[A-Z])|(?i:(time|duration|length|dist(ance)?|speed|limit))",
        r"\g<0> ",
        column,
    )
    words = re.findall(r"[^\W_]+", marked)
    endings = (parse_unit(quantity, "".join(words[at:])) for at in range(len(words)))
    return next(filter(None, endings), None)
