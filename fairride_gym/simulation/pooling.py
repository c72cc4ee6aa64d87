"""Pooling: a vehicle holds up to two requests, and a new one is fitted into its route.

With `back_to_back`, a full vehicle that is nearly done takes a request to follow its last drop-off.
"""

from typing import NamedTuple

import numpy as np

from fairride_gym._util.arrays import Floats, Ticks
from fairride_gym._util.jit import inlined_kernel, inner_kernel, prefetch
from fairride_gym._util.stages import stage
from fairride_gym.matching.graph import IDLE, Edges, edges_of
from fairride_gym.simulation.clock import earlier_by, to_real_drives
from fairride_gym.simulation.state import NOWHERE, Routes, State

# A plan visits up to four stops. Pickups are even, as in `Fleet.stops`.
OLD_PICKUP, OLD_DROP_OFF, NEW_PICKUP, NEW_DROP_OFF = range(4)
_ORDERS = np.array(
    [
        [NEW_PICKUP, NEW_DROP_OFF, -1, -1],
        # With a passenger aboard. Ties go to the earlier row, which disturbs that passenger least.
        [OLD_DROP_OFF, NEW_PICKUP, NEW_DROP_OFF, -1],
        [NEW_PICKUP, OLD_DROP_OFF, NEW_DROP_OFF, -1],
        [NEW_PICKUP, NEW_DROP_OFF, OLD_DROP_OFF, -1],
        # With a passenger still waiting.
        [OLD_PICKUP, OLD_DROP_OFF, NEW_PICKUP, NEW_DROP_OFF],
        [OLD_PICKUP, NEW_PICKUP, OLD_DROP_OFF, NEW_DROP_OFF],
        [OLD_PICKUP, NEW_PICKUP, NEW_DROP_OFF, OLD_DROP_OFF],
        [NEW_PICKUP, OLD_PICKUP, OLD_DROP_OFF, NEW_DROP_OFF],
        [NEW_PICKUP, OLD_PICKUP, NEW_DROP_OFF, OLD_DROP_OFF],
        [NEW_PICKUP, NEW_DROP_OFF, OLD_PICKUP, OLD_DROP_OFF],
    ]
)
_FIRST_ORDER = np.array([0, 1, 4, 10])  # by the number of stops that the vehicle has already
_HERE = 4  # stands for the vehicle itself in a table of legs
_NO_ORDER = -1
_PREFETCH_AHEAD = 8  # edges


class _Party(NamedTuple):
    origin: int
    destination: int
    ride: float  # seconds
    pickup_by: float
    drop_off_by: float
    size: np.uint8


class _Vehicle(NamedTuple):
    node: int  # from which it can change course
    time: float  # and when
    n_stops: int  # that are left of its party's: 0, 1 or 2
    to_first_stop: float  # seconds
    planned_empty: float  # seconds of a plan's empty time that the new request does not cause
    party: _Party


class _Plan(NamedTuple):
    order: int  # a row of `_ORDERS`
    sum_of_drop_offs: float
    end: float
    empty: float  # seconds with nobody aboard
    empty_until: float


@stage
def complete_stops(state: State) -> None:
    """Put each vehicle at the last stop that it has made by now, heading for the next."""
    fleet = state.fleet
    rides = state.rides
    requests = state.requests
    now = state.batch.road_now
    stops = fleet.stops
    n_stops = fleet.n_stops
    picked_up_at = rides.picked_up_at
    dropped_off_at = rides.dropped_off_at
    origin = requests.origin
    destination = requests.destination
    for vehicle in range(len(n_stops)):
        while n_stops[vehicle]:
            request = np.uint32(stops[vehicle, 0] >> 1)
            is_drop_off = stops[vehicle, 0] & 1
            due = dropped_off_at[request] if is_drop_off else picked_up_at[request]
            fleet.heading[vehicle] = destination[request] if is_drop_off else origin[request]
            if due > now:
                break
            fleet.node[vehicle] = fleet.heading[vehicle]
            fleet.at_node[vehicle] = due
            fleet.heading[vehicle] = NOWHERE
            n_stops[vehicle] -= 1
            for visit in range(n_stops[vehicle]):
                stops[vehicle, visit] = stops[vehicle, visit + 1]


