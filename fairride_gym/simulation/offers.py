"""A match is only an offer: the driver may decline it, and then the rider may cancel.

Each pair of a request and a vehicle has one random draw for the driver and one for the rider. They
depend on the episode's seed alone, so a pair answers alike under any policy, and at any time.
"""

import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np

from fairride_gym._util.arrays import Floats
from fairride_gym._util.jit import inlined_kernel, kernel
from fairride_gym._util.stages import stage
from fairride_gym.config import Config
from fairride_gym.errors import MAX_VEHICLES, InputError
from fairride_gym.matching.graph import IDLE, Edges, Matching, edges_of, utilities_of
from fairride_gym.simulation.edges import keep_edges
from fairride_gym.simulation.line_up import uniform
from fairride_gym.simulation.state import NOBODY, State
from fairride_gym.simulation.view import View, ask

_LOG_GROWTH = np.log(20.0) / 2000  # the chance of a cancellation grows 20-fold in 2,000 metres
_FARTHEST = 100_000.0  # metres, beyond which that growth would overflow
_FINEST = 2.0**-30  # chances are rounded to it, so that they are the same on every processor


@stage
def drop_declined(state: State) -> None:
    """A request that goes on waiting is not offered again to a driver who has declined it."""
    batch = state.batch
    declined_by = state.responses.declined_by
    vehicles = batch.vehicles
    offsets, vehicle_row, _, _ = batch.edges
    is_kept = np.ones(len(vehicle_row), np.bool_)
    any_dropped = False
    for row, request in enumerate(batch.requests):
        for turn in range(declined_by.shape[1]):
            decliner = declined_by[request, turn]
            if decliner == NOBODY:
                break
            for edge in edges_of(row, offsets):
                if vehicles[vehicle_row[edge]] == decliner:
                    is_kept[edge] = False
                    any_dropped = True
    if any_dropped:
        keep_edges(state, is_kept)


@stage
def answer(state: State) -> None:
    """Take the offers that are declined or cancelled out of the chosen matching.

    Nothing outside the batch changes yet, since a user's function may still stop the period.
    """
    batch = state.batch
    rules = state.rules
    vehicles = batch.vehicles
    ids = batch.requests
    origin = state.requests.origin
    node = state.fleet.node
    positions = state.responses.positions
    offered, offered_pay = batch.chosen
    has_chances = batch.has_chances
    acceptances = batch.acceptance
    cancellations = batch.cancellation
    if has_chances:  # they are by edge, and are needed by vehicle row
        offsets, neighbour, _, _ = batch.edges
        acceptances = utilities_of(offered, Edges(offsets, neighbour, acceptances, acceptances))
        cancellations = utilities_of(
            offered, Edges(offsets, neighbour, cancellations, cancellations)
        )

    request_of = offered.copy()
    pay = offered_pay.copy()
    declined_by = np.full(len(ids), NOBODY, np.int32)
    is_cancelled = np.zeros(len(ids), np.bool_)
    for row, vehicle in enumerate(vehicles):
        if offered[row] == IDLE:
            continue
        request = ids[offered[row]]
        if has_chances:
            acceptance = acceptances[row]
            cancellation = cancellations[row]
        else:  # the built-in rules, for the offers alone
            acceptance = rules.acceptance
            cancellation = _by_distance(
                rules.cancellation, positions, node[vehicle], origin[request]
            )
        pair = rules.offer_seed + 2 * (request * MAX_VEHICLES + vehicle)
        if uniform(pair) >= acceptance:
            declined_by[offered[row]] = vehicle
        elif uniform(pair + 1) < cancellation:
            is_cancelled[offered[row]] = True
        else:
            continue
        request_of[row] = IDLE
        pay[row] = 0.0
    batch.chosen = Matching(request_of, pay)
    batch.declined_by = declined_by
    batch.is_cancelled = is_cancelled


@stage
def record_answers(state: State) -> None:
    """Note who declined or cancelled. A declined request may wait on, but a cancelled one not."""
    batch = state.batch
    responses = state.responses
    declined_by = batch.declined_by
    is_cancelled = batch.is_cancelled
    waits = batch.waits.copy()
    for row, request in enumerate(batch.requests):
        if is_cancelled[row]:
            responses.is_cancelled[request] = True
            waits[row] = False
        elif declined_by[row] != NOBODY:
            turn = 0
            while responses.declined_by[request, turn] != NOBODY:
                turn += 1
            responses.declined_by[request, turn] = declined_by[row]
    batch.waits = waits


def find_chances(state: State, config: Config, view: Callable[[], View]) -> None:
    """Give every edge its two chances, unless it has them. A user's function is asked only once."""
    if state.batch.has_chances:
        return
    acceptance, cancellation = _built_in_chances(state)
    if len(acceptance) and (callable(config.acceptance) or callable(config.cancellation)):
        seen = view()
        if callable(config.acceptance):
            acceptance = _own_chances("acceptance", config.acceptance, seen)
        if callable(config.cancellation):
            cancellation = _own_chances("cancellation", config.cancellation, seen)
    _set_chances(state, acceptance, cancellation)


def _own_chances(setting: str, function: Callable[[View], Any], view: View) -> Floats:
    given = ask(setting, function, view)
    n_edges = len(view.weights)
    cure = f"Return a chance from 0 to 1 for each of the {n_edges} in view.edges, or one for all."
    try:
        chances = np.asarray(given)
    except (TypeError, ValueError, RuntimeError):
        chances = np.asarray(None)
    if chances.dtype.kind not in "biuf":
        raise InputError(f"Your {setting} function returned {reprlib.repr(given)}. {cure}")
    if chances.shape not in ((), (n_edges,)):
        raise InputError(f"Your {setting} function returned the shape {chances.shape}. {cure}")
    is_chance = (chances >= 0) & (chances <= 1)
    if not is_chance.all():
        raise InputError(f"Your {setting} function returned {chances[~is_chance][0]}. {cure}")
    return np.full(n_edges, chances, np.float64)


@kernel
def _built_in_chances(state: State) -> tuple[Floats, Floats]:
    """(edges,) the chances that the driver accepts, and that the rider cancels."""
    batch = state.batch
    rules = state.rules
    vehicles = batch.vehicles
    origin = state.requests.origin
    node = state.fleet.node
    positions = state.responses.positions
    offsets, vehicle_row, _, _ = batch.edges
    cancellation = np.empty(len(vehicle_row))
    for row, request in enumerate(batch.requests):
        for edge in edges_of(row, offsets):
            here = node[vehicles[vehicle_row[edge]]]
            cancellation[edge] = _by_distance(rules.cancellation, positions, here, origin[request])
    return np.full(len(vehicle_row), rules.acceptance), cancellation


@kernel
def _set_chances(state: State, acceptance: Floats, cancellation: Floats) -> None:
    batch = state.batch
    batch.acceptance = acceptance
    batch.cancellation = cancellation
    batch.has_chances = True


@inlined_kernel
def _by_distance(at_the_door: float, positions: Floats, here: int, pickup: int) -> float:
    """The chance of a cancellation, by the straight line from the vehicle to the pickup."""
    chance = 0.0
    if at_the_door > 0:
        east = positions[here, 0] - positions[pickup, 0]
        north = positions[here, 1] - positions[pickup, 1]
        metres = min(np.sqrt(east * east + north * north), _FARTHEST)
        chance = min(at_the_door * np.exp(_LOG_GROWTH * metres), 1.0)
    return float(np.rint(chance / _FINEST) * _FINEST)
