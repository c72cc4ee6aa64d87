"""What an evaluation found: paired differences, the table and the verdicts."""

from dataclasses import dataclass
from typing import Any

from fairride_agents.baselines import FIXED, FLOOR
from fairride_agents.episodes import Episode, column
from fairride_agents.intervals import Interval, mean_interval
from fairride_agents.outputs import text_table
from fairride_agents.policies import FixedLambda
from fairride_agents.protocol import Split
from fairride_agents.task import Task
from fairride_gym import InputError
from fairride_gym.arrays import Floats
from fairride_gym.errors import suggest

EFFICIENT, FAIREST = str(FixedLambda(0)), str(FixedLambda(1))


@dataclass(frozen=True, repr=False)
class Results:
    """Every policy's episodes on the test days."""

    task: Task
    city: str
    split: Split
    episodes: dict[str, list[Episode]]  # by policy, on the same days in the same order
    own: tuple[str, ...]  # the caller's policies, as opposed to the baselines
    starts: dict[str, str]  # for each trained controller, its name before training
    tuned: dict[str, str]  # the best of each family of baselines on the validation days
    training: dict[str, dict[str, Any]]  # the record of each trained controller

    @property
    def policies(self) -> list[str]:
        """The names of all that were played."""
        return list(self.episodes)

    @property
    def reference(self) -> str:
        """What the others are compared with: the best fixed λ, or else the first policy."""
        return self.tuned.get(FIXED) or self.own[0]

    def values(self, policy: str, metric: str = "welfare") -> Floats:
        """One entry of the summary for each test day."""
        if policy not in self.episodes:
            raise InputError(f"No policy {policy!r} was played. {suggest(policy, self.episodes)}")
        if metric not in (summary := self.episodes[policy][0].summary):
            raise InputError(f"There is no metric {metric!r}. {suggest(metric, summary)}")
        return column(self.episodes[policy], metric)

    def compare(self, policy: str, other: str | None = None, metric: str = "welfare") -> Interval:
        """`policy` minus `other` (by default the reference), paired by day."""
        theirs = self.values(other or self.reference, metric)
        return mean_interval(self.values(policy, metric) - theirs)

    def rows(self) -> list[dict[str, Any]]:
        """A row for each episode of each policy, as in `episodes.csv`."""
        return [
            {"policy": name, "seed": episode.day.seed, "date": episode.day.date, **episode.summary}
            for name, episodes in self.episodes.items()
            for episode in episodes
        ]

    def __str__(self) -> str:
        return "\n\n".join([self.heading(), text_table(self.table()), *self.findings()])

    __repr__ = __str__

    def heading(self) -> str:
        """What was played, in a sentence."""
        count, split = len(self.episodes[self.reference]), self.split
        text = f"{self.task.env_id} on {self.city}: {count} test episodes for each policy"
        if split.test:
            listed = (
                ", ".join(split.test)
                if len(split.test) < 4
                else " to ".join(split.test[:: len(split.test) - 1])
            )
            text += f", on {listed}"
        if set(split.test) & {*split.training, *(split.validation if self.tuned else ())}:
            text += " (not held out: the data has too few dates, so only the seeds are new)"
        return text + ". Earnings are in seconds, and ± is a paired 95% interval."

    def table(self) -> list[dict[str, str]]:
        """A row of formatted cells for each policy."""
        rows = []
        for name in self.episodes:
            row = {"Policy": name + " (best fixed)" * (name == self.tuned.get(FIXED))}
            for title, metric, form in _COLUMNS:
                if metric != "mean_rebalancing" or self.task.config.rebalancing:
                    row[title] = form.format(self.values(name, metric).mean())
            difference, is_reference = self.compare(name), name == self.reference
            row[f"Against {self.reference}"] = "" if is_reference else str(difference)
            row["Verdict"] = "" if is_reference else difference.verdict
            rows.append(row)
        return rows

    def findings(self) -> list[str]:
        """A paragraph on each of the caller's policies."""
        findings = []
        for name in self.own:
            rivals = {
                "the best fixed λ" if self.tuned else self.reference: self.reference,
                "the tuned floor rule": self.tuned.get(FLOOR, ""),
                "its own start": self.starts.get(name, ""),
            }
            lines = [
                f"Welfare against {title}: {gain.verdict} ({gain})."
                for title, rival in rivals.items()
                if rival in self.episodes and rival != name
                for gain in [self.compare(name, rival)]
            ]
            if self.tuned:
                lines += self._price_of_fairness(name)
            if lines:
                findings.append("\n  ".join([f"{name}:", *lines]))
        return findings

    def _price_of_fairness(self, name: str) -> list[str]:
        best_worst = self.values(FAIREST, "fairness").mean()
        if best_worst == 0:
            return []
        kept = self.values(name, "fairness").mean() / best_worst
        text = f"Its worst driver earns {kept:.1%} of what λ = 1's does"
        full_loss = self.compare(EFFICIENT, FAIREST, "mean_utility")
        if full_loss.low > 0:  # otherwise there is no loss to take a share of
            loss = self.compare(EFFICIENT, name, "mean_utility").mean
            text += f", for {loss / full_loss.mean:.0%} of λ = 1's loss of efficiency"
        return [text + "."]


_COLUMNS = (
    ("Mean", "mean_utility", "{:,.0f}"),
    ("Worst", "fairness", "{:,.0f}"),
    ("Worst 5%", "tail_utility", "{:,.0f}"),
    ("Served", "service_rate", "{:.1%}"),
    ("Rebalancing", "mean_rebalancing", "{:,.0f}"),
    ("Welfare", "welfare", "{:,.1f}"),
)
