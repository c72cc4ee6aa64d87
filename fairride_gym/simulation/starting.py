"""An episode's state before its first period."""

import math
from typing import Any

import numpy as np

from fairride_gym._util.arrays import Floats, Indices
from fairride_gym._util.numerics import to_leading_bits
from fairride_gym.config import Config
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.requests import Requests
from fairride_gym.errors import MAX_BATCH_PAIRS, MAX_VEHICLES, InputError, check_limit
from fairride_gym.io.hours import load_traffic
from fairride_gym.matching.graph import Edges, Matching
from fairride_gym.matching.hungarian import Optimum, Side
from fairride_gym.matching.kernels import Solution
from fairride_gym.simulation import leaving
from fairride_gym.simulation.clock import Clock, Jam
from fairride_gym.simulation.describing import UPPER_BOUNDS
from fairride_gym.simulation.state import (
    IDLE_SECONDS,
    NOBODY,
    NOTES,
    NOWHERE,
    SOON_SECONDS,
    UNSERVED,
    Batch,
    Fleet,
    Periods,
    Responses,
    Rides,
    Roster,
    Routes,
    Rules,
    State,
    Terms,
)

_WAGE_STREAM = 1
_GOLDEN_RATIO = 0x9E3779B97F4A7C15  # in 64 bits. Its multiples lie far apart.


def start_state(
    network: RoadNetwork,
    requests: Requests,
    nodes: Indices,
    config: Config,
    shifts: tuple[Floats, Floats] | None,
    jam: Jam | None,
    seed: int,
) -> State:
    """`shifts` has the vehicles' logins and planned ends."""
    size = len(nodes)
    clock = _clock(config, jam)
    periods = _periods(requests, config, clock)
    _check_sizes(network, requests, size, periods, config)
    login, end = shifts or (np.zeros(size), np.full(size, float(config.length)))
    roster = Roster(login, end, until=end.copy(), utilities=np.zeros(size), standing=np.zeros(size))
    return complete_state(
        network,
        config,
        requests=requests,
        rules=_rules(config, seed, has_traffic=len(clock.real) > 0, has_shifts=bool(shifts)),
        clock=clock,
        periods=periods,
        fleet=_parked_at(nodes, clock.to_road(login), most_stops=8 if config.back_to_back else 4),
        roster=roster,
        rides=_no_rides(len(requests.time)),
        responses=_responses(network, len(requests.time), size, config, seed),
        notes=np.zeros(1, NOTES),
        entries=np.zeros(len(UPPER_BOUNDS), np.float32),
        batch=_empty_batch(),
    )


def complete_state(network: RoadNetwork, config: Config, **fields: Any) -> State:
    """The state with these fields, and with those that a copy leaves out for their size."""
    if not fields["rules"].has_shifts:  # one array, which some ways of copying would split
        earnings = fields["fleet"].earnings
        fields["roster"] = fields["roster"]._replace(utilities=earnings, standing=earnings)
    terms = _terms(network, fields["requests"], config, fields["clock"])
    return State(times=network.travel_times, hops=network.hops, terms=terms, **fields)


def _rules(config: Config, seed: int, has_traffic: bool, has_shifts: bool) -> Rules:
    empty_cost = 0.0 if config.fare else 1.0
    driving_cost = config.driving_cost * config.dollar / 60
    rebalancing_cost = driving_cost + empty_cost * config.charge_rebalancing
    time_is_free = empty_cost + driving_cost == 0
    is_metered = has_traffic or bool(config.fare or driving_cost)
    is_weighted = time_is_free or bool(config.lookahead or config.n_areas or config.rider_weight)
    # A view plans its own routes, but it cannot once the batch's rides have started.
    is_viewed_late = callable(config.rebalancing) or callable(config.log_off)
    has_options = config.max_options is not None
    return Rules(
        seed=seed,
        period=config.period,
        length=config.length,
        max_queue=config.max_queue,
        back_to_back=config.back_to_back,
        capacity=config.capacity,
        trip_value=config.trip_value,
        second_worth=config.second_worth,
        empty_cost=empty_cost,
        driving_cost=driving_cost,
        rebalancing_cost=rebalancing_cost,
        pooling=config.pooling,
        lookahead=bool(config.lookahead),
        is_metered=is_metered,
        is_weighted=is_weighted,
        plans_routes=config.pooling or is_metered or is_weighted or is_viewed_late or has_options,
        has_shifts=has_shifts,
        may_owe=bool(rebalancing_cost and config.rebalancing),
        scope_is_available=config.fairness_scope == "available",
        fairness_in_forecast=config.fairness_in == "forecast",
        may_leave=config.log_off is not None,
        pay_fading=round(math.exp(-config.period / leaving.RECENT_SECONDS), 12),
        acceptance=config.acceptance if isinstance(config.acceptance, float) else 1.0,
        cancellation=config.cancellation if isinstance(config.cancellation, float) else 0.0,
        offer_seed=(seed + 1) * _GOLDEN_RATIO % 2**62,
    )


def _clock(config: Config, jam: Jam | None) -> Clock:
    if config.traffic is None and not jam:
        return Clock()
    traffic = (1.0,) * 24 if config.traffic is None else config.traffic
    return Clock.in_traffic(load_traffic(traffic, config.network), config.start_seconds, jam)


def _periods(requests: Requests, config: Config, clock: Clock) -> Periods:
    bounds = np.minimum(np.arange(config.n_periods + 2), config.n_periods) * config.period
    end = bounds[1:]
    return Periods(
        end=end,
        road_end=clock.to_road(end + 0.0),
        traffic=clock.factor(end),
        soon=clock.to_road(end + SOON_SECONDS),
        long_ago=clock.to_road(end - IDLE_SECONDS),
        first_request=np.searchsorted(requests.time, bounds),
        settled_before=np.zeros(len(end), np.intp),
        served_before=np.zeros(len(end), np.intp),
    )


