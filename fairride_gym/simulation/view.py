"""A read-only picture of one moment, for users' own agents, executors and rebalancers."""

import copy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fairride_gym._util.arrays import Flags, Floats, Indices
from fairride_gym.config import Config
from fairride_gym.data.areas import Areas
from fairride_gym.data.network import RoadNetwork
from fairride_gym.matching.solvers import Solved
from fairride_gym.simulation.area_values import areas_of
from fairride_gym.simulation.clock import Clock
from fairride_gym.simulation.roster import Roster
from fairride_gym.simulation.state import NOWHERE, UNSERVED, World
from fairride_gym.simulation.valuation import Offer


class VehiclesView(NamedTuple):
    """The whole fleet, with an entry for each vehicle."""

    id: NDArray[np.int64]
    node: NDArray[Any]  # the id of the next node at which it can change course
    position: Floats  # (vehicles, 2) that node's, in metres east and north
    area: Indices  # that node's
    earnings: Floats
    free_at: Floats  # from when it can take a request; infinite after its shift
    idle: Flags  # it is on shift and holds no request, so a rebalancer may move it
    moving: Flags  # it is idle, and on its way to a rebalancer's goal
    login: Floats  # when its shift starts
    planned_end: Floats  # after which it takes no request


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


@dataclass(frozen=True, eq=False)
class View:
    """What a dispatcher knows at one moment. It is a copy, and holds no later request.

    Attributes:
        now: seconds from the episode's start, as are all times here.
        clock: seconds after midnight.
        rows: which vehicle each row of the batch's `Instance` is.
        weights: what the dispatcher takes each of `Instance.edges()` to be worth.
    """

    now: float
    clock: float
    time_left: float
    vehicles: VehiclesView
    requests: RequestsView
    rows: NDArray[np.int64]
    weights: Floats
    areas: Areas
    _network: RoadNetwork = field(repr=False)
    _clock: Clock = field(repr=False)

    def travel_times(self, origins: ArrayLike, destinations: ArrayLike) -> Floats:
        """Seconds between node ids, setting off now.

        The two broadcast, so `a[:, None], b` gives a matrix.
        """
        network = self._network
        seconds = network.seconds_between(network.require(origins), network.require(destinations))
        return self._clock.drives(seconds.ravel()).reshape(seconds.shape)[()]


def take_view(world: World, roster: Roster, offer: Offer, solved: Solved, config: Config) -> View:
    network, requests, fleet, rides, _, clock, direct_rides = world
    areas, now = areas_of(network, config), offer.now
    idle = world.idle()
    vehicles = VehiclesView(
        id=np.arange(len(fleet.node)),
        node=network.node_ids[fleet.node],
        position=network.positions[fleet.node],
        area=areas.of_node[fleet.node],
        earnings=fleet.earned.copy(),
        free_at=clock.to_real(fleet.free_at).copy(),
        idle=idle,
        moving=idle & (fleet.heading != NOWHERE),
        login=roster.login.copy(),
        planned_end=roster.end.copy(),
    )
    numbers = offer.first_request + np.arange(offer.instance.n_requests)
    asked = requests.take(numbers)  # copies, since a slice would lead to the whole day
    batch = RequestsView(
        id=numbers,
        time=asked.time,
        origin=network.node_ids[asked.origin],
        destination=network.node_ids[asked.destination],
        origin_position=network.positions[asked.origin],
        destination_position=network.positions[asked.destination],
        origin_area=areas.of_node[asked.origin],
        destination_area=areas.of_node[asked.destination],
        duration=direct_rides[numbers],
        passengers=asked.passengers.astype(np.int64),
        served=rides.vehicle[numbers] != UNSERVED,
    )
    rows = offer.vehicles.astype(np.int64)
    weights = solved.weights.of_edges.copy() if solved.weights else offer.instance.edges()[2]
    for array in (*vehicles, *batch, rows, weights):
        array.flags.writeable = False
    times = now, (config.start_seconds + now) % 86_400, config.length - now
    return View(*times, vehicles, batch, rows, weights, areas, network, copy.copy(clock))
