"""The numbers of a benchmark: the caller's methods and the published rows, and their scores."""

import dataclasses
import functools
from typing import Any

import numpy as np

from fairride_agents.benchmarking import bootstrap, published
from fairride_agents.benchmarking.tasks import REFERENCE, Method
from fairride_agents.evaluation.intervals import Interval, paired_difference
from fairride_agents.evaluation.metrics import Scoring
from fairride_agents.evaluation.rows import slug
from fairride_gym import InputError
from fairride_gym._util.arrays import Floats
from fairride_gym.errors import suggest


@dataclasses.dataclass(frozen=True, repr=False)
class Standings:
    """Every method's episodes.

    Attributes:
        methods: those that were played, after the paper's dispatcher.
    """

    methods: dict[str, Method]
    validation: bool = False
    cautions: tuple[str, ...] = ()
    scoring: Scoring = Scoring()  # noqa: RUF009, since it is immutable

    @property
    def own(self) -> list[str]:
        """The caller's entries."""
        return [name for name in self.methods if name != REFERENCE]

    @functools.cached_property
    def published(self) -> dict[str, Method]:
        """The published rows that played the same episodes, and have the objective.

        One whose name an entry has is left out if it equals that entry, and else is marked.
        """
        rows = {
            name: stored.validation if self.validation else stored.test
            for name, stored in published.shipped().items()
        }
        if not rows.pop(REFERENCE).equals(self.methods[REFERENCE]):
            return {}
        found = {}
        for name, row in rows.items():
            row = row.without(self.scoring.sources)  # the user's own may share a name with ours
            if self.scoring.objective not in row.metrics:
                return {}
            if name not in self.methods:
                found[name] = row
            elif not row.equals(self.methods[name]):
                found[f"{name} (published)"] = row
        return found

    @property
    def everyone(self) -> dict[str, Method]:
        return self.published | self.methods

    def is_published(self, name: str) -> bool:
        """An entry that has a row's name and its results is that row."""
        stands_for_a_row = (
            name in published.shipped() and f"{name} (published)" not in self.published
        )
        return name in self.published or stands_for_a_row

    def score(self, name: str) -> Interval:
        """The interquartile mean over the tasks of the objective's gain, in percent."""
        return self.compare(name, REFERENCE)

    def compare(self, name: str, other: str, metric: str | None = None) -> Interval:
        """`name`'s score less `other`'s, with an interval over episodes and training seeds.

        Either may be a published row. With a `metric`, the scores are by that, and a gain is a
        change for the better.
        """
        metric = metric or self.scoring.objective
        ours, reference, theirs = (self._merits(each, metric) for each in (name, REFERENCE, other))
        if not has_percentages(reference):
            raise InputError(
                f"The {metric} of the paper's dispatcher is 0 or changes sign, so there is no gain "
                "in percent. Use difference instead."
            )
        if self._method(name).equals(self._method(other), metric):
            return Interval(0.0, 0.0, 0.0)
        return bootstrap.score_interval(ours, reference, theirs)

    def difference(self, name: str, other: str, metric: str) -> Interval:
        """`name`'s `metric` less `other`'s, in its own unit, as a mean over the tasks."""
        ours, theirs = (np.mean(self._values(each, metric), axis=0) for each in (name, other))
        return paired_difference(ours, theirs, self.scoring.direction(metric))

    def summary(self) -> dict[str, dict[str, Any]]:
        """The figures of each of `methods`, from the highest score down."""
        return {name: figures for name, figures in self.ranking().items() if name in self.methods}

    def ranking(self) -> dict[str, dict[str, Any]]:
        """As `summary`, with the published rows too."""
        figures = {name: self._figures(name) for name in {**self.methods, **self.published}}
        return dict(sorted(figures.items(), key=lambda item: -round(item[1]["score"].mean, 6)))

    def _method(self, name: str) -> Method:
        everyone = self.everyone
        if name in everyone:
            return everyone[name]
        for each, method in self.published.items():
            if slug(each) == slug(name):
                return method
        raise InputError(f"No method is named {name!r}. {suggest(name, everyone)}")

    def _values(self, name: str, metric: str) -> list[Floats]:
        method = self._method(name)
        if metric not in method.metrics:
            raise InputError(
                f"{name} has no {metric!r}. Choose from {', '.join(method.metrics)}, or play it "
                "again with that among the metrics. A published row is played by its name."
            )
        return method.of(metric)

    def _merits(self, name: str, metric: str) -> list[Floats]:
        """With the sign that makes higher better."""
        sign = -1 if self.scoring.direction(metric) == "lower" else 1
        return [sign * values for values in self._values(name, metric)]

    def _figures(self, name: str) -> dict[str, Any]:
        def means(of: str, metric: str) -> Floats:
            return np.array([values.mean() for values in self._values(of, metric)])

        def mean_gain(metric: str) -> float:
            return float((100 * (means(name, metric) / means(REFERENCE, metric) - 1)).mean())

        method = self._method(name)
        ours = self._merits(name, self.scoring.objective)
        reference = self._merits(REFERENCE, self.scoring.objective)
        by_seed = [[values[[seed]] for values in ours] for seed in range(len(ours[0]))]
        gains = dict(zip(method.results, map(bootstrap.task_gain, ours, reference), strict=True))
        in_time = [self._values(each, "welfare_in_time") for each in (name, REFERENCE)]
        figures = {
            "score": self.score(name),
            "seeds": [bootstrap.score(seed, reference) for seed in by_seed],
            "no_overtime": bootstrap.score(*in_time),
            "tasks": {task: gain.mean for task, gain in gains.items()},
            "task_margins": {task: gain.margin for task, gain in gains.items()},
            "lowest_task": min(gains, key=lambda task: gains[task].mean),
            "mean": mean_gain("mean_utility"),
            "worst": mean_gain("fairness"),
            "served": float(means(name, "service_rate").mean()),
            "wait": float(means(name, "mean_wait").mean()),
            "trained_in": method.trained_in,
        }
        asked = [metric for metric in self.scoring.better if metric in method.metrics]
        figures["metrics"] = {metric: float(means(name, metric).mean()) for metric in asked}
        return figures


def has_percentages(reference: list[Floats]) -> bool:
    """Whether no mean of any of a task's episodes can be 0."""
    return all((values > 0).all() or (values < 0).all() for values in reference)
