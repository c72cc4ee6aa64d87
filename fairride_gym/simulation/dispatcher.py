"""A day of dispatch, one batch at a time."""

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fairride_gym.arrays import Floats, Offsets
from fairride_gym.config import Config
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.requests import Requests
from fairride_gym.errors import InputError
from fairride_gym.limits import MAX_BATCH_PAIRS, MAX_VEHICLES, check_limit
from fairride_gym.matching.executors import asks_for_view, execute
from fairride_gym.matching.instance import Instance
from fairride_gym.matching.kernels import Edges
from fairride_gym.matching.solvers import Solved
from fairride_gym.notices import warn
from fairride_gym.simulation import batch_graph, movement, own_rebalancer, rebalancing, results
from fairride_gym.simulation.area_values import AreaValues
from fairride_gym.simulation.lookahead import Lookahead
from fairride_gym.simulation.pooling import SharedRides
from fairride_gym.simulation.single_ride import SingleRides
from fairride_gym.simulation.state import Fleet, Rides, Rules, World
from fairride_gym.simulation.valuation import Myopic, Offer, Valuation
from fairride_gym.simulation.view import View, take_view


class Batch(NamedTuple):
    """The requests of one period and the vehicles whose fairness counts, ready to be decided."""

    solved: Solved
    offer: Offer
    n_reachable: int

    @property
    def vehicles(self) -> Offsets:
        return self.offer.vehicles

    @property
    def first_request(self) -> int:
        return self.offer.first_request


class Outcome(NamedTuple):
    """What one step decided."""

    lam: float
    threshold: float
    fairness: float
    optimal_fairness: float
    requests: int
    served: int


