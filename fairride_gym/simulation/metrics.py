"""The one table of what an episode's summary holds: each metric's meaning, unit and direction."""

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
    wait: Floats  # (served requests,) seconds. Those who were lost do not count.
    delay: Floats  # (served requests,) seconds
    n_requests: int
    fairness_weight: float
    rebalancing_seconds: float
    n_left: int  # drivers who logged off early
    n_declines: int
    n_cancelled: int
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
    setting: str | None = None  # measured only if this one is on

    def show(self, value: float, config: Config) -> str:
        digits = 2 if config.fare and self.unit in ("earnings", "income") else self.digits
        return f"{value:,.{digits}{'%' if self.unit == 'share' else 'f'}}"


def earnings_unit(config: Config) -> tuple[str, str]:
    """What the summary's earnings are counted in: in words, and in short."""
    words, short = ("dollars", "$") if config.fare else ("seconds", "s")
    return (words, short) if config.shifts is None else (f"{words} an hour", f"{short}/h")


def _gini(tally: Tally) -> float:
    size = len(tally.earnings)
    gaps = float((tally.earnings * (2 * np.arange(size) + 1 - size)).sum())  # between all pairs
    return gaps / (size * tally.total) if tally.total else 0.0


def _welfare(tally: Tally) -> float:
    weight = tally.fairness_weight
    return (1 - weight) * tally.total / len(tally.earnings) + weight * float(tally.earnings[0])


def _worst_twentieth(tally: Tally) -> float:
    return float(tally.earnings[: -(-len(tally.earnings) // 20)].mean())


def _mean(values: Floats) -> float:
    return float(values.sum()) / max(len(values), 1)


def _served(tally: Tally) -> float:
    return len(tally.wait) / max(tally.n_requests, 1)


def _rebalancing(tally: Tally) -> float:
    return tally.rebalancing_seconds / len(tally.earnings)


def _worst_area(tally: Tally) -> float:
    asked, served = tally.by_area[:, tally.by_area[0] >= FEWEST_REQUESTS]
    return float((served / asked).min(initial=_served(tally)))


def _occupied(tally: Tally) -> float:
    return tally.occupied_seconds / tally.online_seconds if tally.online_seconds else 0.0


def _left(tally: Tally) -> float:
    return tally.n_left / len(tally.earnings)


def _declined(tally: Tally) -> float:
    n_offers = len(tally.wait) + tally.n_cancelled + tally.n_declines
    return tally.n_declines / max(n_offers, 1)


def _cancelled(tally: Tally) -> float:
    return tally.n_cancelled / max(tally.n_requests, 1)


METRICS = {
    "efficiency": Metric("Total", "income", "higher", 0, lambda tally: tally.income),
    "fairness": Metric("Worst", "earnings", "higher", 0, lambda tally: float(tally.earnings[0])),
    "mean_utility": Metric("Mean", "earnings", "higher", 0, lambda tally: _mean(tally.earnings)),
    "tail_utility": Metric("Worst 5%", "earnings", "higher", 0, _worst_twentieth),
    "utility_std": Metric("Spread", "earnings", "lower", 0, lambda t: float(t.earnings.std())),
    "gini": Metric("Gini", "number", "lower", 3, _gini),
    "welfare": Metric("Welfare", "earnings", "higher", 1, _welfare),
    "requests": Metric("Requests", "number", "neither", 0, lambda tally: tally.n_requests),
    "service_rate": Metric("Served", "share", "higher", 1, _served),
    "mean_wait": Metric("Wait", "seconds", "lower", 0, lambda tally: _mean(tally.wait)),
    "mean_delay": Metric("Delay", "seconds", "lower", 0, lambda tally: _mean(tally.delay)),
    "n_vehicles": Metric("Vehicles", "number", "neither", 0, lambda tally: len(tally.earnings)),
    "mean_rebalancing": Metric("Rebalancing", "seconds", "lower", 0, _rebalancing),
    "worst_area_service_rate": Metric("Worst area", "share", "higher", 1, _worst_area, True),
    "occupied_share": Metric("Occupied", "share", "higher", 1, _occupied, True),
    "logged_off_share": Metric("Left", "share", "lower", 1, _left, setting="log_off"),
    "declined_share": Metric("Declined", "share", "lower", 1, _declined, setting="acceptance"),
    "cancelled_share": Metric("Cancelled", "share", "lower", 1, _cancelled, setting="cancellation"),
}
