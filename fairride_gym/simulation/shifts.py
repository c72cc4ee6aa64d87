"""Drivers who come and go, and so are compared by the hour.

The *pace* is the earnings of all so far, for each hour online. A driver's utility is the shift's
hourly earnings, if the rest of it goes at the pace. The standing is the lead over the pace,
stretched to a shift of the mean length: a dollar does more for a short one's hourly earnings.
"""

from bisect import bisect_left, bisect_right

import numpy as np
from numpy.typing import ArrayLike

from fairride_gym._util.arrays import Floats, Positions
from fairride_gym._util.jit import inlined_kernel, inner_kernel, kernel
from fairride_gym.config import Config
from fairride_gym.data.shifts import ShiftPlan
from fairride_gym.errors import InputError
from fairride_gym.io.hours import load_shifts
from fairride_gym.simulation.clock import HOUR, real_time
from fairride_gym.simulation.state import NOWHERE, UNSERVED, Fleet, State


def plan_shifts(config: Config) -> ShiftPlan | None:
    if config.shifts is None:
        return None
    table = load_shifts(config.shifts, config.timezone, config.date_order)
    return ShiftPlan(table, config.start_seconds, config.length, config.fleet_range)


class Shifts:
    """`shifts` has each vehicle's (login, planned end), in an episode of `length` seconds."""

    def __init__(self, shifts: ArrayLike, n_vehicles: int, length: float) -> None:
        self.login, self.end = _checked(shifts, n_vehicles, length)
        self.pace = 0.0
        self._stretch = (self.end - self.login).mean() / (self.end - self.login)
        self._worked_until = self.login.copy()  # each one's last drop-off, in real seconds
        self._by_end = np.argsort(self.end, kind="stable")
        self._logins = sorted(self.login.tolist())
        self._ends = sorted(self.end.tolist())
        self._n_ended = 0

    def catch_up(self, state: State, now: float) -> None:
        """Log out those whose shift is over, and compare all drivers."""
        n_ended = bisect_left(self._ends, now)
        ended = self._by_end[self._n_ended : n_ended]
        self._n_ended = n_ended
        self.pace = _catch_up(state, ended, self._worked_until, self._stretch)

    def comings_and_goings(self, now: float, seconds: float) -> tuple[int, int, int]:
        """How many are on shift, came in the last `seconds`, and end within the next."""
        n_came = bisect_right(self._logins, now)
        lately = n_came - bisect_right(self._logins, now - seconds)
        leaving = bisect_left(self._ends, now + seconds) - self._n_ended
        return n_came - self._n_ended, lately, leaving


def _checked(shifts: ArrayLike, n_vehicles: int, length: float) -> tuple[Floats, Floats]:
    wanted = f"Give each of the {n_vehicles} vehicles (login, end), in seconds from the start."
    try:
        login, end = np.array(shifts, np.float64).T
    except (TypeError, ValueError):
        raise InputError(f"shifts are no pairs of numbers. {wanted}") from None
    if login.shape != (n_vehicles,):
        raise InputError(f"shifts has the shape {np.shape(shifts)}. {wanted}")
    login = np.maximum(login, 0.0)
    end = np.minimum(end, length)
    for vehicle in np.flatnonzero(~(login < end)):
        raise InputError(f"Vehicle {vehicle}'s shift has no time inside the episode. {wanted}")
    return login, end


@inner_kernel
def mean_of_those_online(state: State, values: Floats) -> float:
    """`values` has one for each vehicle. Without shifts, all who have not left are online."""
    login = state.roster.login
    until = state.roster.until
    now = state.batch.now
    total = 0.0
    count = 0
    for vehicle, value in enumerate(values):
        if login[vehicle] <= now <= until[vehicle]:
            total += value
            count += 1
    return total / max(count, 1)


@inlined_kernel
def log_out(fleet: Fleet, vehicle: int) -> None:
    """It takes no more requests. Its riders are still taken home, but rebalancing stops."""
    fleet.free_at[vehicle] = np.inf
    fleet.idle_at[vehicle] = np.inf
    if fleet.n_stops[vehicle] == 0:
        fleet.heading[vehicle] = NOWHERE


@kernel
def _catch_up(state: State, ended: Positions, worked_until: Floats, stretch: Floats) -> float:
    """Log out those who have `ended`, set each utility and standing, and return the hourly pace.

    A driver who left early earns nothing in the rest of the shift, which counts all the same.
    """
    fleet = state.fleet
    login, end, until, hourly, standing = state.roster
    clock = state.clock
    served_by = state.rides.vehicle
    now = state.batch.now
    for request in state.batch.settled:  # a trip is paid when it is assigned, and counts from then
        vehicle = served_by[request]
        if vehicle != UNSERVED:
            worked_until[vehicle] = real_time(clock, fleet.last_drop_off[vehicle])
    for vehicle in ended:
        log_out(fleet, vehicle)

    earnings = fleet.earnings
    worked = np.empty(len(end))
    for vehicle in range(len(end)):
        worked[vehicle] = max(min(until[vehicle], now), worked_until[vehicle]) - login[vehicle]
    all_earnings = 0.0
    all_worked = 0.0
    for vehicle in range(len(end)):
        all_earnings += earnings[vehicle]
        all_worked += worked[vehicle]
    pace = all_earnings / all_worked if all_worked else 0.0

    for vehicle in range(len(end)):
        whole = max(end[vehicle], worked_until[vehicle]) - login[vehicle]
        to_come = whole - worked[vehicle] if until[vehicle] == end[vehicle] else 0.0
        standing[vehicle] = (earnings[vehicle] - pace * worked[vehicle]) * stretch[vehicle]
        hourly[vehicle] = (earnings[vehicle] + pace * to_come) * HOUR / whole
    return pace * HOUR
