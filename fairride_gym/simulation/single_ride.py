"""Single rides: a vehicle drives to the pickup, then to the drop-off, and is free again there."""

import numpy as np

from fairride_gym._util.arrays import Floats, Indices, Offsets
from fairride_gym._util.jit import kernel
from fairride_gym.data.requests import Requests
from fairride_gym.data.travel_times import TravelTimes
from fairride_gym.matching.graph import IDLE, Edges
from fairride_gym.matching.instance import Assignment
from fairride_gym.simulation.state import NO_ROUTES, NOWHERE, Fleet, Rides, Routes, World


class SingleRides:
    """One party at a time. Each edge's route is worked out only `with_routes`."""

    def __init__(self, world: World, with_routes: bool) -> None:
        self._world, self._with_routes = world, with_routes

    def complete_stops(self) -> None:
        """Nothing to do: a vehicle is put at its drop-off as soon as it has the request."""

    def plan(self, edges: Edges, available: Offsets, first: int) -> tuple[Edges, Routes]:
        """The edges that can be driven, which are all, and each one's route."""
        if not self._with_routes:
            return edges, NO_ROUTES
        _, requests, _, _, rules, clock, _ = self._world
        trips = requests.destination[first:], requests.duration[first:]
        last_node, seconds, empty = _routes(edges.offsets, edges.utility, *trips, rules.trip_value)
        seconds = clock.drives(seconds)
        return edges, Routes(last_node, seconds, seconds, clock.drives(empty))

    def under_way(self, vehicles: Offsets) -> Routes:
        """What is left of these available vehicles' routes."""
        nothing = np.zeros(len(vehicles))
        return Routes(self._world.fleet.node.take(vehicles), nothing, nothing, nothing)

    def carry_out(self, vehicles: Offsets, chosen: Assignment, first: int) -> int:
        """Carry out a batch's assignment, whose requests count from `first`. Returns how many."""
        network, requests, fleet, rides, _, clock, _ = self._world
        plan = (vehicles, chosen.request_of, chosen.trip_utilities, first, clock.road_now)
        return start_rides(*plan, fleet, rides, requests, network.travel_times)


@kernel
def _routes(
    offsets: Offsets, utility: Floats, destination: Indices, duration: Floats, trip_value: float
) -> tuple[Indices, Floats, Floats]:
    size = len(utility)
    last_node, seconds, empty = np.empty(size, np.int32), np.empty(size), np.empty(size)
    for row in range(len(offsets) - 1):
        node, ride = destination[row], duration[row]
        for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            approach = trip_value * ride - utility[edge]
            last_node[edge], seconds[edge], empty[edge] = node, approach + ride, approach
    return last_node, seconds, empty


@kernel
def start_rides(
    vehicles: Offsets,
    request_of: Indices,
    utility: Floats,
    first: int,
    now: float,
    fleet: Fleet,
    rides: Rides,
    requests: Requests,
    times: TravelTimes,
) -> int:
    n_served = 0
    for place, vehicle in enumerate(vehicles):
        if request_of[place] == IDLE:
            continue
        request = first + request_of[place]
        approach = times.to_from[requests.origin[request], fleet.node[vehicle]] * times.tick
        pickup = max(fleet.at_node[vehicle], now) + approach
        drop_off = pickup + requests.duration[request]

        rides.vehicle[request], rides.utility[request] = vehicle, utility[place]
        rides.set_off_from[request], rides.assigned_at[request] = fleet.node[vehicle], now
        rides.picked_up_at[request], rides.dropped_off_at[request] = pickup, drop_off
        fleet.earned[vehicle] += utility[place]
        fleet.node[vehicle], fleet.heading[vehicle] = requests.destination[request], NOWHERE
        fleet.at_node[vehicle] = fleet.free_at[vehicle] = fleet.idle_at[vehicle] = drop_off
        n_served += 1
    return n_served
