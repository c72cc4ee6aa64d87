"""Means with 95% confidence intervals."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fairride_gym._util.arrays import Floats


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
        """With enough digits to show two of the margin's."""
        size = self.margin if 0 < self.margin < math.inf else abs(self.mean)
        digits = min(max(1 - math.floor(math.log10(size)), 1), 6) if 0 < size < math.inf else 1
        return f"{self.mean:+.{digits}f} ± {self.margin:.{digits}f}"


class _LowerIsBetter(Interval):
    @property
    def verdict(self) -> str:
        return "better" if self.high < 0 else "worse" if self.low > 0 else "cannot tell"


class _NeitherIsBetter(Interval):
    @property
    def verdict(self) -> str:
        return "higher" if self.low > 0 else "lower" if self.high < 0 else "cannot tell"


def paired_difference(ours: Floats, theirs: Floats, better: str = "higher") -> Interval:
    """`ours` minus `theirs`, with a verdict that knows which way is `better`."""
    kind = {"higher": Interval, "lower": _LowerIsBetter, "neither": _NeitherIsBetter}[better]
    return kind(*mean_interval(ours - theirs))


def mean_interval(values: ArrayLike) -> Interval:
    """Student's t interval. One value alone gives an infinite one."""
    sample = np.asarray(values, dtype=np.float64)
    mean, size, margin = float(sample.mean()), len(sample), math.inf
    if size > 1:
        margin = float(special.stdtrit(size - 1, 0.975) * sample.std(ddof=1) / math.sqrt(size))
    return Interval(mean, mean - margin, mean + margin)
