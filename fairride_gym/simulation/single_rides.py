"""Single rides: a vehicle drives to the pickup, then to the drop-off, and is free again there."""

import numpy as np

from fairride_gym._util.stages import stage
from fairride_gym.matching.graph import IDLE, edges_of
from fairride_gym.simulation.clock import earlier_by, to_real_drives
from fairride_gym.simulation.state import NOWHERE, Routes, State


@stage
def plan_routes(state: State) -> None:
    """Each edge's route. It must come before `price`, since the paper's pay tells the approach."""
    batch, requests, trip_value = state.batch, state.requests, state.rules.trip_value
    offsets, utility = batch.edges.offsets, batch.edges.utility
    size = len(utility)
    last_node, seconds, empty = np.empty(size, np.int32), np.empty(size), np.empty(size)
    for row, request in enumerate(batch.requests):
        node, ride = requests.destination[request], requests.duration[request]
        for edge in edges_of(row, offsets):
            approach = trip_value * ride - utility[edge]
            last_node[edge], seconds[edge], empty[edge] = node, approach + ride, approach
    if state.rules.back_to_back:  # such a route begins with the rest of the trip before
        rest, vehicle = np.empty(len(batch.vehicles)), batch.edges.neighbour
        for row, each in enumerate(batch.vehicles):
            rest[row] = max(state.fleet.last_drop_off[each] - batch.road_now, 0.0)
        for edge in range(size):
            seconds[edge] += rest[vehicle[edge]]
        if len(state.clock.real):  # and traffic may change on the way
            for edge in range(size):
                empty[edge] += rest[vehicle[edge]]
            to_real_drives(state.clock, batch.now, batch.road_now, rest)
            to_real_drives(state.clock, batch.now, batch.road_now, empty)
            for edge in range(size):
                empty[edge] -= rest[vehicle[edge]]
    else:
        to_real_drives(state.clock, batch.now, batch.road_now, empty)
    to_real_drives(state.clock, batch.now, batch.road_now, seconds)
    batch.routes = Routes(last_node, seconds, seconds, empty)


@stage
def start_rides(state: State) -> None:
    """Carry out the chosen matching. Vehicles are put at their drop-offs at once."""
    batch, fleet, rides, requests = state.batch, state.fleet, state.rides, state.requests
    (request_of, pay), ids, now, times = batch.chosen, batch.requests, batch.road_now, state.times
    clock, back_to_back = state.clock, state.rules.back_to_back
    rows, n_rows = np.empty(len(request_of) + 1, np.uint32), np.uint64(0)
    for row in range(len(request_of)):
        rows[n_rows] = row
        n_rows += np.uint64(request_of[row] != IDLE)
    vehicles, ticks = batch.vehicles, np.empty(n_rows, np.uint16)
    for turn, row in enumerate(rows[:n_rows]):  # apart, so that the waits for memory overlap
        ticks[turn] = times.to_from[
            requests.origin[ids[request_of[row]]], fleet.node[vehicles[row]]
        ]
    for turn, row in enumerate(rows[:n_rows]):
        vehicle, request, approach = vehicles[row], ids[request_of[row]], ticks[turn] * times.tick
        pickup = max(fleet.at_node[vehicle], now) + approach
        drop_off = pickup + requests.duration[request]

        rides.vehicle[request], rides.utility[request] = vehicle, pay[row]
        rides.set_off_from[request], rides.assigned_at[request] = fleet.node[vehicle], now
        rides.picked_up_at[request], rides.dropped_off_at[request] = pickup, drop_off
        fleet.earnings[vehicle] += pay[row]
        fleet.node[vehicle] = fleet.last_node[vehicle] = requests.destination[request]
        fleet.at_node[vehicle] = fleet.last_drop_off[vehicle] = fleet.idle_at[vehicle] = drop_off
        fleet.free_at[vehicle] = earlier_by(clock, drop_off, back_to_back)
        fleet.heading[vehicle] = NOWHERE
