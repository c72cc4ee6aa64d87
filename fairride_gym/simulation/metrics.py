"""The one table of what a day's summary holds: each metric's meaning, unit and direction."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from fairride_gym.arrays import Floats
from fairride_gym.config import Config


class Tally(NamedTuple):
    """What the metrics are measured on."""

    earnings: Floats  # (drivers,) from the least to the most
    wait: Floats  # (served requests,) seconds
    delay: Floats  # (served requests,) seconds
    n_requests: int
    fairness_weight: float
    rebalancing_seconds: float

    @property
    def total(self) -> float:
        return float(self.earnings.sum())


class Metric(NamedTuple):
    title: str
    unit: Literal["earnings", "seconds", "share", "number"]
    better: Literal["higher", "lower", "neither"]
    digits: int  # to print after the point
    measure: Callable[[Tally], float]

    def show(self, value: float, config: Config) -> str:
        return f"{value:,.{self.digits}{'%' if self.unit == 'share' else 'f'}}"


def earnings_unit(config: Config) -> tuple[str, str]:
    """What the summary's earnings are counted in: in words, and in short."""
    return "seconds", "s"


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


METRICS = {
    "efficiency": Metric("Total", "earnings", "higher", 0, lambda day: day.total),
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
}
