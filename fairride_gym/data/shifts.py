"""When drivers work: a table of shifts that recur every day, and drawing an episode's from it."""

import functools
from typing import NamedTuple, Self

import numpy as np

from fairride_gym._util.arrays import Floats
from fairride_gym._util.console import notify
from fairride_gym.data import new_york
from fairride_gym.data.recorded import SECONDS_PER_DAY
from fairride_gym.errors import InputError

LONGEST_SHIFT = 2 * SECONDS_PER_DAY
_SHORTEST_PIECE = 7200.0  # seconds. The hourly income of less is mostly luck.


class ShiftTable(NamedTuple):
    start: Floats  # (rows,) seconds after midnight
    seconds: Floats  # (rows,) the planned length
    weight: Floats  # (rows,) how many such shifts there are, in any unit
    is_roster: bool  # the weights count one day's shifts

    def spread_over_the_hour(self) -> Self:
        """Each row as sixty, a minute apart."""
        start = np.add.outer(self.start, np.arange(0, 3600, 60)).ravel()
        return type(self)(start, self.seconds.repeat(60), self.weight.repeat(60), is_roster=False)


@functools.cache
def new_york_shifts() -> ShiftTable:
    """The lengths of all shifts, stretched for each hour of login to that hour's mean."""
    shares = np.repeat(new_york.SHIFT_LENGTHS, 2)
    hours = new_york.SHORTEST_SHIFT_HOURS + (np.arange(len(shares)) + 0.5) / 2
    stretch = np.array(new_york.MEAN_SHIFT_HOURS) * shares.sum() / (hours * shares).sum()
    seconds = 60 * np.rint(60 * np.outer(stretch, hours)).ravel()
    weight = np.outer(new_york.SHIFT_STARTS, shares).ravel() * (seconds >= _SHORTEST_PIECE)
    start = np.repeat(3600.0 * np.arange(24), len(hours))
    return ShiftTable(start, seconds, weight, is_roster=False).spread_over_the_hour()


class ShiftPlan:
    """The table's shifts as they fall in the `length` seconds from the clock time `start`.

    Those that the episode's start or end cuts to under two hours, or half of it, are left out.
    """

    def __init__(
        self, table: ShiftTable, start: float, length: float, fleet_range: tuple[int, int]
    ) -> None:
        days = SECONDS_PER_DAY * np.arange(-2, (start + length) // SECONDS_PER_DAY + 1)
        login = table.start[:, None] + days - start  # (rows, days)
        end = login + table.seconds[:, None]
        is_cut = (login < 0) | (end > length)
        login = np.maximum(login, 0.0)
        end = np.minimum(end, length)
        shortest = min(_SHORTEST_PIECE, length / 2)
        weight = table.weight[:, None]
        kept = (~is_cut | (end - login >= shortest)) & (weight > 0)
        if not kept.any():
            raise InputError(
                f"No shift lies inside the episode, or has {shortest / 60:g} minutes in it. "
                "Choose another start, or add shifts for these hours."
            )
        self._shifts = np.column_stack([login[kept], end[kept]])
        weights = (weight * kept)[kept]
        self._shares = weights / weights.sum()
        self.on_duty = float(self._shares @ (end - login)[kept]) / length  # a share of the fleet
        if table.is_roster:
            _describe(weights.sum(), (weight * (~kept & (end > login))).sum(), fleet_range)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """(count, 2) login and planned end, in the table's order.

        Each shift gets the whole part of its share for sure, so a roster can be played exactly.
        """
        due = count * self._shares
        copies = np.floor(due + 1e-9).astype(np.int64)
        if missing := count - int(copies.sum()):
            rest = np.maximum(due - copies, 0.0)
            copies += np.bincount(
                rng.choice(len(due), missing, p=rest / rest.sum()), None, len(due)
            )
        return self._shifts.repeat(copies, axis=0)


def _describe(n_kept: float, n_cut: float, fleet_range: tuple[int, int]) -> None:
    if n_cut:
        notify(f"leaving out {n_cut:,.0f} shift(s) that the episode's start or end cuts too short")
    if fleet_range != (n_kept, n_kept):
        notify(
            f"drawing n_vehicles shifts from the table's {n_kept:,.0f} in the episode; "
            f"set n_vehicles={n_kept:.0f} to play each once"
        )
