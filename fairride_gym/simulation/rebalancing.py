"""Sending idle vehicles elsewhere, by the built-in rule or the user's, and what that costs."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fairride_gym._util.arrays import Flags, Indices, Offsets, Positions
from fairride_gym._util.jit import inlined_kernel, inner_kernel
from fairride_gym._util.numerics import lowest_first
from fairride_gym._util.stages import stage
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.travel_times import TravelTimes
from fairride_gym.errors import InputError, warn
from fairride_gym.simulation.clock import real_time
from fairride_gym.simulation.state import NOWHERE, UNSERVED, State

_COSTLY_SHARE = 0.25  # of the drivers' pay


@stage
def send_to_lost_requests(state: State) -> None:
    """Each lost request draws one long-idle vehicle. The poorest choose first, the nearest."""
    batch = state.batch
    fleet = state.fleet
    goals = lost_pickups(state)
    if len(goals) == 0 or batch.now == state.rules.length:  # nobody is sent after the last period
        return
    idle_since = state.periods.long_ago[batch.number]
    for vehicle in poorest_of_the_idle(state, idle_since, np.inf, len(goals)):
        nearest = nearest_of(goals, fleet.node[vehicle], state.times)
        set_off(state, vehicle, goals[nearest])
        goals[nearest] = goals[-1]
        goals = goals[:-1]


@inner_kernel
def lost_pickups(state: State) -> Offsets:
    """The nodes of the requests that the period has lost, though a vehicle could have held them."""
    requests = state.requests
    served_by = state.rides.vehicle
    nodes = np.empty(len(state.batch.settled), np.uint32)
    count = 0
    for request in state.batch.settled:
        nodes[count] = requests.origin[request]
        fits = requests.passengers[request] <= state.rules.capacity
        count += fits & (served_by[request] == UNSERVED)
    return nodes[:count]


@inner_kernel
def poorest_of_the_idle(state: State, since: float, below: float, count: int) -> Offsets:
    """Up to `count` vehicles that have stood `since` then and have a utility `below` that.

    They come in order of their standing, from the lowest.
    """
    idle_at = state.fleet.idle_at
    utilities = state.roster.utilities
    standing = state.roster.standing
    idle = np.empty(len(idle_at), np.uint32)
    of_idle = np.empty(len(idle_at))
    n_idle = 0
    least = np.inf
    most = -np.inf
    for vehicle in range(len(idle_at)):
        if idle_at[vehicle] <= since and utilities[vehicle] < below:
            idle[n_idle] = vehicle
            of_idle[n_idle] = standing[vehicle]
            n_idle += 1
            least = min(least, standing[vehicle])
            most = max(most, standing[vehicle])
    count = min(count, n_idle)
    poorest = lowest_first(of_idle[:n_idle], count, least, most)[1][:count]
    for turn, place in enumerate(poorest):
        poorest[turn] = idle[place]
    return poorest


@inlined_kernel
def nearest_of(goals: Offsets, node: int, times: TravelTimes) -> int:
    """The place in `goals` of the first that is the shortest drive from `node`."""
    nearest = 0
    ticks = times.to_from[goals[0], node]
    for place in range(1, len(goals)):
        if times.to_from[goals[place], node] < ticks:
            nearest = place
            ticks = times.to_from[goals[place], node]
    return nearest


@inlined_kernel
def set_off(state: State, vehicle: int, goal: int) -> None:
    """Send a standing vehicle to a node. `moving.py` drives it there."""
    fleet = state.fleet
    now = state.batch.road_now
    fleet.heading[vehicle] = goal
    fleet.at_node[vehicle] = now
    fleet.idle_at[vehicle] = now + state.times.to_from[goal, fleet.node[vehicle]] * state.times.tick


@stage
def book_the_driving(state: State) -> None:
    """Charge any rebalancer's driving in the coming period to the drivers."""
    fleet = state.fleet
    clock = state.clock
    shift_end = state.roster.end
    now = state.batch.now
    until = state.periods.end[state.batch.number + 1]
    if now == until:  # the episode is over
        return
    total = 0.0
    for vehicle in range(len(fleet.node)):
        if fleet.heading[vehicle] != NOWHERE and fleet.n_stops[vehicle] == 0:
            driven = min(real_time(clock, fleet.idle_at[vehicle]), shift_end[vehicle], until) - now
            fleet.rebalanced[vehicle] += driven
            fleet.earnings[vehicle] -= state.rules.rebalancing_cost * driven
            total += driven
    state.notes[0]["rebalancing"] += total


def warn_if_costly(state: State) -> None:
    """For the built-in rule, which sends vehicles whatever the drive costs."""
    cost = state.rules.rebalancing_cost * state.notes["rebalancing"].item()
    pay = state.fleet.earnings.sum() + cost
    if cost > _COSTLY_SHARE * pay:
        warn(
            f"rebalancing=True, which you or the id set, cost the drivers over {_COSTLY_SHARE:.0%} "
            "of their pay in an episode, since it chases every lost request. Set "
            "rebalancing='selective' or False, or use FairRide-Learned-v0."
        )


def idle_vehicles(state: State, road_now: float) -> Flags:
    """Which are on shift, and hold no request."""
    fleet = state.fleet
    is_empty = fleet.n_stops == 0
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
    fleet = state.fleet
    now = state.batch.road_now
    vehicles, goals = _checked(answer, network, idle_vehicles(state, now))
    fleet.at_node[vehicles] = np.maximum(fleet.at_node[vehicles], now)
    drive = network.seconds_between(fleet.node[vehicles], goals)
    fleet.heading[vehicles] = goals
    fleet.idle_at[vehicles] = fleet.at_node[vehicles] + drive


def _checked(answer: Any, network: RoadNetwork, idle: Flags) -> tuple[Positions, Indices]:
    if answer is None:
        answer = {}
    if isinstance(answer, Mapping):
        answer = list(answer), list(answer.values())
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
