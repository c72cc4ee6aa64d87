"""Single rides: a vehicle drives to the pickup, then to the drop-off, and is free again there."""

import numpy as np

from fairride_gym._util.stages import stage
from fairride_gym.matching.graph import IDLE, edges_of
from fairride_gym.simulation.clock import earlier_by, to_real_drives
from fairride_gym.simulation.state import NOWHERE, Routes, State


@stage
def plan_routes(state: State) -> None:
    """Each edge's route: the rest of any trip before, the empty approach, and the ride.

    The approach is what `find_edges` took off the trip's value, so this must come before `price`.
    Released episodes depend on its last bit, which is why it is worked back from the pay.
    """
    batch = state.batch
    requests = state.requests
    clock = state.clock
    trip_value = state.rules.trip_value
    offsets, vehicle_row, pay, _ = batch.edges
    size = len(pay)
    last_node = np.empty(size, np.int32)
    seconds = np.empty(size)
    empty = np.empty(size)
    for row, request in enumerate(batch.requests):
        destination = requests.destination[request]
        ride = requests.duration[request]
        for edge in edges_of(row, offsets):
            approach = trip_value * ride - pay[edge]
            last_node[edge] = destination
            seconds[edge] = approach + ride
            empty[edge] = approach

    if state.rules.back_to_back:
        rest = np.empty(len(batch.vehicles))  # of the trip before
        for row, vehicle in enumerate(batch.vehicles):
            rest[row] = max(state.fleet.last_drop_off[vehicle] - batch.road_now, 0.0)
        for edge in range(size):
            seconds[edge] += rest[vehicle_row[edge]]
        if len(clock.real):  # the approach meets the traffic of the time when that trip ends
            for edge in range(size):
                empty[edge] += rest[vehicle_row[edge]]
            to_real_drives(clock, batch.now, batch.road_now, rest)
            to_real_drives(clock, batch.now, batch.road_now, empty)
            for edge in range(size):
                empty[edge] -= rest[vehicle_row[edge]]
    else:
        to_real_drives(clock, batch.now, batch.road_now, empty)
    to_real_drives(clock, batch.now, batch.road_now, seconds)
    batch.routes = Routes(last_node, seconds, busy_seconds=seconds, empty_seconds=empty)


@stage
def start_rides(state: State) -> None:
    """Pay each chosen driver, and time the ride. The vehicle is put at its drop-off at once."""
    batch = state.batch
    fleet = state.fleet
    rides = state.rides
    requests = state.requests
    times = state.times
    clock = state.clock
    back_to_back = state.rules.back_to_back
    request_of, pay = batch.chosen
    vehicles = batch.vehicles
    ids = batch.requests
    now = batch.road_now

    matched = np.empty(len(request_of) + 1, np.uint32)  # vehicle rows
    n_matched = np.uint64(0)
    for row in range(len(request_of)):
        matched[n_matched] = row
        n_matched += np.uint64(request_of[row] != IDLE)
    ticks = np.empty(n_matched, np.uint16)  # of each approach
    for turn, row in enumerate(matched[:n_matched]):  # apart, so that the waits for memory overlap
        origin = requests.origin[ids[request_of[row]]]
        ticks[turn] = times.to_from[origin, fleet.node[vehicles[row]]]

    for turn, row in enumerate(matched[:n_matched]):
        vehicle = vehicles[row]
        request = ids[request_of[row]]
        pickup = max(fleet.at_node[vehicle], now) + ticks[turn] * times.tick
        drop_off = pickup + requests.duration[request]

        rides.vehicle[request] = vehicle
        rides.pay[request] = pay[row]
        rides.set_off_from[request] = fleet.node[vehicle]
        rides.assigned_at[request] = now
        rides.picked_up_at[request] = pickup
        rides.dropped_off_at[request] = drop_off

        fleet.earnings[vehicle] += pay[row]
        fleet.node[vehicle] = requests.destination[request]
        fleet.at_node[vehicle] = drop_off
        fleet.heading[vehicle] = NOWHERE
        fleet.free_at[vehicle] = earlier_by(clock, drop_off, back_to_back)
        fleet.last_node[vehicle] = requests.destination[request]
        fleet.last_drop_off[vehicle] = drop_off
        fleet.idle_at[vehicle] = drop_off
