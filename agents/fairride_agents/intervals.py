"""Means with 95% confidence intervals."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


class Interval(NamedTuple):
    """A mean, and the ends of its 95% interval."""

    mean: float
    low: float
    high: float

    @property
    def margin(self) -> float:
        return self.high - self.mean

    @property
    def verdict(self) -> str:
        """For a difference: "better", "worse" or "cannot tell"."""
        return "better" if self.low > 0 else "worse" if self.high < 0 else "cannot tell"

    def __str__(self) -> str:
        return f"{self.mean:+.1f} ± {self.margin:.1f}"


def mean_interval(values: ArrayLike) -> Interval:
    """Student's t interval. One value alone gives an infinite one."""
    sample = np.asarray(values, dtype=np.float64)
    mean, size, margin = float(sample.mean()), len(sample), math.inf
    if size > 1:
        margin = float(special.stdtrit(size - 1, 0.975) * sample.std(ddof=1) / math.sqrt(size))
    return Interval(mean, mean - margin, mean + margin)