@stage
def plan_routes(state: State) -> None:
    """Turn the candidates into edges, each with its best route and the value less empty driving.

    A candidate makes none if no order of stops meets every deadline, or if it makes a loss. They
    are sifted here as they come, since `keep_edges` would add 5% to a period.
    """
    batch = state.batch
    rules = state.rules
    times = state.times
    now = batch.road_now
    candidate_offsets, vehicle_row, pay, _ = batch.edges
    to_from = times.to_from
    vehicles = [_vehicle(state, each) for each in batch.vehicles]
    legs = np.zeros((5, 4))
    size = len(pay)
    offsets = np.zeros(len(candidate_offsets), np.uint32)
    n_kept = np.uint64(0)
    last_node = np.empty(size, np.int32)
    seconds = np.empty(size)
    busy = np.empty(size)
    empty_from = np.empty(size)
    empty_until = np.empty(size)
    table = np.int64(to_from.ctypes.data)
    row_bytes = to_from.strides[0]
    for row, request in enumerate(batch.requests):
        new = _party(state, request)
        value = rules.trip_value * state.requests.duration[request]
        for edge in edges_of(row, candidate_offsets):
            later_edge = min(edge + np.uint64(_PREFETCH_AHEAD), np.uint64(size - 1))
            later = vehicles[vehicle_row[later_edge]].party
            for node in (new.origin, new.destination):  # in rows of the table that are not at hand
                prefetch(table + row_bytes * later.destination + 2 * node)
                prefetch(table + row_bytes * later.origin + 2 * node)

            vehicle = vehicles[vehicle_row[edge]]
            plan = _best_plan(vehicle, new, now, rules.capacity, to_from, times.tick, legs)
            empty = plan.empty - vehicle.planned_empty
            n_parties = 1 + (vehicle.n_stops > 0)
            ends_with_old = _ORDERS[plan.order, vehicle.n_stops + 1] == OLD_DROP_OFF
            last_node[n_kept] = vehicle.party.destination if ends_with_old else new.destination
            vehicle_row[n_kept] = vehicle_row[edge]
            pay[n_kept] = value - max(empty, 0.0)
            seconds[n_kept] = plan.end - now
            busy[n_kept] = (plan.sum_of_drop_offs - n_parties * now) / 2
            empty_until[n_kept] = plan.empty_until - now
            empty_from[n_kept] = empty_until[n_kept] - max(empty, 0.0)
            # Always written and only sometimes kept: a branch here would be a coin toss.
            n_kept += np.uint64((plan.order != _NO_ORDER) & ((empty <= value) | rules.is_metered))
        offsets[row + 1] = n_kept

    for drives in (seconds, busy, empty_from, empty_until):
        to_real_drives(state.clock, batch.now, now, drives[:n_kept])
    for edge in range(n_kept):
        empty_until[edge] -= empty_from[edge]
    batch.edges = Edges(offsets, vehicle_row[:n_kept], pay[:n_kept], pay[:n_kept])
    batch.routes = Routes(last_node[:n_kept], seconds[:n_kept], busy[:n_kept], empty_until[:n_kept])


@stage
def start_rides(state: State) -> None:
    """Pay each chosen driver, and put the new party's stops into the vehicle's best plan.

    The vehicle is free for another request when it holds only one party or, with `back_to_back`,
    shortly before its last drop-off.
    """
    batch = state.batch
    fleet = state.fleet
    rides = state.rides
    requests = state.requests
    request_of, pay = batch.chosen
    ids = batch.requests
    now = batch.road_now
    times = state.times
    capacity = state.rules.capacity
    legs = np.zeros((5, 4))
    for row, vehicle in enumerate(batch.vehicles):
        if request_of[row] == IDLE:
            continue
        new = ids[request_of[row]]
        old = fleet.stops[vehicle, 0] // 2
        was = _vehicle(state, vehicle)
        plan = _best_plan(was, _party(state, new), now, capacity, times.to_from, times.tick, legs)
        rides.vehicle[new] = vehicle
        rides.pay[new] = pay[row]
        rides.set_off_from[new] = was.node
        rides.assigned_at[new] = now
        fleet.earnings[vehicle] += pay[row]
        fleet.at_node[vehicle] = max(fleet.at_node[vehicle], now)
        n_kept = fleet.n_stops[vehicle] - was.n_stops  # all of a full vehicle's stops, or none
        fleet.n_stops[vehicle] += 2

        node = was.node
        time = was.time
        first_drop_off = np.inf
        for visit in range(was.n_stops + 2):
            role = _ORDERS[plan.order, visit]
            request = new if role >= NEW_PICKUP else old
            stop = requests.destination[request] if role % 2 else requests.origin[request]
            time += times.to_from[stop, node] * times.tick
            node = stop
            fleet.stops[vehicle, n_kept + visit] = 2 * request + role % 2
            if role % 2:
                rides.dropped_off_at[request] = time
                first_drop_off = min(first_drop_off, time)
            else:
                rides.picked_up_at[request] = time
            if n_kept + visit == 0:
                fleet.heading[vehicle] = node

        if n_kept:
            one_party_left = was.time
        elif was.n_stops:
            one_party_left = first_drop_off
        else:
            one_party_left = now
        has_room = state.rules.back_to_back and fleet.n_stops[vehicle] + 2 <= fleet.stops.shape[1]
        nearly_done = earlier_by(state.clock, time, state.rules.back_to_back) if has_room else time
        fleet.free_at[vehicle] = min(one_party_left, nearly_done)
        fleet.last_node[vehicle] = node
        fleet.last_drop_off[vehicle] = time
        fleet.idle_at[vehicle] = time


