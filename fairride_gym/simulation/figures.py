"""The fleet and its next batch in 25 numbers, which every observation starts with."""

import math
from typing import NamedTuple

import numpy as np

from fairride_gym._util.arrays import Floats, Observation
from fairride_gym._util.jit import also_in_kernels, inner_kernel, kernel
from fairride_gym._util.numerics import lowest_first
from fairride_gym.config import Config

EARNINGS_UNIT = 3600.0  # earnings are observed in hours of a trip's pay
SOON_SECONDS = 120.0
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
_MIN, _MEAN = _STATISTICS.index("min"), _STATISTICS.index("mean")
N_FIGURES = len(UPPER_BOUNDS)


class Figures(NamedTuple):
    values: Observation  # in the order of `UPPER_BOUNDS`
    mean: float  # of the fleet's standing, in the unit of pay. The reward needs these two.
    least: float


def earnings_unit(config: Config) -> float:
    return EARNINGS_UNIT * config.trip_value * config.second_worth


@also_in_kernels
def recent(periods_done: int, n_periods: int, period: float) -> tuple[int, float]:
    """The first period that counts as recent, and the seconds from its start until now."""
    since = max(periods_done - math.ceil(_RECENT_SECONDS / period), 0)
    return since, (min(periods_done + 1, n_periods) - since) * period


@kernel
def describe(
    values: Observation,
    time_left: float,
    lately: tuple[int, int, float],
    fleet: tuple[Floats, Floats, float, float],
    history: Floats,
    counts: tuple[int, int, int, int],
    solved: tuple[float, float, float],
    unit: float,
) -> tuple[float, float]:
    """Fill `values`, and return the mean and the least standing."""
    recently_decided, recently_served, recent_seconds = lately
    standing, free_at, now, soon = fleet
    n_available, n_reachable, n_requests, n_edges = counts
    efficient_fairness, optimal_fairness, fairness_cost = solved

    n_vehicles, n_soon_free = max(len(standing), 1), 0
    for vehicle in range(len(free_at)):
        n_soon_free += (now < free_at[vehicle]) & (free_at[vehicle] <= soon)
    demand = (recently_decided + n_requests) / n_vehicles * DEMAND_SECONDS / recent_seconds
    shares = (
        time_left,
        n_available / n_vehicles,
        n_reachable / n_vehicles,
        n_soon_free / n_vehicles,
        n_requests / max(n_requests + n_reachable, 1),
        n_edges / max(n_requests * n_reachable, 1),
        min(demand, MAX_DEMAND),
        recently_served / recently_decided if recently_decided else 1.0,
        fairness_cost,
    )
    for index, share in enumerate(shares):
        values[index] = share
    of_fleet = _statistics(standing)
    earnings = (efficient_fairness, optimal_fairness, *of_fleet, *_statistics(history))
    for index, value in enumerate(earnings):
        values[len(shares) + index] = min(max(value / unit, 0.0), MAX_HOURS)
    return of_fleet[_MEAN], of_fleet[_MIN]


@inner_kernel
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
    worst_1 = _mean_of_first(ranked, -(-size // 100))
    worst_5 = _mean_of_first(ranked, -(-size // 20))
    return least, worst_1, worst_5, ranked[size // 20], ranked[size // 10], mean, spread


@inner_kernel
def _mean_of_first(ranked: Floats, count: int) -> float:
    total = 0.0
    for index in range(count):
        total += ranked[index]
    return total / count
