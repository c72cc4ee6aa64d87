"""An episode of dispatch: one list of stages for every period, whatever the settings."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fairride_gym._util.arrays import Floats
from fairride_gym._util.stages import Stage, joined
from fairride_gym.config import Config
from fairride_gym.data.areas import split_into_areas
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.requests import Requests
from fairride_gym.errors import InputError
from fairride_gym.matching.executors import THRESHOLD_EXECUTORS
from fairride_gym.matching.instance import Instance
from fairride_gym.simulation import (
    choosing,
    describing,
    edges,
    leaving,
    lookahead,
    moving,
    offers,
    open_requests,
    pooling,
    pricing,
    rebalancing,
    results,
    selective,
    single_rides,
    softmin,
    weighing,
)
from fairride_gym.simulation.area_values import AreaValues
from fairride_gym.simulation.clock import Jam
from fairride_gym.simulation.describing import Description, hour_of_pay
from fairride_gym.simulation.options import Options
from fairride_gym.simulation.shifts import Shifts, plan_shifts
from fairride_gym.simulation.starting import complete_state, start_state
from fairride_gym.simulation.surroundings import Surroundings
from fairride_gym.simulation.view import View, has_offers, take_view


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
        seed: breaks ties between vehicles on one node, and draws how drivers and riders respond.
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
        self.network = network
        self.requests = requests
        self.date = date
        config = config or Config()
        self.config = config
        self.periods_done = 0
        self.done = False
        self.lambdas: list[float] = []

        seed = int(seed) % 2**62
        nodes = network.require(vehicle_nodes)
        if shifts is None and (plan := plan_shifts(config)):
            shifts = plan.draw(np.random.default_rng(seed), len(nodes))
        self.shifts = None if shifts is None else Shifts(shifts, len(nodes), config.length)
        hours = (self.shifts.login, self.shifts.end) if self.shifts else None
        self.state = start_state(network, requests, nodes, config, hours, jam, seed)

        # What the optional stages remember
        needs_surroundings = isinstance(config.lookahead, str) or config.max_options
        self.surroundings = Surroundings(network, config.period) if needs_surroundings else None
        self._area_values = AreaValues(network, config, self.surroundings)
        self._service = np.zeros((2, weighing.DEFAULT_AREAS))
        self._unmet = np.zeros(lookahead.N_AREAS)
        self.options: Options | None = None
        if config.max_options:
            self.options = Options(config.max_options, len(nodes), hour_of_pay(config))

        self._executor_sees_view = choosing.asks_for_view(config.executor)
        choosing.check_the_executor(config)
        self._is_described = False
        self._plan()
        self._run(self._opening)

    def _plan(self) -> None:
        """The stages of a period in their order, and when each is needed.

        The agent must see a batch before it chooses λ. So a step first decides the batch that is
        open, and then opens the next. A stage in a module is compiled, and takes only the state.
        """
        state = self.state
        config = self.config
        rules = state.rules
        rides = pooling if config.pooling else single_rides
        may_refuse = has_offers(config)
        asks_after_rides = callable(config.rebalancing) or callable(config.log_off)
        has_own_chances = callable(config.acceptance) or callable(config.cancellation)
        opening = _needed(  # before λ is known
            (moving.set_the_clock, True),
            (Dispatcher._change_shifts, self.shifts),
            (pooling.complete_stops, config.pooling),
            (moving.move_the_fleet, config.pooling or config.rebalancing),
            (open_requests.collect, True),
            (edges.find_edges, True),
            (rides.plan_routes, rules.plans_routes),
            (pricing.price, rules.is_metered),
            (offers.drop_declined, config.acceptance is not None and config.max_queue),
            (edges.narrow_to_scope, True),
            (Dispatcher._add_rider_bonus, config.rider_weight),
            (Dispatcher._survey, self.surroundings),
            (Dispatcher._weigh, rules.is_weighted),
            (Dispatcher._list_options, self.options),
        )
        deciding = _needed(
            (Dispatcher._find_chances, has_own_chances or (may_refuse and asks_after_rides)),
            (choosing.solve, config.executor in THRESHOLD_EXECUTORS),
            (_stage_of(config.executor), True),
            (offers.answer, may_refuse),
            (Dispatcher._ride_and_ask if asks_after_rides else rides.start_rides, True),
            (offers.record_answers, may_refuse),
            (open_requests.settle, True),
            (leaving.leave_if_underpaid, isinstance(config.log_off, float)),
            (rebalancing.send_to_lost_requests, config.rebalancing is True),
            (Dispatcher._send_to_unmet_demand, config.rebalancing == "selective"),
            (rebalancing.book_the_driving, config.rebalancing),
        )
        describe = (choosing.solve, describing.describe)
        self._opening = joined(state, *opening)
        self._describing = joined(state, *describe)
        # Only a step's last period reports its Fopt, and is followed by an observation.
        self._held_period = joined(state, *deciding, *opening)
        self._last_period = joined(state, choosing.solve, *deciding, *opening, *describe)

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
        config = self.config
        notes = self.state.notes
        first = self.periods_done
        lam = min(max(float(lam), 0.0), 1.0)
        notes["lam"] = lam
        last = min(first + int(periods), config.n_periods)
        self._is_described = False
        try:
            while self.periods_done < last:
                self._run(self._last_period if self.periods_done + 1 == last else self._held_period)
                self.lambdas.append(lam)
                self.periods_done += 1
        except BaseException:  # an interrupt may leave the next batch half open
            self.done = self.state.batch.number != self.periods_done
            raise
        self.done = last == config.n_periods
        self._is_described = True
        if self.done and config.rebalancing is True:
            rebalancing.warn_if_costly(self.state)

        fairness, optimal_fairness = notes.item()[1:3]  # in the order of `NOTES`
        threshold = lam * optimal_fairness if config.executor in THRESHOLD_EXECUTORS else 0.0
        settled = self.state.periods.settled_before
        served = self.state.periods.served_before
        n_requests = settled.item(last) - settled.item(first)
        n_served = served.item(last) - served.item(first)
        return Outcome(lam, threshold, fairness, optimal_fairness, n_requests, n_served)

    def _run(self, calls: Sequence[Stage]) -> None:
        for call in calls:
            call(self)

    def _change_shifts(self) -> None:
        if self.shifts:
            self.shifts.catch_up(self.state, self.state.batch.now)

    def _add_rider_bonus(self) -> None:
        weight = self.config.rider_weight * self.config.dollar
        area = weighing.service_areas(self.network).of_node
        weighing.add_rider_bonus(self.state, weight, area, self._service)

    def _survey(self) -> None:
        if self.surroundings:
            self.surroundings.update(self.state)

    def _list_options(self) -> None:
        if self.options:
            self.options.give_rows(self.state)

    def _send_to_unmet_demand(self) -> None:
        areas = split_into_areas(self.network, lookahead.N_AREAS)
        unmet = self._unmet[: len(areas)]
        selective.send_to_unmet_demand(self.state, unmet, areas.of_node, areas.seconds_from_centres)

    def _weigh(self) -> None:
        self._area_values.weigh(self.state)

    def _choose(self) -> None:
        if self.options:
            lam = self.state.notes["lam"].item()
            choosing.take(self.state, self.options.match(self.state, lam))
            return
        view = self.view if self._executor_sees_view else None
        choosing.choose(self.state, self.config.executor, view)

    def _find_chances(self) -> None:
        offers.find_chances(self.state, self.config, self._plain_view)

    def _ride_and_ask(self) -> None:
        """Start the rides, and then ask the user's functions who leaves and who drives where.

        If either fails, the rides are taken back.
        """
        state = self.state
        config = self.config
        rides = pooling if config.pooling else single_rides
        with rebalancing.all_or_nothing(state):
            rides.start_rides(state)
            if self.periods_done + 1 == config.n_periods:
                return
            view = self.view()
            if callable(config.rebalancing):
                rebalancing.send(state, self.network, config.rebalancing(view))
            if callable(config.log_off):
                leaving.leave(state, leaving.who_leaves(config.log_off, view))

    def describe(self) -> Description:
        """The fleet and the next batch in a few numbers."""
        if not self._is_described:
            self._run(self._describing)
            self._is_described = True
        mean, least, level = self.state.notes.item()[3:6]  # in the order of `NOTES`
        if level or self.shifts or self.config.log_off:  # then those are not of all utilities
            utilities = self.state.roster.utilities
            mean = float(np.add.reduce(utilities)) / len(utilities)
            least = utilities.item(utilities.argmin())
        return Description(self.state.entries.copy(), mean, least)

    def steer(self, patience: float, values: Floats) -> None:
        """With `n_areas`: value this batch and the later ones by this patience and these values."""
        if not self.config.n_areas or len(values) != self.config.n_areas:
            raise InputError("steer needs the setting n_areas, and a value for each area.")
        self._area_values.patience = float(patience)
        self._area_values.values = np.array(values, np.float64)
        self._weigh()
        self._is_described = False

    @property
    def patience(self) -> float:
        """As `steer` set it last."""
        return self._area_values.patience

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
        return self._area_values.of_nodes()

    def view(self) -> View:
        """A read-only picture of this moment."""
        if has_offers(self.config):
            self._find_chances()
        return self._plain_view()

    def _plain_view(self) -> View:
        """It lacks the chances of the offers, unless they have been found."""
        return take_view(self.state, self.network, self.config, self.periods_done)

    def summary(self, detailed: bool = False) -> dict[str, float]:
        """The episode's results so far. docs/environments.md describes each.

        `detailed` adds those that the settings of a working day add.
        """
        return results.summarise(
            self.state,
            self.network,
            self.config,
            periods_done=self.periods_done,
            detailed=detailed or self.config.is_working_day,
        )

    def request_log(self) -> results.Log:
        """A row for each request so far, in order, with what became of it."""
        return results.request_log(self.state, self.network)

    def trip_log(self) -> results.Log:
        """A row for each served request, in order of request."""
        return results.trip_log(self.state, self.network, with_fares=bool(self.config.fare))

    def shift_log(self) -> results.Log:
        """A row for each vehicle."""
        return results.shift_log(self.state)

    def __getstate__(self) -> dict[str, Any]:
        """A copy leaves out the large tables and the compiled calls, and makes them again."""
        fields = self.state.__getstate__()
        del fields["times"], fields["hops"], fields["terms"]
        planned = ("_opening", "_describing", "_held_period", "_last_period")
        return {**vars(self), **dict.fromkeys(planned), "state": fields}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        self.state = complete_state(self.network, self.config, **attributes["state"])
        self._plan()


def _stage_of(executor: object) -> Stage:
    """Two executors are compiled whole. The others go through Python."""
    if executor == "reassign":
        return choosing.reassign
    return softmin.choose if executor == "softmin" else Dispatcher._choose


def _needed(*stages: tuple[Stage, object]) -> tuple[Stage, ...]:
    return tuple(stage for stage, is_needed in stages if is_needed)
