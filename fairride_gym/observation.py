"""What the agent sees: the batch that its next action will decide, and the fleet around it."""

import math

import numpy as np

from fairride_gym.arrays import Floats, Observation
from fairride_gym.jit import kernel
from fairride_gym.simulation.dispatcher import Dispatcher

EARNINGS_UNIT = 3600.0  # earnings are observed in hours, over `trip_value`
_RECENT_SECONDS = 300.0
_SOON_SECONDS = 120.0
_DEMAND_SECONDS = 600.0  # about one trip, so that demand of 1 keeps the fleet busy
_MAX_DEMAND = 10.0
_MAX_HOURS = 50.0
_STATISTICS = ("min", "worst_1", "worst_5", "p10", "p25", "mean", "std")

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


def observe(day: Dispatcher) -> Observation:
    config, batch, period = day.config, day.batch, day.period
    solved, instance = batch.solved, batch.solved.instance
    n_vehicles, n_requests = len(day.fleet.earned), instance.n_requests

    since = max(period - math.ceil(_RECENT_SECONDS / config.period), 0)
    decided = batch.first_request - day.first_request[since]
    served = day.served_before[period] - day.served_before[since]
    seconds = (period - since + (not day.done)) * config.period
    demand = (decided + n_requests) / n_vehicles * _DEMAND_SECONDS / seconds
    fairest = solved.reassign(solved.efficient, solved.optimal_fairness)

    observation = np.empty(len(OBSERVATION_NAMES), np.float32)
    observation[:9] = (
        1 - period / config.n_periods,
        batch.n_available / n_vehicles,
        batch.n_reachable / n_vehicles,
        _count_between(day.fleet.free_at, day.now, day.now + _SOON_SECONDS) / n_vehicles,
        n_requests / max(n_requests + batch.n_reachable, 1),
        instance.n_edges / max(n_requests * batch.n_reachable, 1),
        min(demand, _MAX_DEMAND),
        served / decided if decided else 1.0,
        _share_lost(solved.efficient.trip_utilities, fairest.trip_utilities),
    )
    _write_earnings(
        observation[9:],
        solved.efficient_fairness,
        solved.optimal_fairness,
        np.sort(day.fleet.earned),
        np.sort(instance.history),
        EARNINGS_UNIT * config.trip_value,
    )
    return observation


@kernel
def _count_between(values: Floats, low: float, high: float) -> int:
    count = 0
    for index in range(len(values)):
        count += (low < values[index]) & (values[index] <= high)
    return count


@kernel
def _share_lost(best: Floats, kept: Floats) -> float:
    total = best.sum()
    return max(1 - kept.sum() / total, 0.0) if total > 0 else 0.0


@kernel
def _write_earnings(
    out: Observation, efficient: float, optimal: float, fleet: Floats, batch: Floats, unit: float
) -> None:
    values = (efficient, optimal, *_statistics(fleet), *_statistics(batch))
    for index, value in enumerate(values):
        out[index] = min(value / unit, _MAX_HOURS)


@kernel
def _statistics(ranked: Floats) -> tuple[float, float, float, float, float, float, float]:
    """`_STATISTICS` of sorted earnings."""
    size = len(ranked)
    if size == 0:
        return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    total = squares = 0.0
    for value in ranked:
        total += value
        squares += value * value
    mean = total / size
    return (
        ranked[0],
        ranked[: -(-size // 100)].mean(),
        ranked[: -(-size // 20)].mean(),
        ranked[size // 10],
        ranked[size // 4],
        mean,
        math.sqrt(max(squares / size - mean * mean, 0.0)),
    )
