"""Sending idle vehicles elsewhere, by the built-in rule or the user's, and what that costs."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fairride_gym._util.arrays import Flags, Indices, Positions
from fairride_gym._util.numerics import lowest_first
from fairride_gym._util.stages import stage
from fairride_gym.data.network import RoadNetwork
from fairride_gym.errors import InputError
from fairride_gym.simulation.clock import real_time
from fairride_gym.simulation.state import NOWHERE, UNSERVED, State


@stage
def send_to_lost_requests(state: State) -> None:
    """Each lost request draws one long-idle vehicle. The poorest choose first, the nearest."""
    batch, fleet, requests, times = state.batch, state.fleet, state.requests, state.times
    goals, n_goals, served_by = np.empty(len(batch.settled), np.uint32), 0, state.rides.vehicle
    for request in batch.settled:
        goals[n_goals] = requests.origin[request]
        fits = requests.passengers[request] <= state.rules.capacity
        n_goals += fits & (served_by[request] == UNSERVED)
    if n_goals == 0 or batch.now == state.rules.length:  # nobody is sent after the last period
        return
    idle, n_idle, standing = np.empty(len(fleet.node), np.uint32), 0, state.roster.standing
    idle_since = state.periods.long_ago[batch.period]
    of_idle, least, most = np.empty(len(fleet.node)), np.inf, -np.inf
    for vehicle in range(len(fleet.node)):
        if fleet.idle_at[vehicle] <= idle_since:
            idle[n_idle], of_idle[n_idle], n_idle = vehicle, standing[vehicle], n_idle + 1
            least, most = min(least, standing[vehicle]), max(most, standing[vehicle])
    count, now = min(n_idle, n_goals), batch.road_now
    for place in lowest_first(of_idle[:n_idle], count, least, most)[1][:count]:
        vehicle = idle[place]
        nearest, ticks = 0, times.to_from[goals[0], fleet.node[vehicle]]
        for goal in range(1, n_goals):
            if times.to_from[goals[goal], fleet.node[vehicle]] < ticks:
                nearest, ticks = goal, times.to_from[goals[goal], fleet.node[vehicle]]
        fleet.heading[vehicle] = goals[nearest]
        fleet.at_node[vehicle], fleet.idle_at[vehicle] = now, now + ticks * times.tick
        n_goals -= 1
        goals[nearest] = goals[n_goals]


@stage
def book_the_driving(state: State) -> None:
    """Charge any rebalancer's driving in the coming period to the drivers."""
    batch, fleet, clock, shift_end = state.batch, state.fleet, state.clock, state.roster.end
    now, until, total = batch.now, state.periods.end[batch.period + 1], 0.0
    for vehicle in range(len(fleet.node) if now < until else 0):
        if fleet.heading[vehicle] != NOWHERE and fleet.n_stops[vehicle] == 0:
            driven = min(real_time(clock, fleet.idle_at[vehicle]), shift_end[vehicle], until) - now
            fleet.rebalanced[vehicle] += driven
            fleet.earnings[vehicle] -= state.rules.rebalancing_cost * driven
            total += driven
    state.notes[0]["rebalancing"] += total


def idle_vehicles(state: State, road_now: float) -> Flags:
    """Which are on shift, and hold no request."""
    fleet, is_empty = state.fleet, state.fleet.n_stops == 0
    idle: Flags = is_empty & (np.maximum(fleet.free_at, fleet.last_drop_off) <= road_now)
    return idle


@contextlib.contextmanager
def all_or_nothing(state: State) -> Iterator[None]:
    """Put the episode back as it was if the block fails, since a rebalancer answers in mid-step."""
    # Of all the rides, a step changes only the batch's and those that they are pooled with.
    held = state.fleet.stops[state.fleet.n_stops > 0, 0] // 2
    rows = np.append(state.batch.requests, held)
    places: list[tuple[Any, Any]] = [(array, slice(None)) for array in state.fleet]
    places += [(array, rows) for array in state.rides]
    before = [array[part].copy() for array, part in places]
    try:
        yield
    except BaseException:
        for (array, part), saved in zip(places, before, strict=True):
            array[part] = saved
        raise


def send(state: State, network: RoadNetwork, answer: Any) -> None:
    """Send vehicles to goals. `answer` is (vehicle ids, node ids), a dict of them, or None."""
    fleet, now = state.fleet, state.batch.road_now
    vehicles, goals = _checked(answer, network, idle_vehicles(state, now))
    fleet.at_node[vehicles] = np.maximum(fleet.at_node[vehicles], now)
    drive = network.seconds_between(fleet.node[vehicles], goals)
    fleet.heading[vehicles], fleet.idle_at[vehicles] = goals, fleet.at_node[vehicles] + drive


def _checked(answer: Any, network: RoadNetwork, idle: Flags) -> tuple[Positions, Indices]:
    if answer is None or isinstance(answer, Mapping):
        answer = list(answer or ()), list(answer.values() if answer else ())
    try:
        vehicles, goals = (np.asarray(part) for part in answer)
    except (TypeError, ValueError):
        raise InputError(
            "A rebalancer returns two lists: vehicles' ids, and the node id that each drives to. "
            f"Yours returned {type(answer).__name__}."
        ) from None
    if vehicles.ndim != 1 or vehicles.shape != goals.shape:
        raise InputError(
            f"The rebalancer gave vehicles of shape {vehicles.shape} and goals of shape "
            f"{goals.shape}. Give two flat lists, with one goal for each vehicle."
        )
    if len(vehicles) == 0:
        return np.zeros(0, np.intp), np.zeros(0, np.int32)
    if vehicles.dtype.kind not in "iu":
        raise InputError(
            f"The rebalancer gave vehicles as {vehicles.dtype}. Give their ids, which are whole "
            "numbers: view.vehicles.id[mask] makes them from a mask."
        )
    size = len(idle)
    for unknown in vehicles[(vehicles < 0) | (vehicles >= size)]:
        raise InputError(f"The rebalancer moved vehicle {unknown}. Ids run from 0 to {size - 1}.")
    vehicles = vehicles.astype(np.intp)
    for twice in np.flatnonzero(np.bincount(vehicles) > 1):
        raise InputError(f"The rebalancer gave vehicle {twice} two goals. Give it one.")
    for busy in vehicles[~idle[vehicles]]:
        raise InputError(
            f"The rebalancer moved vehicle {busy}, which is not idle. "
            "Choose among those where view.vehicles.idle is true."
        )
    nodes = network.index_of(goals)
    for unknown in goals[nodes < 0]:
        raise InputError(
            f"The rebalancer gave the goal {unknown}, which is no node of {network.name}. "
            "Give node ids, such as those of view.requests.origin."
        )
    return vehicles, nodes
