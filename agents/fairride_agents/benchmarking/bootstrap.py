"""The overall score, with its 95% interval from a bootstrap."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from fairride_agents.evaluation.intervals import Interval, paired_difference
from fairride_gym._util.arrays import Floats

_RESAMPLES = 2000

Welfare = Sequence[Floats]  # or any other objective: for each task, (training seeds, episodes)


def score_interval(ours: Welfare, reference: Welfare, theirs: Welfare | None = None) -> Interval:
    """The interquartile mean of the tasks' percentage gains over `reference`, less `theirs`.

    Episodes are resampled alike for all three, and for all tasks at once, since the tasks share
    their seeds. So are training seeds, since one run may play them all. A percentile interval is
    far too narrow with three seeds, so each source's standard error gets its own Student's t, and
    the margins add in squares.
    """
    theirs = reference if theirs is None else theirs
    n_episodes = reference[0].shape[1]
    difference = score(ours, reference) - score(theirs, reference)
    if n_episodes == 1:
        return Interval(difference, -math.inf, math.inf)

    # The draws of `Generator.multinomial` differ between versions of NumPy.
    rng = np.random.RandomState(np.random.PCG64(0))

    def resampled(count: int) -> Floats:
        return rng.multinomial(count, np.full(count, 1 / count), _RESAMPLES) / count

    episodes = resampled(n_episodes)
    over_episodes = _scores(ours, reference, episodes) - _scores(theirs, reference, episodes)
    margins = [_margin(over_episodes, n_episodes)]
    for entry in (ours, theirs):
        n_seeds = len(entry[0])
        if n_seeds > 1:
            over_seeds = _scores(entry, reference, _evenly(n_episodes), resampled(n_seeds))
            margins.append(_margin(over_seeds, n_seeds))
    margin = math.hypot(*margins)
    return Interval(difference, difference - margin, difference + margin)


def score(ours: Welfare, reference: Welfare) -> float:
    """Without its interval."""
    return float(_scores(ours, reference, _evenly(reference[0].shape[1]))[0])


def task_gain(ours: Floats, reference: Floats) -> Interval:
    """One task's gain in percent. Its margin is that of a ratio of two means."""
    ratio = ours.mean() / reference.mean()
    margin = 100 * paired_difference(ours, ratio * reference).margin / abs(reference.mean())
    gain = 100 * (ratio - 1) * np.sign(reference.mean())
    return Interval(float(gain), float(gain - margin), float(gain + margin))


def interquartile_mean(scores: Floats) -> Floats:
    """Along the last axis: the mean without the highest and the lowest quarter."""
    count = scores.shape[-1]
    middle: Floats = np.sort(scores)[..., count // 4 : count - count // 4].mean(axis=-1)
    return middle


def _scores(
    ours: Welfare, reference: Welfare, episodes: Floats, seeds: Floats | None = None
) -> Floats:
    """(resamples,) `episodes` and `seeds` are weights, with a row for each resample or for all."""
    seeds = _evenly(len(ours[0])) if seeds is None else seeds
    gains = []
    for own, base in zip(ours, reference, strict=True):
        own_mean = (seeds @ own * episodes).sum(axis=1)
        base_mean = (base * episodes).sum(axis=1)
        gains.append(100 * (own_mean / base_mean - 1) * np.sign(base_mean))
    return interquartile_mean(np.column_stack(gains))


def _evenly(count: int) -> Floats:
    return np.full((1, count), 1 / count)


def _margin(scores: Floats, count: int) -> float:
    """From the scores of resamples of `count` draws."""
    standard_error = scores.std() * math.sqrt(count / (count - 1))
    return float(special.stdtrit(count - 1, 0.975) * standard_error)
