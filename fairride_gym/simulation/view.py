"""A read-only picture of one moment, for users' own agents, executors and rebalancers."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fairride_gym._util.arrays import Flags, Floats, Indices
from fairride_gym.config import Config
from fairride_gym.data.areas import Areas
from fairride_gym.data.network import RoadNetwork
from fairride_gym.errors import InputError
from fairride_gym.matching.graph import Edges
from fairride_gym.simulation import single_rides
from fairride_gym.simulation.clock import Clock, to_real_drives
from fairride_gym.simulation.rebalancing import idle_vehicles
from fairride_gym.simulation.state import NOWHERE, UNSERVED, Routes, State
from fairride_gym.simulation.weighing import areas_of


class VehiclesView(NamedTuple):
    """The whole fleet, with an entry for each vehicle."""

    id: NDArray[np.int64]
    node: NDArray[Any]  # the id of the next node at which it can change course
    position: Floats  # (vehicles, 2) that node's, in metres east and north
    area: Indices  # that node's
    earnings: Floats
    free_at: Floats  # from when it can take a request; infinite once it has logged out
    idle: Flags  # it is on shift and holds no request, so a rebalancer may move it
    moving: Flags  # it is idle, and on its way to a rebalancer's goal
    login: Floats  # when its shift starts
    planned_end: Floats  # of its shift. With `log_off`, it may leave sooner.
    available: Flags  # it can take a request now
    node_number: Indices  # `node` as a place in `network.node_ids`, which `Areas.of_node` goes by
    busy_until: Floats  # when its last rider leaves, which with `back_to_back` is after `free_at`
    online: Flags  # it has logged in, and has not stopped taking requests


class RequestsView(NamedTuple):
    """The batch, in the order of the instance's requests."""

    id: NDArray[np.int64]  # the number in the episode
    time: Floats  # when it was made
    origin: NDArray[Any]  # node id
    destination: NDArray[Any]
    origin_position: Floats  # (requests, 2)
    destination_position: Floats
    origin_area: Indices
    destination_area: Indices
    duration: Floats  # of the direct ride
    passengers: NDArray[np.int64]
    served: Flags  # all False until the batch is matched, which it is when a rebalancer sees it
    origin_number: Indices  # as `vehicles.node_number`
    destination_number: Indices
    pickup_by: Floats  # the last moment for a pickup
    pay: Floats  # for a vehicle that stands at the pickup
    waits: Flags  # it is offered again if it gets no vehicle now


class EdgesView(NamedTuple):
    """The pairs that may be matched, in the order of `Instance.edges()`."""

    row: NDArray[np.intp]  # of the vehicle in the batch
    request: NDArray[np.intp]  # likewise
    end_node: Indices  # the number of the node where the vehicle's last rider would leave
    end_area: Indices
    seconds: Floats  # until then
    empty_seconds: Floats  # of driving with nobody aboard that the request adds
    acceptance: Floats  # the chance that the driver accepts
    cancellation: Floats  # the chance that the rider then cancels


@dataclass(frozen=True, eq=False)
class View:
    """What a dispatcher knows at one moment. It is a copy, and holds no later request.

    Attributes:
        now: seconds from the episode's start, as are all times here.
        clock: seconds after midnight.
        rows: which vehicle each row of the batch's `Instance` is.
        standing: how well each vehicle of the fleet is doing: its earnings or, with shifts, its
            lead over the fleet's pace. `Instance.history` is `standing[rows]`, less the poorest
            row's if there are shifts or that one is in debt.
        weights: what the dispatcher takes each of `Instance.edges()` to be worth.
        forecast: with lookahead, what each row is expected to earn later if it gets no request now.
        period: the seconds between batches.
        traffic: how many times as long as on the network a road takes now.
        empty_cost: the pay that a second of empty driving loses.
    """

    now: float
    clock: float
    time_left: float
    vehicles: VehiclesView
    requests: RequestsView
    rows: NDArray[np.int64]
    standing: Floats
    weights: Floats
    areas: Areas
    forecast: Floats
    network: RoadNetwork
    period: float
    traffic: float
    empty_cost: float
    _clock: Clock = field(repr=False)
    _graph: Edges = field(repr=False)
    _routes: Routes = field(repr=False)
    _chances: tuple[Floats, Floats] | None = field(repr=False)

    @functools.cached_property
    def edges(self) -> EdgesView:
        offsets, rows, _, _ = self._graph
        routes = self._routes
        acceptance, cancellation = self._chances or (np.ones(len(rows)), np.zeros(len(rows)))
        edges = EdgesView(
            row=rows.astype(np.intp),
            request=np.arange(len(offsets) - 1).repeat(np.diff(offsets)),
            end_node=routes.last_node.copy(),
            end_area=self.areas.of_node.take(routes.last_node),
            seconds=routes.seconds.copy(),
            empty_seconds=routes.empty_seconds.copy(),
            acceptance=acceptance.copy(),
            cancellation=cancellation.copy(),
        )
        _make_read_only(*edges)
        return edges

    def travel_times(self, origins: ArrayLike, destinations: ArrayLike) -> Floats:
        """Seconds between node ids, setting off now.

        The two broadcast, so `a[:, None], b` gives a matrix.
        """
        network = self.network
        seconds = network.seconds_between(network.require(origins), network.require(destinations))
        flat = np.ravel(seconds).copy()
        to_real_drives(self._clock, self.now, self._clock.to_road(self.now), flat)
        return flat.reshape(np.shape(seconds))[()]


