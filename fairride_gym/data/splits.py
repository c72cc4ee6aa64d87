"""Which recorded dates train, which validate and which test. Frozen, so that results compare."""

import datetime
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

STAGES = ("train", "validation", "test")  # the values of the setting `split`


class Split(NamedTuple):
    """The dates of each stage. All are empty if the demand is synthetic."""

    training: tuple[str, ...] = ()
    validation: tuple[str, ...] = ()
    test: tuple[str, ...] = ()


def split_for_training(
    dates: Sequence[str], chosen: Sequence[str] | None, midnights: int = 0
) -> Split:
    """Hold out the last third of `dates`, or all that were not `chosen`.

    The last quarter of the rest validates. With under three dates, stages must share them. An
    episode passes `midnights` midnights, and a date from which it would run into a later stage's
    is left out.
    """
    if chosen:
        seen = tuple(chosen)
        test = apart_from(dates, chosen, midnights)
    else:
        test = last_third(dates)
        seen = apart_from(dates, test, midnights) or apart_from(dates, test, 0)
    validation = last_quarter(seen)
    training = apart_from(seen, validation, midnights) or apart_from(seen, validation, 0) or seen
    return Split(training, validation, test)


def dates_touched(dates: Iterable[str], midnights: int) -> set[str]:
    """The dates whose trips the episodes that start on `dates` can use."""
    return {
        str(datetime.date.fromisoformat(date) + datetime.timedelta(later))
        for date in dates
        for later in range(midnights + 1)
    }


def apart_from(dates: Iterable[str], others: Collection[str], midnights: int) -> tuple[str, ...]:
    """Those of `dates` whose episodes neither run into one of `others` nor are run into."""
    reached = dates_touched(others, midnights)
    return tuple(
        date
        for date in dates
        if date not in reached and dates_touched([date], midnights).isdisjoint(others)
    )


def last_third(dates: Sequence[str]) -> tuple[str, ...]:
    return tuple(dates[-max(len(dates) // 3, 1) :]) if len(dates) > 1 else ()


def last_quarter(dates: Sequence[str]) -> tuple[str, ...]:
    return tuple(dates[-max(len(dates) // 4, 1) :])
