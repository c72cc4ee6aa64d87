"""The last stage: the fleet and its next batch in the 25 numbers that observations start with."""

import math
from typing import NamedTuple

import numpy as np

from fairride_gym._util.arrays import Floats, Observation
from fairride_gym._util.jit import inner_kernel
from fairride_gym._util.numerics import lowest_first
from fairride_gym._util.stages import stage
from fairride_gym.config import Config
from fairride_gym.simulation.state import State
from fairride_gym.simulation.weighing import measured

EARNINGS_UNIT = 3600.0  # earnings are observed in hours of a trip's pay
DEMAND_SECONDS = 600.0  # about one trip, so that demand of 1 keeps the fleet busy
MAX_DEMAND = 10.0
MAX_HOURS = 50.0
_RECENT_SECONDS = 300.0
_STATISTICS = ("min", "worst_1", "worst_5", "p5", "p10", "mean", "std")

# Each entry's name and upper bound, in order. Every lower bound is 0.
UPPER_BOUNDS = {
    "time_left": 1.0,
    "available_share": 1.0,
    "reachable_share": 1.0,
    "soon_free_share": 1.0,
    "request_pressure": 1.0,
    "edge_density": 1.0,
    "recent_demand": MAX_DEMAND,
    "recent_service_rate": 1.0,
    "fairness_cost": 1.0,
    "efficient_fairness": MAX_HOURS,
    "optimal_fairness": MAX_HOURS,
    **{f"{group}_{name}": MAX_HOURS for group in ("fleet", "batch") for name in _STATISTICS},
}
_MIN = _STATISTICS.index("min")
_MEAN = _STATISTICS.index("mean")


class Description(NamedTuple):
    entries: Observation  # in the order of `UPPER_BOUNDS`
    mean: float  # of the drivers' utilities. The reward needs these two.
    least: float


def hour_of_pay(config: Config) -> float:
    """What an hour of typical trips pays, which is the unit of observed earnings."""
    return EARNINGS_UNIT * config.trip_value * config.second_worth


def recent_periods(period: float) -> int:
    """How many periods before the batch's own count as recent."""
    return math.ceil(_RECENT_SECONDS / period)


@stage
def describe(state: State) -> None:
    """Fill in `state.entries` for a solved batch, and note the mean and the least standing."""
    batch = state.batch
    periods = state.periods
    rules = state.rules
    entries = state.entries
    solution = batch.solution
    standing, n_soon_free = _of_those_online(state)
    n_vehicles = max(len(standing), 1)
    n_requests = len(batch.requests)
    n_reachable = batch.n_reachable
    n_periods = len(periods.end) - 1
    done = batch.number

    # The last five minutes
    since = max(done - math.ceil(_RECENT_SECONDS / rules.period), 0)
    seconds = (min(done + 1, n_periods) - since) * rules.period
    arrivals = periods.first_request[done + 1] - periods.first_request[since]
    settled = periods.settled_before[done] - periods.settled_before[since]
    served = periods.served_before[done] - periods.served_before[since]

    shares = (
        1 - done / n_periods,  # time_left
        len(batch.available) / n_vehicles,  # available_share
        n_reachable / n_vehicles,  # reachable_share
        n_soon_free / n_vehicles,  # soon_free_share
        n_requests / max(n_requests + n_reachable, 1),  # request_pressure
        len(batch.edges.utility) / max(n_requests * n_reachable, 1),  # edge_density
        min(arrivals / n_vehicles * DEMAND_SECONDS / seconds, MAX_DEMAND),  # recent_demand
        served / settled if settled else 1.0,  # recent_service_rate
        solution.fairness_cost,
    )
    for index, share in enumerate(shares):
        entries[index] = share

    history, _ = measured(state)
    of_fleet = _statistics(standing)
    of_batch = _statistics(history)
    earnings = (solution.efficient_fairness, solution.optimal_fairness, *of_fleet, *of_batch)
    unit = EARNINGS_UNIT * rules.trip_value * rules.second_worth
    for index, value in enumerate(earnings):
        entries[len(shares) + index] = min(max(value / unit, 0.0), MAX_HOURS)

    notes = state.notes[0]
    notes["mean"] = of_fleet[_MEAN]
    notes["least"] = of_fleet[_MIN]
    notes["level"] = batch.level
    notes["n_online"] = len(standing)


@inner_kernel
def _of_those_online(state: State) -> tuple[Floats, int]:
    """The standing of the drivers online, over the batch's level, and how many are free soon."""
    batch = state.batch
    roster = state.roster
    free_at = state.fleet.free_at
    now = batch.now
    road_now = batch.road_now
    soon = state.periods.soon[batch.number]
    level = batch.level
    n_soon_free = 0
    if not (state.rules.has_shifts or state.rules.may_leave or level):
        for vehicle in range(len(free_at)):
            n_soon_free += (road_now < free_at[vehicle]) & (free_at[vehicle] <= soon)
        return roster.standing, n_soon_free
    standing = np.empty(len(free_at))
    count = np.uint64(0)
    for vehicle in range(len(free_at)):
        is_online = (roster.login[vehicle] <= now) & (now <= roster.until[vehicle])
        n_soon_free += is_online & (road_now < free_at[vehicle]) & (free_at[vehicle] <= soon)
        standing[count] = roster.standing[vehicle] - level
        count += np.uint64(is_online)
    return standing[:count], n_soon_free


@inner_kernel
def _statistics(earnings: Floats) -> tuple[float, float, float, float, float, float, float]:
    """`_STATISTICS` of some drivers' earnings."""
    size = len(earnings)
    if size == 0:
        return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    total = 0.0
    squares = 0.0
    least = np.inf
    for index in range(size):
        value = earnings[index]
        total += value
        squares += value**2
        least = value if value < least else least
    mean = total / size
    spread = math.sqrt(max(squares / size - mean**2, 0.0))

    # Only the lowest tenth is sorted. It usually lies below the first ceiling, and always below the
    # second (Cantelli's inequality), but for rounding.
    low = np.empty(size)
    n_low = np.uint64(0)
    ceiling = mean
    for ceiling in (mean - spread, mean + spread / 2, np.inf):
        n_low = np.uint64(0)
        for index in range(size):
            low[n_low] = earnings[index]
            n_low += np.uint64(earnings[index] <= ceiling)
        if n_low > size // 10:
            break
    ranked, _ = lowest_first(low[:n_low], size // 10 + 1, least, min(ceiling, mean + spread))
    worst_1 = _mean_of_first(ranked, (size + 99) // 100)
    worst_5 = _mean_of_first(ranked, (size + 19) // 20)
    p5 = ranked[size // 20]
    p10 = ranked[size // 10]
    return least, worst_1, worst_5, p5, p10, mean, spread


@inner_kernel
def _mean_of_first(ranked: Floats, count: int) -> float:
    total = 0.0
    for index in range(count):
        total += ranked[index]
    return total / count
