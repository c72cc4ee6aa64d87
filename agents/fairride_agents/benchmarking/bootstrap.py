"""The overall score, with its 95% interval from a bootstrap that is stratified by task."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from fairride_agents.evaluation.intervals import Interval
from fairride_gym._util.arrays import Floats

_RESAMPLES = 2000

Welfare = Sequence[Floats]  # for each task, (training seeds, episodes)


def score_interval(ours: Welfare, reference: Welfare, theirs: Welfare | None = None) -> Interval:
    """The interquartile mean of the tasks' percentage gains over `reference`, less `theirs`.

    Episodes are resampled within each task, alike for all three. Training seeds are resampled for
    all tasks at once, since one run may play them all. A percentile interval is far too narrow
    with three seeds, so each source's standard error gets its own Student's t, and the margins
    add in squares.
    """
    rng = np.random.default_rng(0)
    entries = [ours, reference if theirs is None else theirs]
    counts = [task.shape[1] for task in reference]

    def gap(episodes: Sequence[Floats], seeds: Sequence[Floats]) -> Floats:
        """Both are weights, with a row for each resample or one for all."""
        first, second = (
            interquartile_mean(_gains(entry, reference, episodes, weights))
            for entry, weights in zip(entries, seeds, strict=True)
        )
        return first - second

    def resampled(count: int) -> Floats:
        return rng.multinomial(count, np.full(count, 1 / count), _RESAMPLES) / count

    all_episodes = [np.full((1, count), 1 / count) for count in counts]
    all_seeds = [np.full((1, len(entry[0])), 1 / len(entry[0])) for entry in entries]
    score = float(gap(all_episodes, all_seeds)[0])
    if min(counts) == 1:
        return Interval(score, -math.inf, math.inf)

    spreads = [(gap([resampled(count) for count in counts], all_seeds), min(counts))]
    for place, entry in enumerate(entries):
        if (count := len(entry[0])) > 1:
            seeds = [*all_seeds[:place], resampled(count), *all_seeds[place + 1 :]]
            spreads.append((gap(all_episodes, seeds), count))
    margin = math.hypot(
        *(
            special.stdtrit(count - 1, 0.975) * scores.std() * math.sqrt(count / (count - 1))
            for scores, count in spreads
        )
    )
    return Interval(score, score - margin, score + margin)


def interquartile_mean(scores: Floats) -> Floats:
    """Along the last axis: the mean without the highest and the lowest quarter."""
    count = scores.shape[-1]
    middle: Floats = np.sort(scores)[..., count // 4 : count - count // 4].mean(axis=-1)
    return middle


def _gains(ours: Welfare, reference: Welfare, episodes: Sequence[Floats], seeds: Floats) -> Floats:
    """(resamples, tasks) in percent."""
    ratios = [
        (seeds @ own * weights).sum(axis=1) / (base * weights).sum(axis=1)
        for own, base, weights in zip(ours, reference, episodes, strict=True)
    ]
    gains: Floats = 100 * (np.column_stack(ratios) - 1)
    return gains
