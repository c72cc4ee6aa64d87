"""Means with 95% confidence intervals."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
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
        digits = 1 - math.floor(math.log10(size)) if 0 < size < math.inf else 1
        return self.shown(min(max(digits, 1), 6))

    def shown(self, digits: int) -> str:
        """With so many digits after the point."""
        mean = f"{self.mean:+.{digits}f}"
        if not math.isfinite(self.margin):  # from one episode
            return f"{mean} (no interval)"
        return f"{mean} ± {self.margin:.{digits}f}"


class _LowerIsBetter(Interval):
    @property
    def verdict(self) -> str:
        return "better" if self.high < 0 else "worse" if self.low > 0 else "cannot tell"


class _NeitherIsBetter(Interval):
    @property
    def verdict(self) -> str:
        return "higher" if self.low > 0 else "lower" if self.high < 0 else "cannot tell"


def paired_difference(
    ours: Floats, theirs: Floats, better: str = "higher", groups: ArrayLike | None = None
) -> Interval:
    """`ours` minus `theirs`, with a verdict that knows which way is `better`.

    Each is (episodes,) or (training seeds, episodes). Seeds and episodes are crossed random
    effects, with Satterthwaite's degrees of freedom; with one seed this is the paired t interval.
    Episodes that share one of `groups`, such as a city, count as one draw.
    """
    kind = {"higher": Interval, "lower": _LowerIsBetter, "neither": _NeitherIsBetter}[better]
    sides = [np.atleast_2d(side) for side in (ours, theirs)]
    if groups is not None and len(np.unique(groups)) > 1:
        sides = [_by_group(side, np.asarray(groups)) for side in sides]
    gaps = sides[0].mean(axis=0) - sides[1].mean(axis=0)
    trained = [side for side in sides if len(side) > 1]
    if not trained or len(gaps) == 1 or np.array_equal(ours, theirs):
        return kind(*mean_interval(gaps))

    # The variance of the mean gap, and how uncertain that is itself: first from the episodes,
    variance = float(gaps.var(ddof=1)) / len(gaps)
    uncertainty = variance**2 / (len(gaps) - 1)
    # and then from each side's training seeds.
    for side in trained:
        n_seeds = len(side)
        deviations = side - side.mean(axis=0)
        between_seeds = deviations.mean(axis=1).var(ddof=1) / n_seeds
        already_in_the_gaps = deviations.var(axis=1, ddof=1).sum() / (n_seeds - 1) / side.size
        variance += max(between_seeds - already_in_the_gaps, 0)
        uncertainty += between_seeds**2 / (n_seeds - 1)
    freedom = max(variance**2 / uncertainty, 1) if uncertainty else 1
    mean = float(gaps.mean())
    margin = float(special.stdtrit(freedom, 0.975) * math.sqrt(variance))
    return kind(mean, mean - margin, mean + margin)


def _by_group(values: Floats, groups: NDArray[Any]) -> Floats:
    """(seeds, groups) with the same means, and the spread of a cluster-robust standard error."""
    is_member = groups[:, None] == np.unique(groups)  # (episodes, groups)
    mean = values.mean(axis=1, keepdims=True)
    grouped: Floats = mean + (values - mean) @ is_member * is_member.shape[1] / len(groups)
    return grouped


def mean_interval(values: ArrayLike) -> Interval:
    """Student's t interval. One value alone gives an infinite one."""
    sample = np.asarray(values, dtype=np.float64)
    mean = float(sample.mean())
    size = len(sample)
    margin = math.inf
    if size > 1:
        margin = float(special.stdtrit(size - 1, 0.975) * sample.std(ddof=1) / math.sqrt(size))
    return Interval(mean, mean - margin, mean + margin)