def take_view(state: State, network: RoadNetwork, config: Config, periods_done: int) -> View:
    batch = state.batch
    rules = state.rules
    now = float(state.periods.end[periods_done])
    areas = areas_of(network, config)
    vehicles = _vehicles(state, network, areas, periods_done)
    requests = _requests(state, network, areas)
    if not rules.plans_routes:
        single_rides.plan_routes(state)
    edges = batch.edges
    rows = batch.vehicles.astype(np.int64)
    weights = edges.weight.copy()
    forecast = batch.forecast.copy() if rules.is_weighted else np.zeros(len(rows))
    standing = state.roster.standing.copy()
    _make_read_only(*vehicles, *requests, rows, standing, weights, forecast)
    has_chances = has_offers(config) and batch.has_chances
    return View(
        now=now,
        clock=(config.start_seconds + now) % 86_400,
        time_left=config.length - now,
        vehicles=vehicles,
        requests=requests,
        rows=rows,
        standing=standing,
        weights=weights,
        areas=areas,
        forecast=forecast,
        network=network,
        period=config.period,
        traffic=float(state.periods.traffic[periods_done]),
        empty_cost=rules.empty_cost + rules.driving_cost,
        _clock=state.clock,
        _graph=edges,
        _routes=batch.routes,
        _chances=(batch.acceptance, batch.cancellation) if has_chances else None,
    )


def _vehicles(state: State, network: RoadNetwork, areas: Areas, periods_done: int) -> VehiclesView:
    fleet = state.fleet
    clock = state.clock
    now = state.periods.end[periods_done]
    road_now = state.periods.road_end[periods_done]
    idle = idle_vehicles(state, road_now)
    return VehiclesView(
        id=np.arange(len(fleet.node)),
        node=network.node_ids.take(fleet.node),
        position=network.positions.take(fleet.node, axis=0),
        area=areas.of_node.take(fleet.node),
        earnings=fleet.earnings.copy(),
        free_at=clock.to_real(fleet.free_at).copy(),
        idle=idle,
        moving=idle & (fleet.heading != NOWHERE),
        login=state.roster.login.copy(),
        planned_end=state.roster.end.copy(),
        available=fleet.free_at <= road_now,
        node_number=fleet.node.copy(),
        busy_until=clock.to_real(fleet.last_drop_off).copy(),
        online=(state.roster.login <= now) & (now <= state.roster.until),
    )


def _requests(state: State, network: RoadNetwork, areas: Areas) -> RequestsView:
    batch = state.batch
    terms = state.terms
    ids = batch.requests.copy()
    asked = state.requests.take(ids)
    ride = terms.direct_ride.take(ids)
    return RequestsView(
        id=ids,
        time=asked.time,
        origin=network.node_ids.take(asked.origin),
        destination=network.node_ids.take(asked.destination),
        origin_position=network.positions.take(asked.origin, axis=0),
        destination_position=network.positions.take(asked.destination, axis=0),
        origin_area=areas.of_node.take(asked.origin),
        destination_area=areas.of_node.take(asked.destination),
        duration=ride,
        passengers=asked.passengers.astype(np.int64),
        served=state.rides.vehicle.take(ids) != UNSERVED,
        origin_number=asked.origin,
        destination_number=asked.destination,
        pickup_by=state.clock.to_real(terms.direct_pickup_by.take(ids)),
        pay=terms.quote.take(ids) - state.rules.driving_cost * ride,
        waits=batch.waits.copy(),
    )


def has_offers(config: Config) -> bool:
    """Whether a match may be declined or cancelled."""
    return config.acceptance is not None or config.cancellation is not None


def ask(setting: str, function: Callable[[View], Any], view: View) -> Any:
    """The answer of the user's function for this setting."""
    try:
        return function(view)
    except Exception as error:
        raise InputError(
            f"Your {setting} function raised {error!r} at {view.now:g} s, so that period has not "
            "been played. The function is called with the view alone."
        ) from error


def _make_read_only(*arrays: NDArray[Any]) -> None:
    for array in arrays:
        array.setflags(write=False)