class Dispatcher:
    """Matches each period's requests at its end. Call `step` until `done`.

    Args:
        vehicle_nodes: where each vehicle starts, as the network's own node ids.
        config: the periods and rules. Its city, fleet size and filters are not used here.
        seed: breaks ties between vehicles on one node.
        date: when the requests were recorded, if they were.

    Attributes:
        period: how many batches have been decided.
        now: when the next one is decided, in seconds from the start.
    """

    def __init__(
        self,
        network: RoadNetwork,
        requests: Requests,
        vehicle_nodes: ArrayLike,
        config: Config | None = None,
        seed: int = 0,
        *,
        date: str | None = None,
    ) -> None:
        self.network, self.requests, self.date = network, requests, date
        self.config = config = config or Config()
        self.fleet = Fleet.parked_at(network.require(vehicle_nodes))
        self.rides = Rides.unserved(len(requests.time))
        self.period, self.done = 0, False
        self.now = float(config.period)
        self.served_before = [0]  # by period
        self.lambdas: list[float] = []
        self.rebalancing_seconds = 0.0
        rules = Rules(
            config.max_wait, config.max_delay, config.capacity, config.trip_value, config.pooling
        )
        self._world = World(network, requests, self.fleet, self.rides, rules)
        self._riding, self.valuation = _choose_parts(self._world, config)
        self._executor_sees_view = asks_for_view(config.executor)
        # The batch after the last one is empty, and only serves the final observation.
        ends = np.minimum(np.arange(config.n_periods + 2), config.n_periods) * config.period
        self.first_request: list[int] = np.searchsorted(requests.time, ends).tolist()
        self._tie_seed = seed % 2**62
        self._check_sizes()
        self.batch = self._next_batch()

    @property
    def instance(self) -> Instance:
        """The next batch."""
        return self.batch.solved.instance

    @property
    def utilities(self) -> Floats:
        """A copy of h: what each driver has earned so far."""
        return self.fleet.earned.copy()

    def view(self) -> View:
        """A read-only picture of this moment."""
        return take_view(self._world, self.batch.offer, self.batch.solved, self.config)

    def steer(self, patience: float, values: Floats) -> None:
        """With `n_areas`: value this batch and the later ones by this patience and these values."""
        if not isinstance(self.valuation, AreaValues) or len(values) != self.config.n_areas:
            raise InputError("steer needs the setting n_areas, and a value for each area.")
        self.valuation.patience, self.valuation.values = patience, np.array(values, np.float64)
        self.batch = self.batch._replace(solved=self.valuation.solve(self.batch.offer))

    def step(self, lam: float) -> Outcome:
        """Decide the batch with this λ, clipped to [0, 1], and move on by one period."""
        if math.isnan(lam):
            raise InputError("λ is NaN. Give a number from 0 to 1.")
        if self.done:
            raise InputError("The day is over. Start a new one (in an env, call reset).")
        lam, (solved, offer, _), config = min(max(float(lam), 0.0), 1.0), self.batch, self.config

        extras = {"view": self.view()} if self._executor_sees_view else {}
        chosen, threshold = execute(config.executor, solved, lam, **extras)
        with self._undoing_a_refused_answer():
            served = self._riding.start(offer.vehicles, chosen, offer.first_request, self.now)
            self._rebalance()
        self._move_on(lam, served)
        n_requests = solved.instance.n_requests
        return Outcome(lam, threshold, chosen.fairness, solved.optimal_fairness, n_requests, served)

    def summary(self) -> dict[str, float]:
        """The day's results so far. docs/environment.md describes each."""
        return results.summarise(
            self.fleet.earned,
            self.requests,
            self.rides,
            n_decided=self.batch.first_request,
            fairness_weight=self.config.fairness_weight,
            rebalancing_seconds=self.rebalancing_seconds,
        )

    def trip_log(self) -> dict[str, NDArray[Any]]:
        """A row for each served request, in order of request."""
        return results.trip_log(self.network, self.requests, self.rides)

    def _undoing_a_refused_answer(self) -> contextlib.AbstractContextManager[None]:
        own = callable(self.config.rebalancing)
        return own_rebalancer.all_or_nothing(self._world) if own else contextlib.nullcontext()

    def _rebalance(self) -> None:
        rebalancer, now = self.config.rebalancing, self.now
        if not rebalancer or self.period + 1 == self.config.n_periods:
            return
        if callable(rebalancer):
            own_rebalancer.send(self._world, rebalancer(self.view()), now)
        else:
            rows = slice(*self.first_request[self.period : self.period + 2])
            rebalancing.send_to_missed_requests(self._world, rows, now)
        until = (self.period + 2) * self.config.period
        self.rebalancing_seconds += rebalancing.driving_between(self.fleet, now, until)

    def _move_on(self, lam: float, served: int) -> None:
        self.period += 1
        self.done = self.period == self.config.n_periods
        self.now = min(self.period + 1, self.config.n_periods) * self.config.period
        self.served_before.append(self.served_before[-1] + served)
        self.lambdas.append(lam)
        self.batch = self._next_batch()

    def _next_batch(self) -> Batch:
        (_, requests, fleet, _, rules), now = self._world, self.now
        times = self.network.travel_times
        self._riding.complete_stops(now)
        if rules.pooling or self.config.rebalancing:
            movement.drive(fleet.node, fleet.at_node, fleet.heading, now, self.network.hops, times)

        first, last = self.first_request[self.period : self.period + 2]
        tie_seed = self._tie_seed + self.period * len(fleet.node)  # each vehicle adds its number
        where = (fleet.node, fleet.at_node, fleet.free_at)
        available, start, neighbour, utility = batch_graph.find_edges(
            *where, requests, first, last, now, times, rules, tie_seed
        )
        edges, routes = self._riding.plan(Edges(start, neighbour, utility), available, first, now)
        keep_all = self.config.fairness_scope == "available"
        vehicles, history, n_reachable = batch_graph.in_scope(
            available, edges.neighbour, fleet.earned, keep_all
        )
        offer = Offer(Instance(history, edges), routes, vehicles, available, first, now)
        return Batch(self.valuation.solve(offer), offer, n_reachable)

    def _check_sizes(self) -> None:
        n_vehicles = len(self.fleet.node)
        if n_vehicles == 0:
            raise InputError("There are no vehicles. Give vehicle_nodes at least one node.")
        check_limit(n_vehicles, MAX_VEHICLES, "vehicles", "Use fewer.")
        check_limit(
            n_vehicles * np.diff(self.first_request).max(),
            MAX_BATCH_PAIRS,
            "pairs of a vehicle and a request in one batch",
            "Lower n_vehicles, demand_scale or period.",
        )
        for nodes in (self.requests.origin, self.requests.destination):
            if nodes.max(initial=0) >= self.network.n_nodes:  # the kernels do not check indices
                raise InputError(
                    "The requests belong to another network. Use Requests.on(network)."
                )


def _choose_parts(world: World, config: Config) -> tuple[SingleRides | SharedRides, Valuation]:
    valued = config.lookahead or bool(config.n_areas)
    riding = SharedRides(world) if config.pooling else SingleRides(world, with_routes=valued)
    if not valued:
        return riding, Myopic()
    if callable(config.executor) and not asks_for_view(config.executor):
        warn(
            "Your executor sees only what each trip pays, so the areas' values change nothing. "
            "Give it a parameter named view, and match on view.weights."
        )
    return riding, (Lookahead if config.lookahead else AreaValues)(world, riding, config)