@inner_kernel
def _party(state: State, request: int) -> _Party:
    requests = state.requests
    terms = state.terms
    origin = requests.origin[request]
    destination = requests.destination[request]
    ride = requests.duration[request]
    size = requests.passengers[request]
    return _Party(
        origin, destination, ride, terms.pickup_by[request], terms.drop_off_by[request], size
    )


@inner_kernel
def _vehicle(state: State, vehicle: int) -> _Vehicle:
    """Where and when it can change course, and the party that a new one must fit in with."""
    fleet = state.fleet
    times = state.times
    now = state.batch.road_now
    node = fleet.node[vehicle]
    time = max(fleet.at_node[vehicle], now)
    n_stops = int(np.int64(fleet.n_stops[vehicle]))
    nobody = _Party(node, node, 0.0, now, now, np.uint8(0))
    if n_stops == 0:
        return _Vehicle(node, time, n_stops, 0.0, 0.0, nobody)
    if n_stops > 2 or (n_stops == 2 and fleet.stops[vehicle, 0] % 2):  # full: it sets off later
        time = fleet.last_drop_off[vehicle]
        return _Vehicle(fleet.last_node[vehicle], time, 0, 0.0, time - now, nobody)
    old = fleet.stops[vehicle, 0] // 2
    to_first_stop = times.to_from[fleet.heading[vehicle], node] * times.tick
    planned_empty = state.rides.picked_up_at[old] - now if n_stops == 2 else 0.0
    return _Vehicle(node, time, n_stops, to_first_stop, planned_empty, _party(state, old))


@inlined_kernel
def _best_plan(
    vehicle: _Vehicle,
    new: _Party,
    now: float,
    capacity: int,
    to_from: Ticks,
    tick: float,
    legs: Floats,
) -> _Plan:
    """Try each order of the stops, and take the feasible one with the least sum of drop-off times.

    An order is feasible if it meets every deadline and the parties fit the seats. `legs` is room
    for the seconds [from, to] between the stops.
    """
    old = vehicle.party
    pickup = np.uint32(new.origin)
    drop_off = np.uint32(new.destination)
    old_pickup = np.uint32(old.origin)
    old_drop_off = np.uint32(old.destination)
    legs[_HERE, NEW_PICKUP] = to_from[pickup, np.uint32(vehicle.node)] * tick
    legs[_HERE, OLD_PICKUP] = vehicle.to_first_stop
    legs[_HERE, OLD_DROP_OFF] = vehicle.to_first_stop
    legs[OLD_PICKUP, OLD_DROP_OFF] = old.ride
    legs[NEW_PICKUP, NEW_DROP_OFF] = new.ride
    for role, node in ((NEW_PICKUP, pickup), (NEW_DROP_OFF, drop_off)):
        legs[OLD_DROP_OFF, role] = to_from[node, old_drop_off] * tick
        legs[role, OLD_DROP_OFF] = to_from[old_drop_off, node] * tick
        legs[OLD_PICKUP, role] = to_from[node, old_pickup] * tick
        legs[role, OLD_PICKUP] = to_from[old_pickup, node] * tick
    deadlines = (old.pickup_by, old.drop_off_by, new.pickup_by, new.drop_off_by)
    most_parties = 2 if np.int64(old.size) + new.size <= capacity else 1

    best = _Plan(_NO_ORDER, np.inf, now, 0.0, now)
    for order in range(_FIRST_ORDER[vehicle.n_stops], _FIRST_ORDER[vehicle.n_stops + 1]):
        role = _HERE
        time = vehicle.time
        left_at = now
        is_feasible = True
        aboard = int(vehicle.n_stops == 1)
        total = 0.0
        empty = 0.0
        until = now
        for visit in range(vehicle.n_stops + 2):
            before = role
            role = _ORDERS[order, visit]
            time += legs[before, role]
            if aboard == 0:
                empty += time - left_at
                until = time
            left_at = time
            is_drop_off = role % 2
            total += time * is_drop_off
            aboard += 1 - 2 * is_drop_off
            is_feasible &= (time <= deadlines[role]) & (aboard <= most_parties)
        if is_feasible & (total < best.sum_of_drop_offs):
            best = _Plan(order, total, time, empty, until)
    return best
