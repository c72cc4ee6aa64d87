"""An episode of dispatch: one loop over the stages of a period, whatever the settings."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fairride_gym._util.arrays import Floats
from fairride_gym.config import Config
from fairride_gym.data.areas import split_into_areas
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.requests import Requests
from fairride_gym.errors import InputError, warn
from fairride_gym.matching.executors import THRESHOLD_EXECUTORS
from fairride_gym.matching.instance import Instance
from fairride_gym.simulation import (
    choosing,
    describing,
    edges,
    lookahead,
    moving,
    open_requests,
    pooling,
    pricing,
    rebalancing,
    results,
    single_rides,
    weighing,
)
from fairride_gym.simulation.clock import Jam
from fairride_gym.simulation.describing import Description
from fairride_gym.simulation.shifts import Shifts, plan_shifts
from fairride_gym.simulation.starting import complete_state, start_state
from fairride_gym.simulation.view import View, take_view


class Outcome(NamedTuple):
    """What one step decided."""

    lam: float
    threshold: float  # the utility that the executor promised every vehicle, or 0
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
        shifts: each vehicle's (login, planned end), in seconds from the start. Without them,
            they are drawn if `config.shifts` is set.
        jam: (begin, end, factor): between these seconds, all driving takes that many times as long.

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
        jam: Jam | None = None,
    ) -> None:
        self.network, self.requests, self.date = network, requests, date
        self.config = config = config or Config()
        self.periods_done, self.done, self._seed = 0, False, int(seed) % 2**62
        self.lambdas: list[float] = []
        nodes = network.require(vehicle_nodes)
        if shifts is None and (plan := plan_shifts(config)):
            shifts = plan.draw(np.random.default_rng(self._seed), len(nodes))
        self.shifts = None if shifts is None else Shifts(shifts, len(nodes), config.length)
        hours = (self.shifts.login, self.shifts.end) if self.shifts else None
        self.state = start_state(network, requests, nodes, config, hours, jam)

        # What the optional stages remember
        n_areas = len(split_into_areas(network, lookahead.N_AREAS)) if config.lookahead else 0
        self.patience, self._values = 0.0, np.zeros(config.n_areas or n_areas)
        self._service = np.zeros((2, weighing.DEFAULT_AREAS))
        self._rebalancing_seconds = 0.0
        self._executor_sees_view = choosing.asks_for_view(config.executor)
        self._warn_of_unseen_weights()
        self._open_the_batch()

    def step(self, lam: float, periods: int = 1) -> Outcome:
        """Decide this many batches with this λ, clipped to [0, 1], or as many as are left.

        The outcome is that of the last, but with the requests of all.
        """
        if math.isnan(lam):
            raise InputError("λ is NaN. Give a number from 0 to 1.")
        if self.done:
            raise InputError("The episode is over. Start a new one (in an env, call reset).")
        if not isinstance(periods, (int, np.integer)) or periods < 1:
            raise InputError(f"periods must be a whole number, 1 or more, not {periods!r}.")
        lam, config, n_requests, n_served = min(max(float(lam), 0.0), 1.0), self.config, 0, 0
        last = min(self.periods_done + int(periods), config.n_periods)
        has_threshold = config.executor in THRESHOLD_EXECUTORS
        while self.periods_done < last:
            # Fopt is found only for a threshold, or for the outcome.
            best = self._solve() if has_threshold or self.periods_done + 1 == last else 0.0
            threshold = lam * best if has_threshold else 0.0
            view = self.view if self._executor_sees_view else None
            fairness = choosing.choose(self.state, config.executor, lam, threshold, view)
            settled, served = self._carry_out()
            n_requests, n_served = n_requests + settled, n_served + served
            self.lambdas.append(lam)
            self.periods_done += 1
            self.done = self.periods_done == config.n_periods
            self._open_the_batch()
        return Outcome(lam, threshold, fairness, best, n_requests, n_served)

    def _open_the_batch(self) -> None:
        """The stages of a period that come before λ is known."""
        state, config, rules = self.state, self.config, self.state.rules
        moving.set_the_clock(state, self.periods_done)
        if self.shifts:
            self.shifts.catch_up(state, self.now)
        if rules.pooling:
            pooling.complete_stops(state)
        if rules.pooling or config.rebalancing:
            moving.move_the_fleet(state)
        open_requests.collect(state)
        edges.find_edges(state, self._seed)
        if rules.pooling:
            pooling.plan_routes(state)
        elif rules.plans_routes:
            single_rides.plan_routes(state)
        if rules.is_metered:
            pricing.price(state)
        edges.narrow_to_scope(state)
        if config.rider_weight:
            area = weighing.service_areas(self.network).of_node
            weighing.add_rider_bonus(
                state, config.rider_weight * config.dollar, area, self._service
            )
        self._weigh()

    def _weigh(self) -> None:
        state, config, values = self.state, self.config, self._values
        self._optimal_fairness: float | None = None
        self._description: Description | None = None
        if config.lookahead:
            areas = split_into_areas(self.network, lookahead.N_AREAS)
            area, fading = areas.of_node, lookahead.fading_over(state.rules.length)
            lookahead.weigh(state, values, area, fading)
            choosing.find_efficient(state)
            lookahead.learn(
                state, values, area, fading, areas.seconds_from_centres, areas.neighbours
            )
        elif config.n_areas:
            area = weighing.areas_of(self.network, config).of_node
            weighing.weigh_by_map(state, self.patience, values, area)
        elif state.rules.is_weighted:
            weighing.weigh_pay_and_bonus(state)

    def _solve(self) -> float:
        """Fopt. It is found with Meff and Mfair, once, and only if something reads them."""
        if self._optimal_fairness is None:
            self._optimal_fairness = choosing.solve(self.state)
        return self._optimal_fairness

    def _carry_out(self) -> tuple[int, int]:
        """The stages after the matching. Returns how many requests are settled, and served."""
        state, rebalancer = self.state, self.config.rebalancing
        start_rides = pooling.start_rides if state.rules.pooling else single_rides.start_rides
        if not rebalancer or self.periods_done + 1 == self.config.n_periods:
            return start_rides(state)
        if callable(rebalancer):
            with rebalancing.all_or_nothing(state):
                counts = start_rides(state)
                rebalancing.send(state, self.network, rebalancer(self.view()))
        else:
            counts = start_rides(state)
            rebalancing.send_to_lost_requests(state)
        self._rebalancing_seconds += rebalancing.book_the_driving(state)
        return counts

    def describe(self) -> Description:
        """The fleet and the next batch in a few numbers."""
        if self._description is None:
            self._solve()
            state, entries = self.state, np.empty(describing.N_ENTRIES, np.float32)
            mean, least, level = describing.describe(state, entries)
            if level or self.shifts:  # then the standing is not the utility
                utilities = state.roster.utilities
                mean, least = float(utilities.sum()) / len(utilities), float(utilities.min())
            self._description = Description(entries, mean, least)
        return self._description

    def steer(self, patience: float, values: Floats) -> None:
        """With `n_areas`: value this batch and the later ones by this patience and these values."""
        if not self.config.n_areas or len(values) != self.config.n_areas:
            raise InputError("steer needs the setting n_areas, and a value for each area.")
        self.patience, self._values = float(patience), np.array(values, np.float64)
        self._weigh()

    @property
    def period(self) -> int:
        """`periods_done`, by its name in 1.0.0."""
        return self.periods_done

    @property
    def now(self) -> float:
        """When the next batch is decided, in seconds from the start."""
        return (self.periods_done + (not self.done)) * self.config.period

    @property
    def instance(self) -> Instance:
        """The next batch."""
        return choosing.instance_of(self.state)

    @property
    def utilities(self) -> Floats:
        """A copy of what each driver has earned so far or, with shifts, earns an hour."""
        return self.state.roster.utilities.copy()

    def value_of_nodes(self) -> Floats | None:
        """(nodes,) what it is worth to have a free vehicle at each, if places have a value."""
        if len(self._values) == 0:
            return None
        areas = split_into_areas(self.network, self.config.n_areas or lookahead.N_AREAS)
        unit = self.config.second_worth if self.config.n_areas else 1.0
        return unit * self._values.take(areas.of_node)

    def view(self) -> View:
        """A read-only picture of this moment."""
        return take_view(self.state, self.network, self.config, self.periods_done)

    def summary(self, detailed: bool = False) -> dict[str, float]:
        """The episode's results so far. docs/environments.md describes each.

        `detailed` adds those that the settings of a working day add.
        """
        return results.summarise(
            self.state,
            self.network,
            periods_done=self.periods_done,
            fairness_weight=self.config.fairness_weight,
            rebalancing_seconds=self._rebalancing_seconds,
            detailed=detailed or self.config.is_working_day,
        )

    def trip_log(self) -> results.Log:
        """A row for each served request, in order of request."""
        return results.trip_log(self.state, self.network, with_fares=bool(self.config.fare))

    def shift_log(self) -> results.Log:
        """A row for each vehicle."""
        return results.shift_log(self.state)

    def _warn_of_unseen_weights(self) -> None:
        config = self.config
        has_values = config.lookahead or config.n_areas
        is_blind = callable(config.executor) and not self._executor_sees_view
        if is_blind and (has_values or config.rider_weight):
            unseen = "the areas' values change" if has_values else "rider_weight changes"
            warn(
                f"Your executor sees only what each trip pays, so {unseen} nothing. "
                "Give it a parameter named view, and match on view.weights."
            )

    def __getstate__(self) -> dict[str, Any]:
        fields = self.state.__getstate__()
        del fields["times"], fields["hops"], fields["terms"]
        return {**vars(self), "state": fields}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        self.state = complete_state(self.network, self.config, **attributes["state"])