def _terms(network: RoadNetwork, requests: Requests, config: Config, clock: Clock) -> Terms:
    time = requests.time
    has_traffic = len(clock.real) > 0
    ride = requests.duration
    if has_traffic:
        set_off = clock.to_road(time)
        ride = clock.to_real(set_off + requests.duration) - clock.to_real(set_off)
    pickup_by = clock.to_road(time + config.max_wait)
    drop_off_by = clock.to_road(time + ride + config.max_delay)
    if has_traffic:
        direct_pickup_by = np.minimum(pickup_by, drop_off_by - requests.duration)
    elif config.max_wait <= config.max_delay:
        direct_pickup_by = pickup_by
    else:
        direct_pickup_by = time + config.max_delay
    quote = _quotes(network, requests, config, ride)
    return Terms(ride, quote, pickup_by, drop_off_by, direct_pickup_by)


def _quotes(network: RoadNetwork, requests: Requests, config: Config, ride: Floats) -> Floats:
    if not config.fare:
        return ride if config.trip_value == 1 else config.trip_value * ride
    places = network.positions
    apart = places.take(requests.destination, axis=0) - places.take(requests.origin, axis=0)
    km = np.sqrt(apart[:, 0] ** 2 + apart[:, 1] ** 2) / 1000
    fares: Floats = np.round(config.fare.of(ride / 60, km), 2)
    return fares


def _no_rides(n_requests: int) -> Rides:
    vehicle, set_off_from = np.full((2, n_requests), UNSERVED, np.int32)
    return Rides(vehicle, set_off_from, *np.zeros((4, n_requests)))


def _responses(
    network: RoadNetwork, n_requests: int, n_vehicles: int, config: Config, seed: int
) -> Responses:
    wage = np.zeros(0)
    if isinstance(config.log_off, float):
        # From a stream of its own, so that the rest of the episode is the same without.
        luck = np.random.default_rng([seed, _WAGE_STREAM]).standard_normal(n_vehicles)
        typical = config.log_off * config.trip_value * config.second_worth
        wage = typical * to_leading_bits(np.exp(leaving.WAGE_SPREAD * luck))
    most_offers = 2 + int(min(config.max_queue, config.max_wait, config.length) // config.period)
    may_decline = config.acceptance is not None
    return Responses(
        wage=wage,
        recent_pay=leaving.FIRST_PAY * wage,
        counted_earnings=np.zeros(len(wage)),
        declined_by=np.full((n_requests * may_decline, most_offers), NOBODY, np.int32),
        is_cancelled=np.zeros(n_requests * (config.cancellation is not None), bool),
        positions=network.positions.copy() if config.cancellation else np.zeros((0, 2)),
    )


def _parked_at(nodes: Indices, login: Floats, most_stops: int) -> Fleet:
    size = len(nodes)
    return Fleet(
        earnings=np.zeros(size),
        node=nodes.astype(np.int32),
        at_node=np.zeros(size),
        heading=np.full(size, NOWHERE, np.int32),
        free_at=login.copy(),
        last_node=nodes.astype(np.int32),
        last_drop_off=np.zeros(size),
        idle_at=login.copy(),
        rebalanced=np.zeros(size),
        stops=np.zeros((size, most_stops), np.int32),
        n_stops=np.zeros(size, np.int32),
    )


def _empty_batch() -> Batch:
    """These values fix the fields' types."""
    requests = np.zeros(0, np.intp)
    vehicles = np.zeros(0, np.uint32)
    numbers = np.zeros(0)
    nobody = np.zeros(0, np.int32)
    side = Side(nobody, numbers, numbers, numbers)
    matching = Matching(nobody, numbers)
    return Batch(
        number=-1,
        now=0.0,
        road_now=0.0,
        requests=requests,
        waits=np.zeros(0, bool),
        available=vehicles,
        vehicles=vehicles,
        edges=Edges(vehicles, vehicles, numbers, numbers),
        routes=Routes(nobody, numbers, numbers, numbers),
        n_reachable=0,
        level=0.0,
        history=numbers,
        bonus=numbers,
        forecast=numbers,
        has_chances=False,
        acceptance=numbers,
        cancellation=numbers,
        is_solved=False,
        optimum=Optimum(side, side),
        solution=Solution(matching, matching, 0.0, 0.0, 0.0),
        chosen=matching,
        declined_by=nobody,
        is_cancelled=np.zeros(0, bool),
        settled=requests,
        queue=requests,
    )


def _check_sizes(
    network: RoadNetwork, requests: Requests, size: int, periods: Periods, config: Config
) -> None:
    if size == 0:
        raise InputError("There are no vehicles. Give vehicle_nodes at least one node.")
    check_limit(size, MAX_VEHICLES, "vehicles", "Use fewer.")
    first = periods.first_request
    n_offers = min(config.max_queue, config.max_wait) // config.period
    oldest = first.take(np.arange(len(first)) - max(int(n_offers), 1), mode="clip")
    check_limit(
        size * (first - oldest).max(),
        MAX_BATCH_PAIRS,
        "pairs of a vehicle and a request in one batch",
        "Lower n_vehicles, demand_scale, max_queue or period.",
    )
    for nodes in (requests.origin, requests.destination):
        if nodes.max(initial=0) >= network.n_nodes:  # the kernels do not check indices
            raise InputError("The requests belong to another network. Use Requests.on(network).")
