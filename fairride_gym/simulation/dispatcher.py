"""A day of dispatch, one batch at a time."""

import contextlib
import math

import numpy as np
from numpy.typing import ArrayLike

from fairride_gym._util.arrays import Floats
from fairride_gym.config import Config
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.requests import Requests
from fairride_gym.errors import MAX_BATCH_PAIRS, MAX_VEHICLES, InputError, check_limit
from fairride_gym.matching.executors import asks_for_view, execute
from fairride_gym.matching.instance import Instance
from fairride_gym.simulation import batch_graph, movement, own_rebalancer, rebalancing, results
from fairride_gym.simulation.area_values import AreaValues
from fairride_gym.simulation.batch import Batch, Outcome
from fairride_gym.simulation.figures import (
    N_FIGURES,
    SOON_SECONDS,
    Figures,
    describe,
    earnings_unit,
    recent,
)
from fairride_gym.simulation.paper_periods import PaperPeriods, is_papers
from fairride_gym.simulation.parts import choose_parts, make_world
from fairride_gym.simulation.valuation import Offer
from fairride_gym.simulation.view import View, take_view


class Dispatcher:
    """Matches each period's requests at its end. Call `step` until `done`.

    Args:
        vehicle_nodes: where each vehicle starts, as the network's own node ids.
        config: the periods and rules. Its city, fleet size and filters are not used here.
        seed: breaks ties between vehicles on one node.
        date: when the requests were recorded, if they were.
        shifts: each vehicle's (login, planned end), in seconds from the start. Without them,
            they are drawn if `config.shifts` is set.

    Attributes:
        periods_done: how many batches have been decided.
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
        shifts: ArrayLike | None = None,
        jam: tuple[float, float, float] | None = None,
    ) -> None:
        self.network, self.requests, self.date = network, requests, date
        self.config = config = config or Config()
        self.world = world = make_world(
            network, requests, network.require(vehicle_nodes), config, jam
        )
        self.fleet, self.rides = world.fleet, world.rides
        self.periods_done, self.done = 0, False
        self.served_before = [0]  # by period
        self.lambdas: list[float] = []
        # The batch after the last one is empty, and only serves the final observation.
        ends = np.minimum(np.arange(config.n_periods + 2), config.n_periods) * config.period
        self.first_request: list[int] = np.searchsorted(requests.time, ends).tolist()
        self._tie_seed = seed % 2**62
        self._check_sizes()
        parts = choose_parts(world, config, shifts, self._tie_seed)
        self.roster, self._riding, self._pay, self._bonus, self.valuation = parts
        self._mileage = rebalancing.Mileage(world, self.roster.end, self._pay.driving_cost)
        self._executor_sees_view = asks_for_view(config.executor)
        self._batch: Batch | None = None
        self._in_one_call: PaperPeriods | None = None
        self._move_the_clock()
        if is_papers(config) and shifts is None and not jam:
            self._in_one_call = PaperPeriods(world, config, self.first_request, self._tie_seed)
        else:
            self._open_the_next_batch()

    @property
    def batch(self) -> Batch:
        """The next one. `PaperPeriods` does not keep it, so then it is found again on demand."""
        self._batch = self._batch or self._next_batch()
        return self._batch

    @property
    def period(self) -> int:
        """`periods_done`, by its name in 1.0.0."""
        return self.periods_done

    @property
    def now(self) -> float:
        """When the next batch is decided, in seconds from the start."""
        return self.world.clock.now

    @property
    def instance(self) -> Instance:
        """The next batch."""
        return self.batch.solved.instance

    @property
    def utilities(self) -> Floats:
        """A copy of what each driver has earned so far or, with shifts, earns an hour."""
        return self.roster.utilities.copy()

    def view(self) -> View:
        """A read-only picture of this moment."""
        return take_view(self.world, self.roster, self.batch.offer, self.batch.solved, self.config)

    def figures(self) -> Figures:
        """The fleet and the next batch in a few numbers."""
        if self._in_one_call:
            return self._in_one_call.figures()
        config, roster, clock, done = self.config, self.roster, self.world.clock, self.periods_done
        since, seconds = recent(done, config.n_periods, config.period)
        decided = self.first_request[done] - self.first_request[since]
        standing, free_at = roster.on_shift(roster.standing), roster.on_shift(self.fleet.free_at)
        soon, solved = clock.to_road(clock.now + SOON_SECONDS), self.batch.solved
        values = np.empty(N_FIGURES, np.float32)
        mean, least = describe(
            values,
            1 - done / config.n_periods,
            (decided, self.served_before[done] - self.served_before[since], seconds),
            (standing - roster.level if roster.level else standing, free_at, clock.road_now, soon),
            solved.instance.history,
            self.batch.counts,
            (solved.efficient_fairness, solved.optimal_fairness, solved.fairness_cost),
            earnings_unit(config),
        )
        return Figures(values, mean, least)

    def steer(self, patience: float, values: Floats) -> None:
        """With `n_areas`: value this batch and the later ones by this patience and these values."""
        if not isinstance(self.valuation, AreaValues) or len(values) != self.config.n_areas:
            raise InputError("steer needs the setting n_areas, and a value for each area.")
        self.valuation.patience, self.valuation.values = patience, np.array(values, np.float64)
        self._batch = self.batch._replace(solved=self.valuation.solve(self.batch.offer))

    def step(self, lam: float, periods: int = 1) -> Outcome:
        """Decide this many batches with this λ, clipped to [0, 1], or as many as are left.

        The outcome is that of the last, but with the requests of all.
        """
        if math.isnan(lam):
            raise InputError("λ is NaN. Give a number from 0 to 1.")
        if self.done:
            raise InputError("The day is over. Start a new one (in an env, call reset).")
        if not isinstance(periods, int | np.integer) or periods < 1:
            raise InputError(f"periods must be a whole number, 1 or more, not {periods!r}.")
        lam = min(max(float(lam), 0.0), 1.0)
        last = min(self.periods_done + int(periods), self.config.n_periods)
        if self._in_one_call:
            outcome, served_by_then = self._in_one_call.play(lam, self.periods_done, last)
            self._count_periods(lam, served_by_then)
            return outcome
        outcomes = [self._decide(lam) for _ in range(self.periods_done, last)]
        if periods == 1:
            return outcomes[0]
        n_requests, n_served = sum(o.requests for o in outcomes), sum(o.served for o in outcomes)
        return outcomes[-1]._replace(requests=n_requests, served=n_served)

    def _decide(self, lam: float) -> Outcome:
        """One period: match the batch, start the rides, and run on to the next batch."""
        (solved, offer, _), config = self.batch, self.config
        extras = {"view": self.view()} if self._executor_sees_view else {}
        chosen, threshold = execute(config.executor, solved, lam, **extras)
        with self._undoing_a_refused_answer():
            served = self._riding.carry_out(offer.vehicles, chosen, offer.first_request)
            self._rebalance()
        self._count_periods(lam, [self.served_before[-1] + served])
        self._open_the_next_batch()
        n_requests = solved.instance.n_requests
        return Outcome(lam, threshold, chosen.fairness, solved.optimal_fairness, n_requests, served)

    def summary(self, detailed: bool = False) -> dict[str, float]:
        """The day's results so far. docs/environments.md describes each.

        `detailed` adds those that the settings of a working day add.
        """
        return results.summarise(
            self.world,
            self.roster,
            n_decided=self.first_request[self.periods_done],
            fairness_weight=self.config.fairness_weight,
            rebalancing_seconds=self._mileage.total,
            detailed=detailed or self.config.is_working_day,
        )

    def trip_log(self) -> results.Log:
        """A row for each served request, in order of request."""
        return results.trip_log(self.world, self._pay.quotes if self.config.fare else None)

    def shift_log(self) -> results.Log:
        """A row for each vehicle."""
        return results.shift_log(self.world, self.roster, self._mileage.seconds)

    def _undoing_a_refused_answer(self) -> contextlib.AbstractContextManager[None]:
        if callable(self.config.rebalancing):
            return own_rebalancer.all_or_nothing(self.world, self._rows)
        return contextlib.nullcontext()

    def _rebalance(self) -> None:
        rebalancer = self.config.rebalancing
        if not rebalancer or self.periods_done + 1 == self.config.n_periods:
            return
        if callable(rebalancer):
            own_rebalancer.send(self.world, rebalancer(self.view()))
        else:
            rebalancing.send_to_missed_requests(self.world, self._rows, self.roster.standing)
        self._mileage.book(until=(self.periods_done + 2) * self.config.period)

    def _count_periods(self, lam: float, served_by_then: list[int]) -> None:
        self.served_before += served_by_then
        self.lambdas += [lam] * len(served_by_then)
        self.periods_done += len(served_by_then)
        self.done, self._batch = self.periods_done == self.config.n_periods, None
        self._move_the_clock()

    def _move_the_clock(self) -> None:
        self.world.clock.set((self.periods_done + (not self.done)) * self.config.period)

    def _open_the_next_batch(self) -> None:
        """Bring the fleet up to the clock, and find and solve its choices."""
        (network, _, fleet, _, _, clock, _), config = self.world, self.config
        decided = slice(self.first_request[max(self.periods_done - 1, 0)], self._rows.start)
        self.roster.move_on(decided)
        self._bonus.move_on(decided)
        self._riding.complete_stops()
        if config.pooling or config.rebalancing:
            roads = network.hops, network.travel_times
            movement.drive(fleet.node, fleet.at_node, fleet.heading, clock.road_now, *roads)
        self._batch = self._next_batch()

    @property
    def _rows(self) -> slice:
        """The batch's requests."""
        return slice(
            self.first_request[self.periods_done], self.first_request[self.periods_done + 1]
        )

    def _next_batch(self) -> Batch:
        rows = self._rows
        first = rows.start
        tie_seed = self._tie_seed + self.periods_done * len(self.fleet.node)  # one for each vehicle
        available, edges = batch_graph.find_edges(self.world, rows, tie_seed)
        edges, routes = self._riding.plan(edges, available, first)
        edges, routes = self._pay.price(edges, routes, available, first)
        keep_all = self.config.fairness_scope == "available"
        vehicles, standing, n_reachable = batch_graph.in_scope(
            available, edges.neighbour, self.roster.standing, keep_all
        )
        instance = Instance(self.roster.history(standing), edges, self.config.second_worth)
        worth, bonus = self._bonus.add_to(edges, rows)
        offer = Offer(instance, routes, vehicles, available, first, self.now, worth, bonus)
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
