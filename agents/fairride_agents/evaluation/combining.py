"""Putting the policies of two evaluations into one, if they played the same episodes."""

import dataclasses
from typing import Any, TypeVar

from fairride_agents.evaluation.episodes import Episode
from fairride_agents.evaluation.metrics import Scoring
from fairride_agents.evaluation.paired import PairedEpisodes
from fairride_agents.evaluation.results import cannot_combine
from fairride_agents.policies.origin import Origin
from fairride_agents.task import Task, plain, spelled
from fairride_gym.config import Config, Role
from fairride_gym.registration import PRESETS

Paired = TypeVar("Paired", bound=PairedEpisodes)


def combined(first: Paired, second: Paired) -> Paired:
    """The baselines and settings are the first's, unless only the second has baselines."""
    if second.tuned and not first.tuned:
        return combined(second, first)
    _check_the_same_episodes(first, second)
    metrics = [metric for metric in first.metrics if metric in second.metrics]
    scoring = combined_scoring(first.scoring, second.scoring, metrics)

    ours = _with_metrics(first.episodes, metrics)
    theirs = _with_metrics(second.episodes, metrics)
    brought = {*second.own, *second.starts.values()}
    brought.update(run for runs in second.methods.values() for run in runs)
    for name in brought & set(first.policies):
        _check_the_same_results(name, first, second, metrics)
    added = {name: theirs[name] for name in theirs if name in brought and name not in ours}

    # The second's settings of dispatch become its policies' own.
    dispatch = _differences(second.task, first.task, Role.DISPATCH)
    changes = {name: dispatch | second.changes.get(name, {}) for name in added}
    return dataclasses.replace(
        first,
        episodes=ours | added,
        own=tuple(dict.fromkeys([*first.own, *second.own])),
        starts=second.starts | first.starts,
        training=second.training | first.training,
        given=second.given | first.given,
        sources=second.sources | first.sources,
        cautions=tuple(dict.fromkeys([*first.cautions, *second.cautions])),
        methods=second.methods | first.methods,
        changes=changes | first.changes,
        scoring=scoring,
        published=tuple(dict([*first.published, *second.published]).items()),
    )


def combined_scoring(first: Scoring, second: Scoring, metrics: list[str]) -> Scoring:
    """Of the `metrics` that both have."""
    if first.objective != second.objective:
        raise cannot_combine(f"their objectives are {first.objective} and {second.objective}")
    for name in metrics:
        if (name in first.sources) != (name in second.sources):
            raise cannot_combine(f"{name} is your own metric in one, and built in in the other")
        if first.direction(name) != second.direction(name):
            raise cannot_combine(f"a higher {name} is better in one, and worse in the other")
    better = {**first.better, **second.better}
    return Scoring(
        better={name: better[name] for name in better if name in metrics},
        objective=first.objective,
        sources={name: source for name, source in first.sources.items() if name in metrics},
    )


def _check_the_same_episodes(first: PairedEpisodes, second: PairedEpisodes) -> None:
    ids = {first.task.env_id, second.task.env_id}
    if len(ids) > 1 and not ids <= PRESETS.keys():  # an id of the user's may change anything
        raise cannot_combine(f"they were played in {' and '.join(sorted(ids))}")
    hashes = [first.task.data_hash(), second.task.data_hash()]
    roles = Role.MARKET | Role.OBJECTIVE
    if not all(hashes):  # otherwise the same files may lie at other paths
        roles |= Role.NETWORK | Role.TRIPS
    if ours := _differences(first.task, second.task, roles):
        theirs = _differences(second.task, first.task, roles)
        raise cannot_combine(f"one has {spelled(ours)}, and the other {spelled(theirs)}")
    if all(hashes) and hashes[0] != hashes[1]:
        raise cannot_combine("their roads or trips differ")
    if first.days != second.days:
        counts = f"{len(first.days)} and {len(second.days)}"
        raise cannot_combine(
            f"their {counts} episodes differ in number, seeds or dates",
            "Play both with the same episodes, seed and dates.",
        )
    fleets = [each.values(each.reference, "n_vehicles").tolist() for each in (first, second)]
    if fleets[0] != fleets[1]:
        raise cannot_combine("their fleets differ")


def _differences(task: Task, other: Task, roles: Role) -> dict[str, Any]:
    """The settings of `task` with these roles that `other` does not share."""
    ours = Origin(task.env_id, task.recorded_settings())
    theirs = Origin(other.env_id, other.recorded_settings())
    names = Config.names(roles)
    return {n: ours.setting(n) for n in names if plain(ours.setting(n)) != plain(theirs.setting(n))}


def _check_the_same_results(
    name: str, first: PairedEpisodes, second: PairedEpisodes, metrics: list[str]
) -> None:
    for metric in metrics:
        if first.by_seed(name, metric).tolist() != second.by_seed(name, metric).tolist():
            raise cannot_combine(
                f"each has a policy {name!r}, and their {metric} differs",
                "Give the policies different names, in a dict.",
            )


def _with_metrics(played: dict[str, list[Episode]], metrics: list[str]) -> dict[str, list[Episode]]:
    return {
        name: [each._replace(summary={m: each.summary[m] for m in metrics}) for each in episodes]
        for name, episodes in played.items()
    }
