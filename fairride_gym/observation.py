"""What the agent sees: the batch that its next action will decide, and the fleet around it."""

import math

import numpy as np

from fairride_gym.arrays import Floats, Observation
from fairride_gym.config import Config
from fairride_gym.data.traffic import MOST_FACTOR
from fairride_gym.data.trips import SECONDS_PER_DAY
from fairride_gym.jit import kernel
from fairride_gym.simulation.area_values import areas_of
from fairride_gym.simulation.dispatcher import Dispatcher
from fairride_gym.simulation.roster import ShiftRoster
from fairride_gym.sorting import lowest_first

EARNINGS_UNIT = 3600.0  # earnings are observed in hours of a trip's pay
_RECENT_SECONDS = 300.0
_SOON_SECONDS = 120.0
_TURNOVER_SECONDS = 1800.0
_DEMAND_SECONDS = 600.0  # about one trip, so that demand of 1 keeps the fleet busy
_MAX_DEMAND = 10.0
_MAX_HOURS = 50.0
_STATISTICS = ("min", "worst_1", "worst_5", "p5", "p10", "mean", "std")

# Each entry's name and upper bound, in order. Every lower bound is 0.
UPPER_BOUNDS = {
    "time_left": 1.0,
    "available_share": 1.0,
    "reachable_share": 1.0,
    "soon_free_share": 1.0,
    "request_pressure": 1.0,
    "edge_density": 1.0,
    "recent_demand": _MAX_DEMAND,
    "recent_service_rate": 1.0,
    "fairness_cost": 1.0,
    "efficient_fairness": _MAX_HOURS,
    "optimal_fairness": _MAX_HOURS,
    **{f"{group}_{name}": _MAX_HOURS for group in ("fleet", "batch") for name in _STATISTICS},
}
OBSERVATION_NAMES = tuple(UPPER_BOUNDS)
_MIN, _MEAN = _STATISTICS.index("min"), _STATISTICS.index("mean")
_OF_THE_CLOCK = {"time_of_day": 1.0, "traffic": MOST_FACTOR, "traffic_in_an_hour": MOST_FACTOR}
_OF_SHIFTS = {
    "on_shift_share": 1.0,
    "arrived_share": 1.0,
    "leaving_share": 1.0,
    "hourly_pace": _MAX_HOURS,
    "hourly_worst": _MAX_HOURS,
}


def upper_bounds(config: Config) -> dict[str, float]:
    """`UPPER_BOUNDS`, then the entries that the settings add."""
    areas = range(config.n_areas or 0)
    return {
        **UPPER_BOUNDS,
        **{f"area_{area}_demand": _MAX_DEMAND * len(areas) for area in areas},
        **{f"area_{area}_supply": float(len(areas)) for area in areas},
        **(_OF_THE_CLOCK if _has_hours(config) else {}),
        **(_OF_SHIFTS if config.shifts is not None else {}),
    }


def observe(dispatcher: Dispatcher) -> tuple[Observation, float, float]:
    """With the drivers' mean and least utility, which it works out anyway and the reward needs."""
    basics, mean, least = _basics(dispatcher)
    if dispatcher.roster.standing is not dispatcher.roster.utilities or dispatcher.roster.level:
        utilities = dispatcher.roster.utilities  # `_statistics` is slow on their many near ties
        mean, least = float(utilities.sum()) / len(utilities), float(utilities.min())
    parts = [basics]
    if dispatcher.config.n_areas:
        parts.extend(_by_area(dispatcher))
    if _has_hours(dispatcher.config):
        parts.append(_of_the_clock(dispatcher))
    if isinstance(dispatcher.roster, ShiftRoster):
        parts.append(_of_shifts(dispatcher, dispatcher.roster, least))
    return np.concatenate(parts) if parts[1:] else basics, mean, least


def _has_hours(config: Config) -> bool:
    return config.shifts is not None or config.traffic is not None


def _earnings_unit(config: Config) -> float:
    return EARNINGS_UNIT * config.trip_value * config.second_worth


def _of_the_clock(dispatcher: Dispatcher) -> Observation:
    now, factor = dispatcher.now, dispatcher.world.clock.factor
    time_of_day = (dispatcher.config.start_seconds + now) / SECONDS_PER_DAY % 1
    return np.array([time_of_day, factor(now), factor(now + 3600)], np.float32)


def _of_shifts(dispatcher: Dispatcher, roster: ShiftRoster, least: float) -> Observation:
    unit = _earnings_unit(dispatcher.config)
    n_on_shift, *turnover = roster.comings_and_goings(_TURNOVER_SECONDS)
    shares = [min(count / max(n_on_shift, 1), 1.0) for count in turnover]
    hourly = [min(max(pay / unit, 0.0), _MAX_HOURS) for pay in (roster.pace, least)]
    return np.array([n_on_shift / len(roster.end), *shares, *hourly], np.float32)


