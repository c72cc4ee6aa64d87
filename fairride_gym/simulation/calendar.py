"""The recorded dates that a scenario draws its episodes from, and what is odd about them."""

import functools
from collections.abc import Callable, Iterable

from fairride_gym._util.console import notify
from fairride_gym.config import Config
from fairride_gym.config.checks import iso_date
from fairride_gym.data.recorded import SECONDS_PER_DAY, PooledDemand, RecordedDemand
from fairride_gym.data.splits import STAGES, dates_touched, split_for_training
from fairride_gym.errors import InputError, warn
from fairride_gym.io.trips.report import doubt_size, note_on_size

_STRAY_SHARE = 0.05  # a date with fewer trips than this share of the busiest one's is no real day


class Calendar:
    """`has_requests` tells whether any of a date's trips passes the filters.

    Attributes:
        all_dates: those with more than a few stray trips in the episode's hours.
        dates: those of them that the settings `dates` and `split` leave.
    """

    def __init__(
        self, demand: RecordedDemand, config: Config, has_requests: Callable[[str], bool]
    ) -> None:
        self._demand = demand
        self._config = config
        self._has_requests = has_requests
        self._counts = demand.trips_by_date(config.start_seconds, config.length)
        if not self._counts:
            raise InputError(
                f"No trip falls in the {config.length / 60:g} minutes from start='{config.start}'. "
                f"The busiest hour in the data begins at start='{demand.busiest_hour():02d}:00'."
            )
        minutes = config.length / 60
        if doubt := doubt_size(self._counts, str(config.start), minutes, pooled=config.pool_dates):
            warn(doubt)
        if note := note_on_size(self._counts, pooled=config.pool_dates):
            notify(note)
        self.all_dates = _without_strays(self._counts)
        if stray := len(self._counts) - len(self.all_dates):
            notify(f"leaving out {stray} date(s) with only a few stray trips")
        if config.split:
            self.dates = self._stage(config.split)
        else:
            self.dates = tuple(map(self.known, config.dates)) if config.dates else self.all_dates
        if config.midnights:
            self._check_the_mornings_after()

    def known(self, date: str) -> str:
        """`date` as YYYY-MM-DD, if an episode may start on it."""
        date = iso_date("A date", date)
        config = self._config
        if date not in self._counts:
            raise InputError(
                f"There are no trips on {date} from start='{config.start}'. "
                f"Choose from: {_listed(self._counts)}."
            )
        if config.split and date not in self.dates:
            raise InputError(
                f"{date} is not in split='{config.split}'. Choose from: {_listed(self.dates)}."
            )
        return date

    def playable(self, dates: Iterable[str]) -> tuple[str, ...]:
        """`dates`, less those on which no request passes the filters."""
        dates = tuple(dates)
        kept = tuple(filter(self._is_playable, dates))
        if kept and (empty := [date for date in dates if date not in kept]):
            notify(f"leaving out {_listed(empty)}: no request passes the filters")
        return kept or dates  # if none is left, starting an episode names the cure

    def recorded(self, dates: Iterable[str]) -> set[str]:
        """`dates` or, with `pool_dates`, all those that were pooled into them."""
        pools = self._demand.pools if isinstance(self._demand, PooledDemand) else {}
        return {member for date in dates for member in pools.get(date, (date,))}

    def dates_played(self, dates: Iterable[str]) -> set[str]:
        """The recorded dates whose trips the episodes of `dates` use."""
        return dates_touched(self.recorded(dates), self._config.midnights)

    def cut_short(self, dates: Iterable[str]) -> list[str]:
        """Those of `dates` whose episodes run into a date that the trips lack."""
        config = self._config
        if config.pool_dates and config.midnights:  # each of a pool's dates has its own morning
            after_midnight = config.start_seconds + config.length - SECONDS_PER_DAY
            whole = self._demand.trips_by_date(SECONDS_PER_DAY, after_midnight)
            return [date for date in dates if date not in whole]
        return [date for date in dates if self._reached_from(date) - self._mornings]

    def _reached_from(self, date: str) -> set[str]:
        return dates_touched([date], self._config.midnights) - {date}

    @functools.cached_property
    def _mornings(self) -> set[str]:
        """The dates that have trips in the hours which an episode spends after midnight."""
        after_midnight = self._config.start_seconds + self._config.length - SECONDS_PER_DAY
        counts = self._demand.trips_by_date(0, min(after_midnight, SECONDS_PER_DAY))
        return set(_without_strays(counts))

    @functools.cached_property
    def _is_playable(self) -> Callable[[str], bool]:
        return functools.cache(self._has_requests)

    def _stage(self, name: str) -> tuple[str, ...]:
        midnights = self._config.midnights
        split = split_for_training(self.playable(self.all_dates), None, midnights)
        if not split.test:
            raise InputError(
                f"The trips have only one date, {self.all_dates[0]}, so none can be held out. "
                "Add trips of other dates, or leave out split."
            )
        own, *later = split[STAGES.index(name) :]
        if shared := dates_touched(own, midnights) & {date for dates in later for date in dates}:
            warn(
                f"The trips have too few dates to keep the stages apart: split='{name}' also uses "
                f"{_listed(shared)}, of a later stage. Add trips of other dates."
            )
        return own

    def _check_the_mornings_after(self) -> None:
        if cut_short := self.cut_short(self.dates):
            warn(
                f"An episode that starts on {_listed(cut_short)} runs past midnight into a date "
                "that the trips lack, and has no demand there. Add that date's trips, or choose "
                "other dates or an earlier start."
            )
        reached = set().union(*map(self._reached_from, self.dates))
        outside = reached & self._mornings - set(self.dates)
        if self._config.dates and outside:
            warn(
                f"Episodes run past midnight and use the trips of {_listed(outside)}, which "
                "dates leaves out. If that date is held out, leave out the one before it too."
            )


def _without_strays(counts: dict[str, int]) -> tuple[str, ...]:
    enough = _STRAY_SHARE * max(counts.values(), default=0)
    return tuple(date for date, count in counts.items() if count >= enough)


def _listed(dates: Iterable[str]) -> str:
    dates = sorted(dates)
    return ", ".join(dates) if len(dates) <= 8 else f"{dates[0]} to {dates[-1]}"
