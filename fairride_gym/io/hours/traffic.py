"""A table of traffic: a factor for each hour of the day."""

import numpy as np

from fairride_gym._util.arrays import Floats
from fairride_gym.errors import InputError
from fairride_gym.io.hours.columns import read_columns

# No name with "speed" in it: such a factor would be the inverse.
_VOCABULARY = {
    "hour": ("(start|from)?(hour|hr|h)(of(the)?day|start|from)?", "time(ofday)?|start|from"),
    "factor": (
        "(traffic|congestion|(travel)?time)?(factor|multiplier)",
        "traveltime(index|ratio)|tti|slowdown|traffic",
    ),
}
_NEEDS: dict[tuple[str, ...], str] = {("hour",): "hour", ("factor",): "factor (on travel times)"}


def read_traffic(source: object) -> tuple[Floats, str]:
    """The 24 factors from midnight on, and the table's name."""
    columns = read_columns(source, _VOCABULARY, _NEEDS)
    hour, factor = columns["hour"], columns["factor"]
    hours, factors = hour.clock_times() / 3600, factor.numbers()
    hour.refuse(
        ~np.isin(hours, np.arange(24)),
        "is no full hour from 0 to 23. Name each hour by its start, as in 7 or 07:00.",
    )
    factor.refuse(np.isnan(factors), "is no number. Give a factor such as 1.5.")
    first_rows = np.unique(hours, return_index=True)[1]
    hour.refuse(~np.isin(np.arange(len(hours)), first_rows), "comes twice. Keep one row an hour.")
    if missing := [str(each) for each in range(24) if each not in hours]:
        raise InputError(
            f"{hour.table} lacks the hour(s) {', '.join(missing)}. Give all 24: a factor of 1 "
            "keeps the network's own times."
        )
    return factors[first_rows], hour.table