def _recent(dispatcher: Dispatcher) -> tuple[int, float]:
    """The first period that counts as recent, and the seconds from its start until now."""
    since = max(dispatcher.periods_done - math.ceil(_RECENT_SECONDS / dispatcher.config.period), 0)
    return since, (
        dispatcher.periods_done - since + (not dispatcher.done)
    ) * dispatcher.config.period


def _by_area(dispatcher: Dispatcher) -> Observation:
    """Each area's recent requests, and its vehicles that are free or nearly so.

    Both are scaled by the number of areas, so that an average one looks like the whole city.
    """
    areas, fleet, (since, seconds) = (
        areas_of(dispatcher.network, dispatcher.config),
        dispatcher.fleet,
        _recent(dispatcher),
    )
    origins = dispatcher.requests.origin[
        dispatcher.first_request[since] : dispatcher.first_request[dispatcher.periods_done + 1]
    ]
    nodes, free_at = (
        dispatcher.roster.on_shift(fleet.node),
        dispatcher.roster.on_shift(fleet.free_at),
    )
    soon = dispatcher.world.clock.to_road(dispatcher.now + _SOON_SECONDS)
    asked, free = (
        np.bincount(areas.of_node.take(each), minlength=len(areas)) / max(len(nodes), 1)
        for each in (origins, nodes[free_at <= soon])
    )
    demand = np.minimum(asked * _DEMAND_SECONDS / seconds, _MAX_DEMAND)
    return np.array([demand * len(areas), free * len(areas)], np.float32)


def _basics(dispatcher: Dispatcher) -> tuple[Observation, float, float]:
    config, done, roster, clock = (
        dispatcher.config,
        dispatcher.periods_done,
        dispatcher.roster,
        dispatcher.world.clock,
    )
    standing, free_at = roster.on_shift(roster.standing), roster.on_shift(dispatcher.fleet.free_at)
    since, seconds = _recent(dispatcher)
    observation = np.empty(len(OBSERVATION_NAMES), np.float32)
    mean, least = _fill(
        observation,
        1 - done / config.n_periods,
        dispatcher.first_request[done] - dispatcher.first_request[since],
        dispatcher.served_before[done] - dispatcher.served_before[since],
        seconds,
        standing - roster.level if roster.level else standing,
        free_at,
        clock.road_now,
        clock.to_road(clock.now + _SOON_SECONDS),
        _earnings_unit(config),
        *dispatcher.figures,
    )
    return observation, mean, least


@kernel
def _fill(
    observation: Observation,
    time_left: float,
    recently_decided: int,
    recently_served: int,
    recent_seconds: float,
    standing: Floats,
    free_at: Floats,
    now: float,
    soon: float,
    unit: float,
    history: Floats,
    n_available: int,
    n_reachable: int,
    n_requests: int,
    n_edges: int,
    fairness_cost: float,
    efficient_fairness: float,
    optimal_fairness: float,
) -> tuple[float, float]:
    n_vehicles, n_soon_free = max(len(standing), 1), 0
    for vehicle in range(len(free_at)):
        n_soon_free += (now < free_at[vehicle]) & (free_at[vehicle] <= soon)
    demand = (recently_decided + n_requests) / n_vehicles * _DEMAND_SECONDS / recent_seconds
    shares = (
        time_left,
        n_available / n_vehicles,
        n_reachable / n_vehicles,
        n_soon_free / n_vehicles,
        n_requests / max(n_requests + n_reachable, 1),
        n_edges / max(n_requests * n_reachable, 1),
        min(demand, _MAX_DEMAND),
        recently_served / recently_decided if recently_decided else 1.0,
        fairness_cost,
    )
    for index, share in enumerate(shares):
        observation[index] = share
    of_fleet = _statistics(standing)
    earnings = (efficient_fairness, optimal_fairness, *of_fleet, *_statistics(history))
    for index, value in enumerate(earnings):
        observation[len(shares) + index] = min(max(value / unit, 0.0), _MAX_HOURS)
    return of_fleet[_MEAN], of_fleet[_MIN]


@kernel
def _statistics(earned: Floats) -> tuple[float, float, float, float, float, float, float]:
    """`_STATISTICS` of some drivers' earnings."""
    size = len(earned)
    if size == 0:
        return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    total, squares, least = 0.0, 0.0, np.inf
    for index in range(size):
        value = earned[index]
        total, squares, least = total + value, squares + value**2, value if value < least else least
    mean = total / size
    spread = math.sqrt(max(squares / size - mean**2, 0.0))
    # Over a tenth of any sample lies below mean + spread / 2 (Cantelli's inequality).
    ranked, _ = lowest_first(earned, size // 10 + 1, least, mean + spread / 2)
    worst_1, worst_5 = ranked[: -(-size // 100)].mean(), ranked[: -(-size // 20)].mean()
    return least, worst_1, worst_5, ranked[size // 20], ranked[size // 10], mean, spread
