"""What an evaluation found: paired differences, the table and the verdicts."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fairride_agents.evaluation.baselines import FIXED, RULES, TITLES
from fairride_agents.evaluation.episodes import Day, Episode, column
from fairride_agents.evaluation.intervals import Interval, paired_difference
from fairride_agents.outputs import text_table
from fairride_agents.policies.rules import FixedLambda
from fairride_agents.task import Task, spelled
from fairride_gym import InputError
from fairride_gym._util.arrays import Flags, Floats
from fairride_gym.data.splits import Split
from fairride_gym.errors import suggest
from fairride_gym.simulation.metrics import METRICS, earnings_unit

EFFICIENT, FAIREST = str(FixedLambda(0)), str(FixedLambda(1))
_COLUMNS = (
    *("mean_utility", "fairness", "tail_utility", "service_rate", "mean_wait"),
    *("worst_area_service_rate", "mean_rebalancing", "welfare"),
)


@dataclass(frozen=True, repr=False)
class Results:
    """Every policy's test episodes."""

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

    @property
    def policies(self) -> list[str]:
        """The names of all that were played. A method comes before its training seeds."""
        firsts = {seeds[0]: method for method, seeds in self.methods.items()}
        return [each for name in self.episodes for each in (firsts.get(name), name) if each]

    @property
    def days(self) -> list[Day]:
        return [episode.day for episode in next(iter(self.episodes.values()))]

    @property
    def reference(self) -> str:
        """What the others are compared with: the fixed λ chosen on validation, or the first."""
        return self.tuned.get(FIXED) or self.own[0]

    @property
    def best_in_hindsight(self) -> str | None:
        """The fixed λ with the highest welfare on the test episodes themselves."""
        ranked = [self.reference, *self.fixed] if self.fixed else []
        return max(ranked, key=lambda name: self.values(name).mean(), default=None)

    @property
    def strongest_rule(self) -> str:
        """Of the tuned rules, the one with the highest welfare on the test episodes."""
        rules = [name for family, name in self.tuned.items() if family in RULES]
        return max(rules, key=lambda name: self.values(name).mean())

    def episodes_of(self, policy: str) -> list[Episode]:
        """For a method, those of one training seed after another."""
        if policy not in self.policies:
            raise InputError(f"No policy {policy!r} was played. {suggest(policy, self.policies)}")
        return [each for name in self.methods.get(policy, [policy]) for each in self.episodes[name]]

    def by_seed(self, policy: str, metric: str = "welfare") -> Floats:
        """(training seeds, test episodes) one entry of the summary."""
        episodes = self.episodes_of(policy)
        if metric not in (summary := episodes[0].summary):
            raise InputError(f"There is no metric {metric!r}. {suggest(metric, summary)}")
        return column(episodes, metric).reshape(-1, len(self.days))

    def values(self, policy: str, metric: str = "welfare") -> Floats:
        """One entry of the summary for each test episode, averaged over any training seeds."""
        values: Floats = self.by_seed(policy, metric).mean(axis=0)
        return values

    def compare(
        self, policy: str, other: str | None = None, metric: str = "welfare", *, date: Any = None
    ) -> Interval:
        """`policy` minus `other` (by default the reference), on all test dates or on one.

        The interval covers the episodes, and any training seeds and generated cities.
        """
        chosen = np.array([date is None or day.date == str(date) for day in self.days])
        if not chosen.any():
            raise InputError(f"No episode was played on {date}. See split.test for the dates.")
        return self.compare_on(chosen, policy, other or self.reference, metric)

    def compare_on(self, chosen: Flags, policy: str, other: str, metric: str) -> Interval:
        ours, theirs = (self.by_seed(name, metric)[:, chosen] for name in (policy, other))
        better = METRICS[metric].better if metric in METRICS else "neither"  # a subclass's own
        cities = np.array([day.city or 0 for day in self.days])[chosen]
        return paired_difference(ours, theirs, better, cities)

    def rows(self) -> list[dict[str, Any]]:
        """A row for each episode of each policy, as in `episodes.csv`."""
        return [
            {"policy": name, **episode.day.columns(), **episode.summary}
            for name, episodes in self.episodes.items()
            for episode in episodes
        ]

    def __str__(self) -> str:
        """The findings, and the rows that bear them out."""
        cautions = [f"Caution: {caution}" for caution in self.cautions]
        seeds = [name for each in self.methods.values() for name in each]
        shown = {*self.own, *seeds, *self._rivals(), *self.context[-1:], EFFICIENT, FAIREST}
        rows = zip(self.policies, self.table(), strict=True)
        tables = [[row for name, row in rows if name in shown or not self.own], self.date_table()]
        parts = [*self.findings(), *cautions, *map(text_table, filter(None, tables))]
        return "\n\n".join([*parts, "\n".join([self.heading(), *self.settings()])])

    __repr__ = __str__

    def heading(self) -> str:
        """What was played, in a few sentences."""
        count, dates = len(self.days), self.split.test
        text = f"{self.task.env_id} on {self.city}: {count} test episodes for each policy"
        if dates:
            text += f", on {', '.join(dates) if len(dates) < 4 else f'{dates[0]} to {dates[-1]}'}"
        config, cities = self.task.config, {day.city for day in self.days} - {None}
        if cities:
            text += f", in {len(cities)} test cities"
        over = "cities" if cities else "episodes"
        over += " and training seeds" if self.methods else ""
        text += (
            f". Earnings are in {earnings_unit(config)[0]}, welfare is "
            f"{1 - config.fairness_weight:g} × mean + {config.fairness_weight:g} × worst, and ± is "
            f"a paired 95% interval over {over}."
        )
        if self.tuned:
            text += f" Baselines were chosen on {(count + 1) // 2} validation episodes."
        return text

    def settings(self) -> list[str]:
        """Every setting that is not the id's own."""
        lines = {"Settings": self.task.settings}
        lines |= {f"{name} plays with": changes for name, changes in self.changes.items()}
        return [f"{title}: {spelled(settings)}" for title, settings in lines.items() if settings]

    def table(self) -> list[dict[str, str]]:
        """A row of formatted cells for each policy."""
        shown = [
            metric
            for metric in _COLUMNS
            if metric in self.episodes_of(self.reference)[0].summary
            and (
                metric != "mean_rebalancing"
                or any(self.values(name, metric).any() for name in self.episodes)
            )
        ]
        tags = {self.best_in_hindsight: " (best in hindsight)"}
        tags[self.tuned.get(FIXED)] = " (chosen on validation)"
        rows = []
        for name in self.policies:
            row = {"Policy": name + tags.get(name, "")}
            for metric in shown:
                mean = self.values(name, metric).mean()
                row[METRICS[metric].title] = METRICS[metric].show(mean, self.task.config)
            difference, is_reference = self.compare(name), name == self.reference
            row[f"Against {self.reference}"] = "" if is_reference else str(difference)
            row["Verdict"] = "" if is_reference else difference.verdict
            rows.append(row)
        return rows

    def date_table(self) -> list[dict[str, str]]:
        """For each recorded test date, the caller's policies against the reference."""
        dates = sorted({day.date for day in self.days if day.date})
        others = [name for name in self.own if name != self.reference]
        return [
            {"Date": date, f"Welfare of {self.reference}": f"{np.mean(welfare):,.1f}"}
            | {f"{name} against it": str(self.compare(name, date=date)) for name in others}
            for date in dates
            for welfare in [self.values(self.reference)[[day.date == date for day in self.days]]]
        ]

    def findings(self) -> list[str]:
        """A paragraph on each of the caller's policies."""
        findings = []
        for name in self.own:
            rivals = self._rivals() | {self.starts.get(name, name): "its own start"}
            lines = [
                f"Welfare against {title}: {gain.verdict} ({gain})."
                for rival, title in rivals.items()
                if rival != name
                for gain in [self.compare(name, rival)]
            ]
            if self.tuned:
                lines += self._price_of_fairness(name)
            if lines:
                findings.append("\n  ".join([self._headline(name), *lines]))
        return findings

    def _headline(self, name: str) -> str:
        if not self.fixed:
            return f"{name}:"
        verdicts = {self.compare(name, fixed).verdict for fixed in self.fixed}
        if verdicts == {"better"}:
            return f"{name} beats every fixed λ."
        is_worse = "worse" in verdicts
        return (
            f"{name} {'loses to a' if is_worse else 'is not clearly better than the best'} fixed λ."
        )

    def _rivals(self) -> dict[str, str]:
        """The baselines that a policy is measured against in words, and how to call each."""
        if not self.tuned:
            return {self.reference: self.reference}
        chosen, best = self.reference, str(self.best_in_hindsight)
        rivals = {chosen: f"{chosen}, the fixed λ chosen on validation"}
        if best == chosen:
            rivals[chosen] += " and also the best in hindsight"
        else:
            rivals[best] = f"{best}, the best fixed λ in hindsight"
        for family, name in self.tuned.items():
            if name == self.strongest_rule:
                rivals[name] = f"the tuned {TITLES[family]}, the strongest rule here"
            elif family not in (FIXED, *RULES):
                rivals[name] = f"another dispatcher ({name})"
        return rivals

    def _price_of_fairness(self, name: str) -> list[str]:
        worst, best_worst = (self.values(each, "fairness").mean() for each in (name, FAIREST))
        if worst < 0 or best_worst <= 0:
            return []
        text = f"Its worst driver earns {worst / best_worst:.1%} of what λ = 1's does"
        full_loss = self.compare(EFFICIENT, FAIREST, "mean_utility")
        loss = self.compare(EFFICIENT, name, "mean_utility").mean
        if full_loss.low > 0 and loss >= 0:  # otherwise there is no loss to take a share of
            text += f", for {loss / full_loss.mean:.0%} of λ = 1's loss of efficiency"
        return [text + "."]
