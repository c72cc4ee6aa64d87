"""An episode's state, as named arrays. Each stage of a period takes it, and changes it in place.

A vehicle's id is its place in `Fleet`, and a request's its place in `Requests`. Within a batch,
each also has a *row*: its place in `Batch.vehicles` or `Batch.requests`. Times are seconds from
the episode's start. Those of `Fleet`, `Rides` and deadlines are on the road clock: see `clock.py`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fairride_gym._util.arrays import Flags, Floats, Indices, Observation, Offsets, Positions
from fairride_gym._util.structs import Struct
from fairride_gym.data.network import Hops
from fairride_gym.data.requests import Requests
from fairride_gym.data.travel_times import TravelTimes
from fairride_gym.matching.graph import Edges, Matching
from fairride_gym.matching.hungarian import Optimum
from fairride_gym.matching.kernels import Solution
from fairride_gym.simulation.clock import Clock

NOWHERE = -1
UNSERVED = -1
NOBODY = -1
SOON_SECONDS = 120.0  # a vehicle that is free within this long is observed as nearly free
IDLE_SECONDS = 300.0  # one that has stood for this long may be moved by the built-in rebalancer


class Rules(NamedTuple):
    """The settings that the stages need."""

    seed: int  # breaks ties between vehicles on one node
    period: float
    length: float  # of the episode
    max_queue: float
    back_to_back: float
    capacity: int
    trip_value: float
    second_worth: float  # what a second of a typical trip pays
    empty_cost: float  # of a second of driving with nobody aboard, on top of `driving_cost`
    driving_cost: float  # of any second of driving
    rebalancing_cost: float  # of a second of rebalancing, in all
    pooling: bool
    lookahead: bool
    is_metered: bool  # pay goes by real seconds, fares or costs, and the stage `price` sets it
    is_weighted: bool  # an edge may weigh more or less than it pays
    plans_routes: bool  # or `Batch.routes` is not filled in
    has_shifts: bool
    may_owe: bool  # earnings may be negative
    scope_is_available: bool  # the fairness of vehicles without an edge counts too
    fairness_in_forecast: bool  # it is measured on the weights, and not on the pay
    may_leave: bool  # drivers may log off before their planned end
    pay_fading: float  # the share of a driver's recent pay that is left after a period
    acceptance: float  # the built-in rule's chance, or 1
    cancellation: float  # the built-in rule's chance for a vehicle at the pickup, or 0
    offer_seed: int  # of the draws that answer an offer


class Periods(NamedTuple):
    """The batch after the last period is empty, and only serves the final observation."""

    end: Floats  # (periods + 1,) when each one's batch is decided
    road_end: Floats  # (periods + 1,) the same on the road clock
    traffic: Floats  # (periods + 1,) the factor on travel times then
    soon: Floats  # (periods + 1,) `SOON_SECONDS` later, on the road clock
    long_ago: Floats  # (periods + 1,) `IDLE_SECONDS` earlier, likewise
    first_request: Positions  # (periods + 2,) the first that is made in each
    settled_before: Positions  # (periods + 1,) how many requests were served or lost before each
    served_before: Positions  # (periods + 1,)


class Terms(NamedTuple):
    """(requests,) what is fixed when a request is made."""

    direct_ride: Floats  # τ in real seconds
    quote: Floats  # what it pays before any cost
    pickup_by: Floats  # the limit on waiting, as a deadline
    drop_off_by: Floats  # the limit on delay
    direct_pickup_by: Floats  # the last pickup from which a direct ride meets both


class Fleet(NamedTuple):
    """(vehicles,) what changes."""

    earnings: Floats
    node: Indices  # the next node at which it can change course
    at_node: Floats  # when it gets there, or got there
    heading: Indices  # where it drives on to from there, or NOWHERE
    free_at: Floats  # from when it can take another request, which may be with a rider aboard
    last_node: Indices  # where its last rider leaves
    last_drop_off: Floats  # and when
    idle_at: Floats  # when all its driving ends, rebalancing too
    rebalanced: Floats  # real seconds of rebalancing so far
    # Pooling only. A stop is 2 · request for a pickup, and 1 more for the drop-off.
    stops: Indices  # (vehicles, stops) in order of visit
    n_stops: Indices


class Roster(NamedTuple):
    """(vehicles,) who is at work, and how well each is doing. `shifts.py` keeps it up to date."""

    login: Floats  # from when it takes requests
    end: Floats  # when its shift is planned to end
    until: Floats  # until when it takes requests: `end`, unless it left early
    utilities: Floats  # what welfare is measured on: without shifts, `Fleet.earnings` itself
    standing: Floats  # what fairness in a batch goes by: likewise


class Rides(NamedTuple):
    """(requests,) what became of each. All but `vehicle` is set only for served ones."""

    vehicle: Indices  # or UNSERVED
    set_off_from: Indices  # the node at which that vehicle changed course for it
    assigned_at: Floats
    picked_up_at: Floats  # as planned, while it is still to come
    dropped_off_at: Floats  # the same
    pay: Floats  # w


class Responses(NamedTuple):
    """How drivers and riders respond. An array is empty unless its setting is on."""

    wage: Floats  # (vehicles,) the pay for each second below which the driver leaves
    recent_pay: Floats  # (vehicles,) likewise for each second
    counted_earnings: Floats  # (vehicles,) those that `recent_pay` has taken in
    declined_by: Indices  # (requests, turns) the vehicles that declined each, and then NOBODY
    is_cancelled: Flags  # (requests,)
    positions: Floats  # (nodes, 2) in metres, for the distance to a pickup


class Routes(NamedTuple):
    """Where some routes end, and how many real seconds from now they take."""

    last_node: Indices
    seconds: Floats
    busy_seconds: Floats  # as `seconds`, but a vehicle that could take a second party counts half
    empty_seconds: Floats  # the driving with nobody aboard that the new request adds


class Batch(Struct):
    """The period that is to be decided next. The stages fill it in, from top to bottom.

    They replace its arrays and never write to an earlier period's, so a view may keep them.
    """

    number: int  # of its period, from 0
    now: float  # when it is decided
    road_now: float
    requests: Positions  # (request rows,) the ids of the open ones
    waits: Flags  # (request rows,) whether it is offered again if it gets no vehicle now
    available: Offsets  # the ids of the vehicles that can take one
    vehicles: Offsets  # (vehicle rows,) at first all of these, and then those whose fairness counts
    edges: Edges  # from request rows to vehicle rows. An edge's utility is its pay.
    routes: Routes  # (edges,) if `Rules.plans_routes`
    n_reachable: int  # how many vehicles have an edge
    level: float  # the standing that `history` is measured from
    history: Floats  # (vehicle rows,) h
    bonus: Floats  # (request rows,) for the rider's sake. No driver is paid it.
    forecast: Floats  # (vehicle rows,) what each may earn later if it gets no request now
    has_chances: bool  # the next two are those of these edges. They are found only if asked for.
    acceptance: Floats  # (edges,) the chance that the driver accepts
    cancellation: Floats  # (edges,) the chance that the rider then cancels
    is_solved: bool  # the next two are those of these edges and weights
    optimum: Optimum  # Meff and its prices
    solution: Solution  # Fopt and Mfair
    chosen: Matching  # the executor's offers and then, once they are answered, the rides
    declined_by: Indices  # (request rows,) the vehicle that declined its offer, or NOBODY
    is_cancelled: Flags  # (request rows,)
    settled: Positions  # the ids of the requests that the period served or lost
    queue: Positions  # and of those that go on waiting


# The numbers that pass between a step and its stages. Python unpacks them in this order, which is
# several times as fast as reading them by name.
NOTES = np.dtype(
    [
        ("lam", float),
        ("fairness", float),  # of the batch that was decided last
        ("optimal_fairness", float),  # its Fopt, if it was solved
        ("mean", float),  # of the standings, when they were described last
        ("least", float),
        ("level", float),  # that those two are measured from
        ("rebalancing", float),  # the fleet's seconds of it so far
        ("n_online", float),  # drivers, when they were described last
    ]
)


class State(Struct, frozen=True):
    rules: Rules
    clock: Clock
    periods: Periods
    times: TravelTimes
    hops: Hops
    requests: Requests
    terms: Terms
    fleet: Fleet
    roster: Roster
    rides: Rides
    responses: Responses
    notes: NDArray[Any]  # (1,) of `NOTES`
    entries: Observation  # that `describing.py` fills in
    batch: Batch
