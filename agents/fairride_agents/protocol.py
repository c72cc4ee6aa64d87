"""Which days train, which choose and which test. Frozen, so that results stay comparable."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from fairride_agents.episodes import Day
from fairride_gym import InputError

# Training seeds lie below the validation seeds, and these below the test seeds.
VALIDATION_SEEDS = 1_000_000_000
TEST_SEEDS = 2_000_000_000
MAX_EPISODES = 100_000  # the size of one block of test seeds


class Split(NamedTuple):
    """The dates of each stage. All are empty if the demand is synthetic."""

    training: tuple[str, ...] = ()
    validation: tuple[str, ...] = ()
    test: tuple[str, ...] = ()


def split_for_training(dates: Sequence[str], chosen: Sequence[str] | None) -> Split:
    """Hold out the last third of `dates`, or all that were not `chosen`.

    The last quarter of the rest validates. With under three dates, stages must share them.
    """
    seen = tuple(chosen or dates[: len(dates) - _n_test_dates(dates)])
    validation = _last_quarter(seen)
    training = seen[: -len(validation)] if len(seen) > 1 else seen
    return Split(training, validation, tuple(date for date in dates if date not in seen))


def split_for_testing(
    dates: Sequence[str], chosen: Sequence[str] | None, trained_on: Collection[str]
) -> Split:
    """Test on the `chosen` dates, or those that no controller has seen, or the last third."""
    seen = tuple(date for date in dates if date in trained_on)
    unseen = tuple(date for date in dates if date not in trained_on)
    if chosen and unseen and (leaked := sorted(set(chosen) & set(trained_on))):
        raise InputError(
            f"The controller was trained on {leaked[0]}, so that date cannot test it. "
            "Leave out `dates` to test on those that it has not seen."
        )
    default = unseen if seen else dates[len(dates) - _n_test_dates(dates) :]
    test = tuple(chosen or default or dates)
    rest = [date for date in seen or dates if date not in test]
    return Split(seen, _last_quarter(rest or test), test)


def training_days(dates: Sequence[str], count: int, seed: int, update: int) -> list[Day]:
    rng = np.random.default_rng([seed, update])
    seeds = rng.integers(VALIDATION_SEEDS, size=count).tolist()
    return [Day(drawn, dates[drawn % len(dates)] if dates else None) for drawn in seeds]


def validation_days(dates: Sequence[str], count: int) -> list[Day]:
    return _days(VALIDATION_SEEDS, dates, count)


def held_out_days(dates: Sequence[str], count: int, seed: int) -> list[Day]:
    """The test days. Each `seed` gives another block of them."""
    check_seed(seed)
    return _days(TEST_SEEDS + seed * MAX_EPISODES, dates, count)


def check_seed(seed: int) -> None:
    if not 0 <= seed < 2**32:
        raise InputError(f"The seed must be from 0 to {2**32 - 1}, not {seed}.")


def _days(first_seed: int, dates: Sequence[str], count: int) -> list[Day]:
    if not 1 <= count <= MAX_EPISODES:
        raise InputError(f"The number of episodes must be from 1 to {MAX_EPISODES:,}, not {count}.")
    return [Day(first_seed + i, dates[i % len(dates)] if dates else None) for i in range(count)]


def _n_test_dates(dates: Sequence[str]) -> int:
    return max(len(dates) // 3, 1) if len(dates) > 1 else 0


def _last_quarter(dates: Sequence[str]) -> tuple[str, ...]:
    return tuple(dates[-max(len(dates) // 4, 1) :])
