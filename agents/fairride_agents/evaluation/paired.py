"""The numbers of an evaluation: every policy's episodes, and the paired differences."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fairride_agents.evaluation.baselines import FIXED, RULES
from fairride_agents.evaluation.episodes import Day, Episode, column
from fairride_agents.evaluation.intervals import Interval, paired_difference
from fairride_agents.evaluation.metrics import ON_REQUEST, Scoring, shown
from fairride_agents.policies.rules import FixedLambda
from fairride_agents.task import Task
from fairride_gym import InputError
from fairride_gym._util.arrays import Flags, Floats
from fairride_gym.data.splits import Split
from fairride_gym.errors import suggest

EFFICIENT = str(FixedLambda(0))
FAIREST = str(FixedLambda(1))


@dataclass(frozen=True, repr=False)
class PairedEpisodes:
    """Every policy's test episodes. Where a `metric` is left out, it is the objective."""

    task: Task
    city: str
    split: Split
    episodes: dict[str, list[Episode]]  # by policy, on the same episodes in the same order
    own: tuple[str, ...]  # the caller's policies, as opposed to the baselines
    starts: dict[str, str]  # for each trained controller, its name before training
    tuned: dict[str, str]  # the best of each family of baselines on the validation episodes
    training: dict[str, dict[str, Any]]  # the record of each trained controller
    fixed: tuple[str, ...] = ()  # the fixed λs, from 0 to 1
    context: tuple[str, ...] = ()  # the paper's dispatcher, if the env's is another
    seed: int = 0
    given: dict[str, Any] = field(default_factory=dict)  # the caller's policies themselves
    sources: dict[str, str] = field(default_factory=dict)  # the text that they were read from
    cautions: tuple[str, ...] = ()  # what puts the figures in doubt
    methods: dict[str, tuple[str, ...]] = field(default_factory=dict)  # each one's training seeds
    changes: dict[str, dict[str, Any]] = field(default_factory=dict)  # policies' own settings
    scoring: Scoring = Scoring()  # noqa: RUF009, since it is immutable
    # The published rows among `own`, each with what it was tuned to.
    published: tuple[tuple[str, str], ...] = ()

    @property
    def policies(self) -> list[str]:
        """The names of all that were played. A method comes before its training seeds."""
        method_starting_at = {seeds[0]: method for method, seeds in self.methods.items()}
        names = []
        for name in self.episodes:
            if name in method_starting_at:
                names.append(method_starting_at[name])
            names.append(name)
        return names

    @property
    def metrics(self) -> list[str]:
        """The names of all that were measured."""
        return list(next(iter(self.episodes.values()))[0].summary)

    @property
    def days(self) -> list[Day]:
        return [episode.day for episode in next(iter(self.episodes.values()))]

    @property
    def reference(self) -> str:
        """What the others are compared with: the fixed λ chosen on validation, or the first."""
        return self.tuned.get(FIXED) or self.own[0]

    @property
    def best_in_hindsight(self) -> str | None:
        """The fixed λ that does best on the test episodes themselves."""
        return max([self.reference, *self.fixed], key=self.merit) if self.fixed else None

    @property
    def strongest_rule(self) -> str:
        """Of the tuned rules, the one that does best on the test episodes."""
        rules = [name for family, name in self.tuned.items() if family in RULES]
        return max(rules, key=self.merit, default=self.reference)

    def merit(self, policy: str) -> float:
        """The mean of the objective, with the sign that makes higher better."""
        return self.scoring.sign * float(self.values(policy).mean())

    def episodes_of(self, policy: str) -> list[Episode]:
        """For a method, those of one training seed after another."""
        if policy not in self.policies:
            raise InputError(f"No policy {policy!r} was played. {suggest(policy, self.policies)}")
        runs = self.methods.get(policy, [policy])
        return [episode for run in runs for episode in self.episodes[run]]

    def by_seed(self, policy: str, metric: str | None = None) -> Floats:
        """(training seeds, test episodes) one metric."""
        metric = metric or self.scoring.objective
        episodes = self.episodes_of(policy)
        if metric in ON_REQUEST and metric not in self.metrics:
            raise InputError(f"{metric} was not measured. Ask for it with metrics=[{metric!r}].")
        if metric not in self.metrics:
            raise InputError(f"There is no metric {metric!r}. {suggest(metric, self.metrics)}")
        return column(episodes, metric).reshape(-1, len(self.days))

    def values(self, policy: str, metric: str | None = None) -> Floats:
        """One metric for each test episode, averaged over any training seeds."""
        values: Floats = self.by_seed(policy, metric).mean(axis=0)
        return values

    def cell(self, policy: str, metric: str) -> str:
        """The metric's mean, as a table shows it."""
        is_share = isinstance(self.episodes_of(policy)[0].summary[metric], bool)
        return shown(metric, self.values(policy, metric), self.task.config, is_share)

    def compare(
        self, policy: str, other: str | None = None, metric: str | None = None, *, date: Any = None
    ) -> Interval:
        """`policy` minus `other` (by default the reference), on all test dates or on one.

        The interval covers the episodes, and any training seeds and generated cities.
        """
        chosen = np.array([date is None or day.date == str(date) for day in self.days])
        if not chosen.any():
            raise InputError(f"No episode was played on {date}. See split.test for the dates.")
        metric = metric or self.scoring.objective
        return self.compare_on(chosen, policy, other or self.reference, metric)

    def compare_on(self, chosen: Flags, policy: str, other: str, metric: str) -> Interval:
        """As `compare`, on the `chosen` episodes."""
        ours = self.by_seed(policy, metric)[:, chosen]
        theirs = self.by_seed(other, metric)[:, chosen]
        cities = np.array([day.city or 0 for day in self.days])[chosen]
        return paired_difference(ours, theirs, self.scoring.direction(metric), cities)
