"""What puts an evaluation's figures in doubt. Each caution is warned of, and reported."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

import gymnasium as gym
import numpy as np

from fairride_agents.evaluation.baselines import Family, at_edge
from fairride_agents.evaluation.episodes import Day, Episode, play
from fairride_agents.policies.adapters import innermost
from fairride_agents.policies.controller import Controller
from fairride_agents.policies.entry import Entry
from fairride_agents.policies.rules import LAMBDA_RULES, ConstantAction
from fairride_gym.data.cities import POOLS
from fairride_gym.data.splits import Split, dates_touched
from fairride_gym.simulation import Scenario

_FAR, _SHARE_FAR = 3.0, 0.1  # standard deviations, and the share of episodes that may be so far

Methods = Mapping[str, Mapping[str, Any]]  # for each, its policies by name: one for each seed


def of_dates(
    split: Split, seen: Mapping[str, set[str]], scenario: Scenario, tuning: bool
) -> Iterator[str]:
    """Each way in which the test dates are not held out, or not whole."""
    midnights = scenario.config.midnights
    tested = dates_touched(split.test, midnights) & set(scenario.playable(scenario.all_dates))
    for name, dates in seen.items():
        if tested & dates:
            yield (
                f"The test dates are not held out from {name}, which was trained on "
                f"{min(tested & dates)} too. Train it with split='train', on trips of three dates "
                "or more."
            )
    if tuning and tested & dates_touched(split.validation, midnights):
        yield (
            "The test dates are not held out from the baselines' tuning, so only the seeds are "
            "new. Give trips of more dates, or test on fewer."
        )
    if cut_short := scenario.cut_short(split.test):
        yield (
            f"The test episodes of {', '.join(cut_short)} run past midnight into a date that the "
            "trips lack, so their drivers get no requests there. Add that date's trips, or choose "
            "other dates or an earlier start."
        )


def of_entries(methods: Methods, entries: Mapping[str, Entry], day: Day) -> Iterator[str]:
    """With a trial of the user's own code, which also brings out its errors early."""
    built_in = (*LAMBDA_RULES, ConstantAction, Controller)
    for method, seeds in methods.items():
        yield from (f"{method} {doubt}" for name in seeds for doubt in entries[name].doubts)
        name, policy = next(iter(seeds.items()))
        if day.city is not None and any(
            origin.setting("split") == "test" or origin.setting("city") in POOLS["test"]
            for origin in (entries[each].origin for each in seeds)
        ):
            yield f"The test cities are not held out from {method}. Train it with city='any' alone."
        if entries[name].task.config.functions or not isinstance(innermost(policy), built_in):
            yield from (f"{method} {doubt}" for doubt in _of_trial(entries[name], day))


def _of_trial(entry: Entry, day: Day) -> Iterator[str]:
    first = play(*entry.fresh(day.seed), day)
    try:
        second = play(*entry.fresh(day.seed, blind=True), day)
    except gym.error.ResetNeeded:
        yield (
            "reads an env of your own, which is not the one that is played and stands still. "
            "Compute what it needs in features, which get the view of the episode."
        )
        return
    if first.summary != second.summary or not np.array_equal(first.lambdas, second.lambdas):
        yield (
            "played one episode twice with different results, so its score depends on the order "
            "of the episodes. Keep your functions' memory and random generators in objects that "
            "can be pickled."
        )


def of_play(methods: Methods, played: Mapping[str, list[Episode]]) -> Iterator[str]:
    for method, seeds in methods.items():
        episodes = [episode for name in seeds for episode in played[name]]
        far = [[n for n, z in episode.z_scores.items() if abs(z) > _FAR] for episode in episodes]
        if (share := np.mean(list(map(bool, far)))) > _SHARE_FAR:
            names = [name for name, _ in Counter(chain(*far)).most_common(3)]
            yield (
                f"In {share:.0%} of the episodes, what {method} observed lay far outside its "
                f"training ({', '.join(names)}), so it may act badly there. Train it on "
                "episodes like these."
            )
        if share := np.mean([episode.clipped for episode in episodes]):
            yield (
                f"{share:.2%} of the actions of {method} lay outside the env's range, and were "
                "clipped. If it was trained behind a wrapper such as RescaleAction, give it as "
                "Wrapped(policy, wrap)."
            )


def of_tuning(families: Mapping[str, Family], tuned: Mapping[str, str]) -> Iterator[str]:
    for family, name in tuned.items():
        if at_edge(families[family], name):
            yield (
                f"The tuned baseline '{name}' is at the edge of the values that were tried, so a "
                "better one may lie beyond. Give such ones as policies to find out."
            )
