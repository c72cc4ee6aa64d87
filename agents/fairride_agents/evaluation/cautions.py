"""What puts an evaluation's figures in doubt. Each caution is warned of, and reported."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from fairride_agents.evaluation.baselines import Family, at_edge
from fairride_agents.evaluation.episodes import Day, Episode, play
from fairride_agents.policies import models
from fairride_agents.policies.adapters import Variant, innermost
from fairride_agents.policies.controller import Controller
from fairride_agents.policies.entry import Entry
from fairride_agents.policies.origin import Origin
from fairride_agents.policies.pair_scorer import PairScorer
from fairride_agents.policies.rules import LAMBDA_RULES, ConstantAction
from fairride_gym.data.cities import POOLS
from fairride_gym.data.splits import Split, dates_touched
from fairride_gym.simulation import Scenario

_FAR = 3.0  # standard deviations
_SHARE_FAR = 0.1  # of the episodes, that may be so far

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


def of_the_env(methods: Methods, entries: Mapping[str, Entry]) -> Iterator[str]:
    """A saved model does not say where it was trained, and many ids have the same spaces."""
    for method, runs in methods.items():
        for name, policy in runs.items():
            task = entries[name].task
            is_guess = task.chosen is not None and "env" not in task.chosen
            is_unknown = entries[name].origin.env_id is None
            if is_guess and is_unknown and models.is_model(innermost(policy)):
                yield (
                    f"{method} plays {task.env_id}, which you did not choose and which is not "
                    "known to be the env of its training. Name that env with --env (in Python, "
                    "env=), and give its settings."
                )


def of_entries(methods: Methods, entries: Mapping[str, Entry], day: Day) -> Iterator[str]:
    """With a trial of the user's own code, which also brings out its errors early."""
    for method, runs in methods.items():
        own_entries = [entries[name] for name in runs]
        for entry in own_entries:
            yield from (f"{method} {caution}" for caution in entry.cautions)
        if len(runs) == 2:
            yield (
                f"{method} has only two training seeds, so its intervals are too narrow: up to one "
                "false difference in eight passes. Train three or more."
            )
        if day.city is not None and any(_saw_test_cities(each.origin) for each in own_entries):
            yield f"The test cities are not held out from {method}. Train it with city='any' alone."
        first_policy = next(iter(runs.values()))
        if _runs_the_users_code(first_policy, own_entries[0]):
            yield from (f"{method} {caution}" for caution in _of_trial(own_entries[0], day))


def _saw_test_cities(origin: Origin) -> bool:
    return origin.setting("split") == "test" or origin.setting("city") in POOLS["test"]


def _runs_the_users_code(policy: Any, entry: Entry) -> bool:
    inner = policy.policy if isinstance(policy, Variant) else policy
    if not isinstance(inner, (*LAMBDA_RULES, ConstantAction, Controller, PairScorer)):
        return True
    modules = [
        str(getattr(each, "__module__", "")) for each in entry.task.config.functions.values()
    ]
    return not all(module.startswith("fairride_agents.") for module in modules)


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


def of_play(
    methods: Mapping[str, Collection[Any]], played: Mapping[Any, list[Episode]]
) -> Iterator[str]:
    """`methods` has the keys of each one's episodes in `played`."""
    for method, keys in methods.items():
        episodes = [episode for key in keys for episode in played[key]]
        if altered := what_was_altered(episodes):
            yield (
                f"A wrapper of {method} changed {altered}, so its results are of other episodes "
                "than the others'. Give such settings to evaluate, for all policies."
            )
        yield from _of_observations(method, episodes)
        if share := np.mean([episode.clipped for episode in episodes]):
            yield (
                f"{share:.2%} of the actions of {method} lay outside the env's range, and were "
                "clipped. If it was trained behind a wrapper such as RescaleAction, give it as "
                "Wrapped(policy, wrap)."
            )


def what_was_altered(episodes: Sequence[Episode]) -> str:
    """In words, or "" if nothing was."""
    return " and ".join(dict.fromkeys(name for episode in episodes for name in episode.altered))


def _of_observations(method: str, episodes: Sequence[Episode]) -> Iterator[str]:
    times_far: Counter[str] = Counter()
    n_far = 0
    for episode in episodes:
        far = [name for name, z_score in episode.z_scores.items() if abs(z_score) > _FAR]
        times_far.update(far)
        n_far += bool(far)
    if (share := n_far / len(episodes)) > _SHARE_FAR:
        names = [name for name, _ in times_far.most_common(3)]
        yield (
            f"In {share:.0%} of the episodes, what {method} observed lay far outside its "
            f"training ({', '.join(names)}), so it may act badly there. Train it on "
            "episodes like these."
        )


def of_tuning(families: Mapping[str, Family], tuned: Mapping[str, str]) -> Iterator[str]:
    for family, name in tuned.items():
        if at_edge(families[family], name):
            yield (
                f"The tuned baseline '{name}' is at the edge of the values that were tried, so a "
                "better one may lie beyond. Give such ones as policies to find out."
            )
