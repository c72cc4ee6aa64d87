"""Ridesharing: a vehicle holds up to two requests, and a new one is fitted into its route."""

import numpy as np

from fairride_gym._util.arrays import Floats, Indices, Offsets
from fairride_gym._util.jit import inlined_kernel, kernel
from fairride_gym.data.requests import Requests
from fairride_gym.data.travel_times import TravelTimes
from fairride_gym.matching.graph import IDLE, Edges
from fairride_gym.matching.instance import Assignment
from fairride_gym.simulation.state import NOWHERE, Fleet, Rides, Routes, Rules, World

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
_NO_ORDER = -1


class SharedRides:
    """Up to two parties at a time. It has the methods of `SingleRides`."""

    def __init__(self, world: World) -> None:
        self._world = world

    def complete_stops(self) -> None:
        _, requests, fleet, rides, _, clock, _ = self._world
        _complete_stops(clock.road_now, fleet, rides, requests)

    def plan(self, edges: Edges, available: Offsets, first: int) -> tuple[Edges, Routes]:
        network, requests, fleet, rides, rules, clock, _ = self._world
        day = clock.road_now, fleet, rides, requests, network.travel_times, rules
        edges, (last_node, seconds, busy, empty), until = _value_edges(
            edges, available, first, *day
        )
        empty = clock.drives(until) - clock.drives(until - empty)
        return edges, Routes(last_node, clock.drives(seconds), clock.drives(busy), empty)

    def under_way(self, vehicles: Offsets) -> Routes:
        _, requests, fleet, _, _, clock, _ = self._world
        busy = fleet.n_stops.take(vehicles) > 0  # with one party, since it is available
        drop_off = requests.destination.take(fleet.stops[vehicles, 0] // 2, mode="clip")
        seconds = clock.drives(np.where(busy, fleet.idle_at.take(vehicles) - clock.road_now, 0.0))
        last_node = np.where(busy, drop_off, fleet.node.take(vehicles))
        return Routes(last_node, seconds, seconds / 2, np.zeros(len(vehicles)))

    def carry_out(self, vehicles: Offsets, chosen: Assignment, first: int) -> int:
        network, requests, fleet, rides, rules, clock, _ = self._world
        plan = (vehicles, chosen.request_of, chosen.trip_utilities, first, clock.road_now)
        return _start_rides(*plan, fleet, rides, requests, network.travel_times, rules)


@kernel
def _value_edges(
    edges: Edges,
    vehicles: Offsets,
    first: int,
    now: float,
    fleet: Fleet,
    rides: Rides,
    requests: Requests,
    times: TravelTimes,
    rules: Rules,
) -> tuple[Edges, Routes, Floats]:
    """Keep the candidate edges that have a feasible route worth driving, with its utility.

    Also returns how long from now each route's empty driving ends. All is on the road clock.
    """
    offsets = np.zeros_like(edges.offsets)
    n_kept, size = 0, len(edges.utility)
    last_node, seconds, busy = np.empty(size, np.int32), np.empty(size), np.empty(size)
    added, until = np.empty(size), np.empty(size)
    for row in range(len(offsets) - 1):
        value = rules.trip_value * requests.duration[first + row]
        for edge in range(edges.offsets[row], edges.offsets[row + 1]):
            place = edges.neighbour[edge]
            vehicle = vehicles[place]
            best = _best_order(vehicle, first + row, now, fleet, requests, times, rules)
            order, empty, empty_until, last_node[n_kept], ends_at, sum_of_drop_offs = best
            if fleet.n_stops[vehicle] == 2:  # it was going to drive empty to its pickup anyway
                empty -= rides.picked_up_at[fleet.stops[vehicle, 0] // 2] - now
            if order != _NO_ORDER and (empty <= value or rules.metered):
                added[n_kept], until[n_kept] = max(empty, 0.0), empty_until - now
                edges.neighbour[n_kept], edges.utility[n_kept] = place, value - added[n_kept]
                n_parties = 2 if fleet.n_stops[vehicle] else 1
                seconds[n_kept] = ends_at - now
                busy[n_kept] = (sum_of_drop_offs - n_parties * now) / 2
                n_kept += 1
        offsets[row + 1] = n_kept
    kept = Edges(offsets, edges.neighbour[:n_kept], edges.utility[:n_kept])
    routes = Routes(last_node[:n_kept], seconds[:n_kept], busy[:n_kept], added[:n_kept])
    return kept, routes, until[:n_kept]


@inlined_kernel
def _best_order(
    vehicle: int,
    new: int,
    now: float,
    fleet: Fleet,
    requests: Requests,
    times: TravelTimes,
    rules: Rules,
) -> tuple[int, float, float, int, float, float]:
    """The feasible row of `_ORDERS` with the least sum of drop-off times.

    Returns the row, its empty driving and when that ends, its last node and time, and that sum.
    """
    n_stops = fleet.n_stops[vehicle]
    old = fleet.stops[vehicle, 0] // 2 if n_stops else new
    nodes = (
        requests.origin[old],
        requests.destination[old],
        requests.origin[new],
        requests.destination[new],
    )
    deadlines = (
        rules.pickup_by[old],
        rules.drop_off_by[old],
        rules.pickup_by[new],
        rules.drop_off_by[new],
    )
    both_fit = np.int64(requests.passengers[old]) + requests.passengers[new] <= rules.capacity

    best, best_total, last_node, ends_at = _NO_ORDER, np.inf, nodes[0], now
    best_empty, best_until = 0.0, now
    for order in range(_FIRST_ORDER[n_stops], _FIRST_ORDER[n_stops + 1]):
        node, time = fleet.node[vehicle], max(fleet.at_node[vehicle], now)
        parties_aboard, total, empty, until, left_at = int(n_stops == 1), 0.0, 0.0, now, now
        for visit in range(n_stops + 2):
            stop = _ORDERS[order, visit]
            time += times.to_from[nodes[stop], node] * times.tick
            if parties_aboard == 0:
                empty, until = empty + (time - left_at), time
            node, left_at = nodes[stop], time
            if stop % 2:
                parties_aboard -= 1
                total += time
            else:
                parties_aboard += 1
            if time > deadlines[stop] or (parties_aboard == 2 and not both_fit):
                total = np.inf
                break
        if total < best_total:
            best, best_total, last_node, ends_at = order, total, node, time
            best_empty, best_until = empty, until
    return best, best_empty, best_until, last_node, ends_at, best_total


@kernel
def _start_rides(
    vehicles: Offsets,
    request_of: Indices,
    utility: Floats,
    first: int,
    now: float,
    fleet: Fleet,
    rides: Rides,
    requests: Requests,
    times: TravelTimes,
    rules: Rules,
) -> int:
    n_served = 0
    for place, vehicle in enumerate(vehicles):
        if request_of[place] == IDLE:
            continue
        new, old = first + request_of[place], fleet.stops[vehicle, 0] // 2
        order = _best_order(vehicle, new, now, fleet, requests, times, rules)[0]
        rides.vehicle[new], rides.utility[new], rides.assigned_at[new] = (
            vehicle,
            utility[place],
            now,
        )
        rides.set_off_from[new] = fleet.node[vehicle]
        fleet.earned[vehicle] += utility[place]
        fleet.at_node[vehicle] = max(fleet.at_node[vehicle], now)
        fleet.n_stops[vehicle] += 2

        node, time, first_drop_off = fleet.node[vehicle], fleet.at_node[vehicle], np.inf
        for visit in range(fleet.n_stops[vehicle]):
            role = _ORDERS[order, visit]
            request = new if role >= NEW_PICKUP else old
            stop = fleet.stops[vehicle, visit] = 2 * request + role % 2
            time += times.to_from[_node_of(stop, requests), node] * times.tick
            node = _node_of(stop, requests)
            if stop % 2:
                rides.dropped_off_at[request], first_drop_off = time, min(first_drop_off, time)
            else:
                rides.picked_up_at[request] = time
        fleet.heading[vehicle] = _node_of(fleet.stops[vehicle, 0], requests)
        fleet.free_at[vehicle] = first_drop_off if fleet.n_stops[vehicle] > 2 else now
        fleet.idle_at[vehicle] = time
        n_served += 1
    return n_served


@kernel
def _complete_stops(now: float, fleet: Fleet, rides: Rides, requests: Requests) -> None:
    """Put each vehicle at the last stop that it has made by `now`, heading for the next."""
    for vehicle in range(len(fleet.node)):
        while fleet.n_stops[vehicle]:
            stop = fleet.stops[vehicle, 0]
            due = rides.dropped_off_at[stop // 2] if stop % 2 else rides.picked_up_at[stop // 2]
            if due > now:
                fleet.heading[vehicle] = _node_of(stop, requests)
                break
            fleet.node[vehicle], fleet.at_node[vehicle] = _node_of(stop, requests), due
            fleet.heading[vehicle] = NOWHERE
            fleet.n_stops[vehicle] -= 1
            for visit in range(fleet.n_stops[vehicle]):
                fleet.stops[vehicle, visit] = fleet.stops[vehicle, visit + 1]


@inlined_kernel
def _node_of(stop: int, requests: Requests) -> int:
    return int(requests.destination[stop // 2] if stop % 2 else requests.origin[stop // 2])
