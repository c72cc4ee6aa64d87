"""Who is at work, and how well each driver is doing against the others."""

from bisect import bisect_left, bisect_right
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fairride_gym._util.arrays import Floats, Positions
from fairride_gym._util.jit import kernel
from fairride_gym.config import Config
from fairride_gym.errors import InputError
from fairride_gym.simulation.clock import HOUR
from fairride_gym.simulation.state import NOWHERE, UNSERVED, World


class Roster:
    """The paper's: all drivers work the whole episode, so their incomes can be compared.

    Attributes:
        login, end: (vehicles,) from when and until when each takes requests.
        utilities: (vehicles,) what welfare is measured on.
        standing: (vehicles,) what fairness in a batch goes by.
        level: the standing that the batch's h is measured from.
    """

    def __init__(self, world: World, config: Config) -> None:
        size = len(world.fleet.node)
        self.login, self.end = np.zeros(size), np.full(size, float(config.length))
        self.utilities = self.standing = world.fleet.earned
        self.level = 0.0
        self._may_owe = bool(config.driving_cost and config.rebalancing)

    def move_on(self, decided: slice) -> None:
        """Catch up with the clock. `decided` holds the requests of the batch before."""

    def on_shift(self, values: NDArray[Any]) -> NDArray[Any]:
        """Of a value for each vehicle, those of the drivers who take requests now."""
        return values

    def history(self, standing: Floats) -> Floats:
        """A batch's h from its vehicles' standing. The solvers need it to be 0 or more."""
        if not self._may_owe:
            return standing
        self.level = float(standing.min(initial=0.0))
        return standing - self.level


class ShiftRoster(Roster):
    """Drivers come and go, so they are compared by the hour.

    The pace is the income of all so far, for each hour online. A driver's utility is the shift's
    hourly income, if the rest of it goes at the pace. The standing is the lead over the pace,
    stretched to a shift of the mean length: a dollar does more for a short one's hourly income.
    """

    def __init__(self, world: World, config: Config, shifts: ArrayLike) -> None:
        fleet, self._world = world.fleet, world
        self.login, self.end = _checked(shifts, len(fleet.node), config.length)
        self.utilities, self.standing = np.zeros(len(fleet.node)), np.zeros(len(fleet.node))
        self.level = self.pace = 0.0
        self._stretch = (self.end - self.login).mean() / (self.end - self.login)
        self._last_drop_off = self.login.copy()
        self._by_end = np.argsort(self.end, kind="stable")
        self._logins, self._ends = sorted(self.login.tolist()), sorted(self.end.tolist())
        self._n_ended = 0
        fleet.free_at[:] = fleet.idle_at[:] = world.clock.to_road(self.login)

    def move_on(self, decided: slice) -> None:
        self._note_drop_offs(decided)
        self._log_out()
        hours = self.login, self.end, self._last_drop_off, self._world.clock.now
        self.pace, self._on_shift = _compare(
            self._world.fleet.earned, *hours, self._stretch, self.standing, self.utilities
        )

    def on_shift(self, values: NDArray[Any]) -> NDArray[Any]:
        return values.take(self._on_shift)

    def history(self, standing: Floats) -> Floats:
        among = standing if len(standing) else self.on_shift(self.standing)
        self.level = float(among.min()) if len(among) else 0.0
        return standing - self.level

    def comings_and_goings(self, seconds: float) -> tuple[int, int, int]:
        """How many are on shift, came in the last `seconds`, and end within the next."""
        now = self._world.clock.now
        came = bisect_right(self._logins, now) - bisect_right(self._logins, now - seconds)
        return len(self._on_shift), came, bisect_left(self._ends, now + seconds) - self._n_ended

    def _note_drop_offs(self, decided: slice) -> None:
        fleet, rides = self._world.fleet, self._world.rides
        served = decided.start + (rides.vehicle[decided] != UNSERVED).nonzero()[0]
        vehicles, drop_off = rides.vehicle.take(served), rides.dropped_off_at.take(served)
        if self._world.rules.pooling:  # the other party may be the last to leave
            drop_off = fleet.idle_at.take(vehicles)
        self._last_drop_off[vehicles] = self._world.clock.to_real(drop_off)

    def _log_out(self) -> None:
        """Passengers are still taken home, but rebalancing stops."""
        fleet, n_ended = self._world.fleet, bisect_left(self._ends, self._world.clock.now)
        if n_ended > self._n_ended:
            ended, self._n_ended = self._by_end[self._n_ended : n_ended], n_ended
            fleet.free_at[ended] = fleet.idle_at[ended] = np.inf
            fleet.heading[ended[fleet.n_stops[ended] == 0]] = NOWHERE


def _checked(shifts: ArrayLike, n_vehicles: int, length: float) -> tuple[Floats, Floats]:
    wanted = f"Give each of the {n_vehicles} vehicles (login, end), in seconds from the start."
    try:
        login, end = np.array(shifts, np.float64).T
    except (TypeError, ValueError):
        raise InputError(f"shifts are no pairs of numbers. {wanted}") from None
    if login.shape != (n_vehicles,):
        raise InputError(f"shifts has the shape {np.shape(shifts)}. {wanted}")
    login, end = np.maximum(login, 0.0), np.minimum(end, length)
    for vehicle in np.flatnonzero(~(login < end)):
        raise InputError(f"Vehicle {vehicle}'s shift has no time inside the episode. {wanted}")
    return login, end


@kernel
def _compare(
    earned: Floats,
    login: Floats,
    end: Floats,
    last_drop_off: Floats,
    now: float,
    stretch: Floats,
    standing: Floats,
    hourly: Floats,
) -> tuple[float, Positions]:
    """Fill `standing` and `hourly`. Returns the pace, and who is on shift."""
    # A trip is paid when it is assigned, so its time counts from then too.
    worked = np.empty(len(end))
    on_shift, count, income, seconds = np.empty(len(end), np.intp), np.uint64(0), 0.0, 0.0
    for driver in range(len(end)):
        worked[driver] = max(min(end[driver], now), last_drop_off[driver]) - login[driver]
        income, seconds = income + earned[driver], seconds + worked[driver]
        on_shift[count] = driver
        count += np.uint64((login[driver] <= now) & (now <= end[driver]))
    pace = income / seconds if seconds else 0.0
    for driver in range(len(end)):
        whole = max(end[driver], last_drop_off[driver]) - login[driver]
        standing[driver] = (earned[driver] - pace * worked[driver]) * stretch[driver]
        hourly[driver] = (earned[driver] + pace * (whole - worked[driver])) * HOUR / whole
    return pace * HOUR, on_shift[:count]
