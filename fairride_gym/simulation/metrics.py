"""The one table of what a day's summary holds: each metric's meaning, unit and direction."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from fairride_gym._util.arrays import Floats
from fairride_gym.config import Config

FEWEST_REQUESTS = 20  # that an area needs for its service rate to mean something


class Tally(NamedTuple):
    """What the metrics are measured on."""

    earnings: Floats  # (drivers,) from the least to the most; with shifts, for each hour online
    income: float  # of all drivers together
    wait: Floats  # (served requests,) seconds
    delay: Floats  # (served requests,) seconds
    n_requests: int
    fairness_weight: float
    rebalancing_seconds: float
    # Only for the metrics that are details:
    by_area: Floats = np.zeros((2, 0))  # (2, areas) requests, and served ones
    occupied_seconds: float = 0.0
    online_seconds: float = 0.0

    @property
    def total(self) -> float:
        return float(self.earnings.sum())


class Metric(NamedTuple):
    title: str
    unit: Literal["earnings", "income", "seconds", "share", "number"]
    better: Literal["higher", "lower", "neither"]
    digits: int  # to print after the point
    measure: Callable[[Tally], float]
    is_detail: bool = False  # measured only with a setting of the working day

    def show(self, value: float, config: Config) -> str:
        digits = 2 if config.fare and self.unit in ("earnings", "income") else self.digits
        return f"{value:,.{digits}{'%' if self.unit == 'share' else 'f'}}"


def earnings_unit(config: Config) -> tuple[str, str]:
    """What the summary's earnings are counted in: in words, and in short."""
    words, short = ("dollars", "$") if config.fare else ("seconds", "s")
    return (words, short) if config.shifts is None else (f"{words} an hour", f"{short}/h")


def _gini(day: Tally) -> float:
    size = len(day.earnings)
    gaps = float((day.earnings * (2 * np.arange(size) + 1 - size)).sum())  # between all pairs
    return gaps / (size * day.total) if day.total else 0.0


def _welfare(day: Tally) -> float:
    weight = day.fairness_weight
    return (1 - weight) * day.total / len(day.earnings) + weight * float(day.earnings[0])


def _worst_twentieth(day: Tally) -> float:
    return float(day.earnings[: -(-len(day.earnings) // 20)].mean())


def _mean(values: Floats) -> float:
    return float(values.sum()) / max(len(values), 1)


def _served(day: Tally) -> float:
    return len(day.wait) / max(day.n_requests, 1)


def _rebalancing(day: Tally) -> float:
    return day.rebalancing_seconds / len(day.earnings)


def _worst_area(day: Tally) -> float:
    asked, served = day.by_area[:, day.by_area[0] >= FEWEST_REQUESTS]
    return float((served / asked).min(initial=_served(day)))


def _occupied(day: Tally) -> float:
    return day.occupied_seconds / day.online_seconds if day.online_seconds else 0.0


METRICS = {
    "efficiency": Metric("Total", "income", "higher", 0, lambda day: day.income),
    "fairness": Metric("Worst", "earnings", "higher", 0, lambda day: float(day.earnings[0])),
    "mean_utility": Metric("Mean", "earnings", "higher", 0, lambda day: _mean(day.earnings)),
    "tail_utility": Metric("Worst 5%", "earnings", "higher", 0, _worst_twentieth),
    "utility_std": Metric("Spread", "earnings", "lower", 0, lambda day: float(day.earnings.std())),
    "gini": Metric("Gini", "number", "lower", 3, _gini),
    "welfare": Metric("Welfare", "earnings", "higher", 1, _welfare),
    "requests": Metric("Requests", "number", "neither", 0, lambda day: day.n_requests),
    "service_rate": Metric("Served", "share", "higher", 1, _served),
    "mean_wait": Metric("Wait", "seconds", "lower", 0, lambda day: _mean(day.wait)),
    "mean_delay": Metric("Delay", "seconds", "lower", 0, lambda day: _mean(day.delay)),
    "n_vehicles": Metric("Vehicles", "number", "neither", 0, lambda day: len(day.earnings)),
    "mean_rebalancing": Metric("Rebalancing", "seconds", "lower", 0, _rebalancing),
    "worst_area_service_rate": Metric("Worst area", "share", "higher", 1, _worst_area, True),
    "occupied_share": Metric("Occupied", "share", "higher", 1, _occupied, True),
}
