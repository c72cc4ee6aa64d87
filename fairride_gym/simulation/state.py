"""What changes during a day, as plain arrays.

Times are seconds from the episode's start, on the road clock: see `clock.py`.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from fairride_gym._util.arrays import Flags, Floats, Indices
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.requests import Requests
from fairride_gym.simulation.clock import Clock

NOWHERE = -1
UNSERVED = -1


class Rules(NamedTuple):
    """The settings that the kernels need."""

    pickup_by: Floats  # (requests,) this and the next two are the fields of `Deadlines`
    drop_off_by: Floats
    direct_pickup_by: Floats
    max_wait: float
    max_delay: float
    capacity: int
    trip_value: float
    pooling: bool
    metered: bool  # `MeteredPay` prices the edges afresh, so none may be dropped for its pay


class Fleet(NamedTuple):
    earned: Floats  # (vehicles,) income so far
    node: Indices  # (vehicles,) the next node at which it can change course
    at_node: Floats  # (vehicles,) when it gets there, or got there
    heading: Indices  # (vehicles,) where it drives on to from there, or NOWHERE
    free_at: Floats  # (vehicles,) from when it can take another request
    idle_at: Floats  # (vehicles,) when all its driving ends
    # Ridesharing only. A stop is 2 · request for a pickup, and 1 more for the drop-off.
    stops: Indices  # (vehicles, 4) in order of visit
    n_stops: Indices  # (vehicles,)

    @classmethod
    def parked_at(cls, nodes: Indices) -> Self:
        size = len(nodes)
        return cls(
            earned=np.zeros(size),
            node=nodes.astype(np.int32),
            at_node=np.zeros(size),
            heading=np.full(size, NOWHERE, np.int32),
            free_at=np.zeros(size),
            idle_at=np.zeros(size),
            stops=np.zeros((size, 4), np.int32),
            n_stops=np.zeros(size, np.int32),
        )


class Rides(NamedTuple):
    """What became of each request. All but `vehicle` is set only for served ones."""

    vehicle: Indices  # (requests,) or UNSERVED
    set_off_from: Indices  # (requests,) the node at which that vehicle changed course for it
    assigned_at: Floats  # (requests,)
    picked_up_at: Floats  # (requests,) as planned, while it is still to come
    dropped_off_at: Floats  # (requests,) the same
    utility: Floats  # (requests,) w

    @classmethod
    def unserved(cls, n_requests: int) -> Self:
        vehicle, set_off_from = np.full((2, n_requests), UNSERVED, np.int32)
        return cls(vehicle, set_off_from, *np.zeros((4, n_requests)))


class World(NamedTuple):
    """What the dispatcher's parts share. The arrays are changed in place."""

    network: RoadNetwork
    requests: Requests
    fleet: Fleet
    rides: Rides
    rules: Rules
    clock: Clock
    direct_rides: Floats  # (requests,) τ in real seconds

    @classmethod
    def of(
        cls,
        network: RoadNetwork,
        requests: Requests,
        fleet: Fleet,
        rides: Rides,
        clock: Clock,
        settings: tuple[float, float, int, float, bool, bool],
    ) -> Self:
        """`settings` are the fields of `Rules` from `max_wait` on."""
        rules = Rules._make(clock.deadlines(requests, *settings[:2]) + settings)
        return cls(network, requests, fleet, rides, rules, clock, clock.direct_rides(requests))

    def __reduce__(self) -> tuple[Any, ...]:
        """The deadlines are worked out again, since they would double the size of a copy."""
        return self.of, (*self[:4], self.clock, self.rules[3:])

    def idle(self) -> Flags:
        """Which vehicles are on shift, and hold no request."""
        idle: Flags = (self.fleet.free_at <= self.clock.road_now) & (self.fleet.n_stops == 0)
        return idle


class Routes(NamedTuple):
    """Where some routes end, and how many real seconds from now they take."""

    last_node: Indices
    seconds: Floats
    busy_seconds: Floats  # as `seconds`, but a vehicle that could take a second party counts half
    empty_seconds: Floats  # the driving with nobody aboard that the new request adds

    def first(self, count: int) -> "Routes":
        last_node, seconds, busy, empty = self
        return Routes(last_node[:count], seconds[:count], busy[:count], empty[:count])


NO_ROUTES = Routes(np.zeros(0, np.int32), np.zeros(0), np.zeros(0), np.zeros(0))
