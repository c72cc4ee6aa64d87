"""Drivers who log off before their planned end, by the built-in rule or the user's.

They leave when a batch has been decided, take their riders home, and do not come back. They still
count in welfare, over their planned hours, so that it never pays to drive people away.
"""

import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np

from fairride_gym._util.arrays import Positions
from fairride_gym._util.jit import inlined_kernel, kernel
from fairride_gym._util.stages import stage
from fairride_gym.errors import InputError
from fairride_gym.simulation.shifts import log_out
from fairride_gym.simulation.state import Fleet, Roster, State
from fairride_gym.simulation.view import View, ask

RECENT_SECONDS = 3600.0  # in which a payment's part in recent pay fades to 1 / e
WAGE_SPREAD = 0.3  # between drivers, as a standard deviation of the logarithm
FIRST_PAY = 2.0  # a driver's recent pay at login, as a multiple of the driver's wage


@stage
def leave_if_underpaid(state: State) -> None:
    """A driver leaves when recent pay, a fading average of the earnings, falls below the wage."""
    fleet = state.fleet
    roster = state.roster
    now = state.batch.now
    wage = state.responses.wage
    recent_pay = state.responses.recent_pay
    counted = state.responses.counted_earnings
    fading = state.rules.pay_fading
    per_second = (1 - fading) / state.rules.period
    n_underpaid = 0
    for vehicle in range(len(wage)):
        is_online = (roster.login[vehicle] <= now) & (now < roster.until[vehicle])
        new_earnings = fleet.earnings[vehicle] - counted[vehicle]
        average = fading * recent_pay[vehicle] + per_second * new_earnings
        recent_pay[vehicle] = average if is_online else recent_pay[vehicle]
        counted[vehicle] = fleet.earnings[vehicle]
        n_underpaid += is_online & (average < wage[vehicle])
    if n_underpaid:  # apart, so that the loop above is vectorised
        for vehicle in range(len(wage)):
            if recent_pay[vehicle] < wage[vehicle] and now < roster.until[vehicle]:
                _leave(fleet, roster, vehicle, now)


@kernel
def leave(state: State, vehicles: Positions) -> None:
    """Log these off. Those who are not online are passed over."""
    fleet = state.fleet
    roster = state.roster
    now = state.batch.now
    for vehicle in vehicles:
        if roster.login[vehicle] <= now < roster.until[vehicle]:
            _leave(fleet, roster, vehicle, now)


@inlined_kernel
def _leave(fleet: Fleet, roster: Roster, vehicle: int, now: float) -> None:
    roster.until[vehicle] = now
    log_out(fleet, vehicle)


def who_leaves(function: Callable[[View], Any], view: View) -> Positions:
    """The user's function gives vehicles' ids, a flag for each vehicle of the fleet, or None."""
    given = ask("log_off", function, view)
    size = len(view.vehicles.id)
    cure = f"Return vehicles' ids from 0 to {size - 1}, a true or false for each vehicle, or None."
    if given is None:
        given = []
    try:
        vehicles = np.asarray(list(given) if isinstance(given, set | frozenset) else given)
    except (TypeError, ValueError, RuntimeError):
        vehicles = np.asarray(None)
    if vehicles.shape == (0,):
        return np.zeros(0, np.intp)
    if vehicles.ndim != 1 or vehicles.dtype.kind not in "biu":
        raise InputError(f"Your log_off function returned {reprlib.repr(given)}. {cure}")
    if vehicles.dtype == bool:
        if len(vehicles) != size:
            raise InputError(f"Your log_off function returned {len(vehicles)} flags. {cure}")
        return np.flatnonzero(vehicles)
    unknown = vehicles[(vehicles < 0) | (vehicles >= size)]
    if len(unknown):
        raise InputError(f"Your log_off function named vehicle {unknown[0]}. {cure}")
    return vehicles.astype(np.intp)
