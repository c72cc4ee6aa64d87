"""Which episodes train, which choose and which test. Frozen, so that results stay comparable."""

from collections.abc import Collection, Sequence
from itertools import cycle

import numpy as np

from fairride_agents.evaluation.episodes import Day
from fairride_gym import Config, InputError
from fairride_gym.data.cities import POOLS
from fairride_gym.data.splits import Split as Split
from fairride_gym.data.splits import apart_from, dates_touched, last_quarter, last_third
from fairride_gym.data.splits import split_for_training as split_for_training

# Training seeds lie below the validation seeds, and these below the test seeds.
VALIDATION_SEEDS = 1_000_000_000
TEST_SEEDS = 2_000_000_000
MAX_EPISODES = 100_000  # the size of one block of test seeds


def split_for_testing(
    dates: Sequence[str],
    chosen: Sequence[str] | None,
    trained_on: Collection[str],
    midnights: int = 0,
) -> Split:
    """Test on the `chosen` dates, or those that no policy was trained on, or the last third."""
    seen = tuple(date for date in dates if date in trained_on)
    unseen = tuple(d for d in dates if dates_touched([d], midnights).isdisjoint(trained_on))
    if chosen and unseen and (leaked := dates_touched(chosen, midnights) & set(trained_on)):
        raise InputError(
            f"A policy was trained on {min(leaked)}, so that date cannot test it. "
            "Leave out `dates` to test on those that it has not seen."
        )
    is_partly_seen = bool(seen and unseen)
    if chosen:
        test = tuple(chosen)
    elif is_partly_seen:
        test = unseen
    else:
        test = tuple(last_third(dates) or dates)

    # Validation takes the last of the other dates. With too few, it may touch the test dates.
    candidates = seen if is_partly_seen else dates
    others = apart_from(candidates, test, midnights) or apart_from(candidates, test, 0)
    return Split(seen, last_quarter(others or test), test)


def training_days(dates: Sequence[str], count: int, seed: int, update: int) -> list[Day]:
    rng = np.random.default_rng([seed, update])
    seeds = rng.integers(VALIDATION_SEEDS, size=count).tolist()
    return [Day(drawn, dates[drawn % len(dates)] if dates else None) for drawn in seeds]


def validation_days(dates: Sequence[str], count: int, in_cities: bool = False) -> list[Day]:
    return _days(VALIDATION_SEEDS, dates, count, POOLS["validation"] if in_cities else ())


def held_out_days(
    dates: Sequence[str], count: int, seed: int, in_cities: bool = False
) -> list[Day]:
    """The test episodes, which go round the dates or the cities. Each `seed` gives other ones."""
    check_seed(seed)
    return _days(TEST_SEEDS + seed * MAX_EPISODES, dates, count, POOLS["test"] if in_cities else ())


def default_episodes(config: Config, evenings: int = 200) -> int:
    """A whole day of shifts takes as long as twenty evenings, and its results vary far less."""
    if config.shifts is None:
        return evenings
    return min(max(evenings * Config.n_periods // config.n_periods, 8), evenings)


def check_seed(seed: int) -> None:
    if not 0 <= seed < 2**32:
        raise InputError(f"The seed must be from 0 to {2**32 - 1}, not {seed}.")


def _days(first_seed: int, dates: Sequence[str], count: int, cities: Sequence[int]) -> list[Day]:
    if not 1 <= count <= MAX_EPISODES:
        raise InputError(f"The number of episodes must be from 1 to {MAX_EPISODES:,}, not {count}.")
    seeds = range(first_seed, first_seed + count)
    return list(map(Day, seeds, cycle(dates or [None]), cycle(cities or [None])))
