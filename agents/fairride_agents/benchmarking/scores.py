"""The result of `benchmark`, and its files."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np

from fairride_agents.benchmarking import findings, tables
from fairride_agents.benchmarking.standings import Standings
from fairride_agents.benchmarking.tasks import MANIFEST, METRICS, episodes_of
from fairride_agents.benchmarking.tasks import REFERENCE as REFERENCE
from fairride_agents.benchmarking.tasks import Method as Method
from fairride_agents.evaluation.combining import combined_scoring
from fairride_agents.evaluation.metrics import Scoring
from fairride_agents.evaluation.results import Results, cannot_combine
from fairride_agents.evaluation.stored import check_columns
from fairride_agents.outputs import as_text, read_csv, read_json, read_number, versions, write_json
from fairride_agents.report.page import Section, words_and_tables
from fairride_agents.report.tables import Table
from fairride_gym import InputError

FORMAT_VERSION = 2  # of benchmark.json. 1 has no `objective`, `metrics`, `learns` or `published`.
_LABELS = ("method", "run", "task", "seed")  # of a row in episodes.csv


@dataclasses.dataclass(frozen=True, repr=False)
class Scores(Standings, Results):
    """The result of `benchmark`. Print it for each entry's place among the published rows."""

    COMMAND = "benchmark"
    FILE_NAME = "benchmark.json"

    def findings(self) -> Iterator[str]:
        return findings.findings(self)

    def notes(self) -> list[str]:
        return findings.notes(self)

    def tables(self) -> list[Table]:
        return tables.tables(self)

    def rows(self, published: bool = False) -> list[dict[str, Any]]:
        """A row for each episode that was played and, if asked, for those of the published rows."""
        days = episodes_of(self.validation)
        rows = []
        for name, method in (self.everyone if published else self.methods).items():
            for task, results in method.results.items():
                for run, place in np.ndindex(results["welfare"].shape):
                    labels = dict(zip(_LABELS, (name, run, task, days[place].seed), strict=True))
                    rows.append(
                        labels | {m: each[run, place].item() for m, each in results.items()}
                    )
        return rows

    def summary_rows(self) -> list[dict[str, Any]]:
        return tables.summary_rows(self)

    def _printed(self, table: Table) -> str:
        """Plain text has no other way to make the entries stand out."""
        rows = [dict(row) for row in table.rows]
        for number, row in enumerate(rows):
            if table.kind_of(number) == "own" and self.published:
                row["Method"] += " (yours)"
        return super()._printed(table._replace(rows=rows))

    def _repr_html_(self) -> str:
        shown = [*self.tables(), tables.of_the_tasks()]
        return words_and_tables(self.cautions, self.findings(), shown, self.notes())

    def _sections(self) -> list[Section]:
        from fairride_agents.benchmarking import figures  # Matplotlib takes long to import

        return figures.sections(self)

    def _write_record(self, folder: Path) -> None:
        ranking = self.ranking()
        record = {
            "format_version": FORMAT_VERSION,
            "benchmark": MANIFEST["version"],
            "validation": self.validation,
            **self.scoring.record(),
            "methods": {name: each for name, each in ranking.items() if name in self.methods},
            "dispatch": {name: method.dispatch for name, method in self.methods.items()},
            "learns": [name for name, method in self.methods.items() if method.learns],
            "published": {name: each for name, each in ranking.items() if name in self.published},
            "cautions": self.cautions,
            "versions": versions(),
        }
        write_json(folder / self.FILE_NAME, record)

    @classmethod
    def _read(cls, folder: Path) -> Self:
        record = read_json(folder / cls.FILE_NAME, "benchmark", FORMAT_VERSION)
        if record["benchmark"] != MANIFEST["version"]:
            raise InputError(f"{folder} is of another version of the tasks. Upgrade FairRide.")
        rows = read_csv(folder / "episodes.csv")
        check_columns(rows, [*METRICS, *record.get("metrics", ())])
        seeds = [day.seed for day in episodes_of(record["validation"])]
        methods = {}
        for name, dispatch in record["dispatch"].items():
            figures = record["methods"][name]
            own_rows = [row for row in rows if row["method"] == as_text(name)]
            results = {
                task: _results(
                    [r for r in own_rows if r["task"] == task], len(figures["seeds"]), seeds
                )
                for task in MANIFEST["tasks"]
            }
            learns = figures["trained_in"] is not None or name in record.get("learns", ())
            methods[name] = Method(results, figures["trained_in"], dispatch, learns)
        cautions = tuple(record["cautions"])
        return cls(methods, bool(record["validation"]), cautions, Scoring.from_record(record))

    def _combined_with(self, other: Self) -> Self:
        if self.validation != other.validation:
            raise cannot_combine("one is of the validation episodes, and one of the test episodes")
        if not self.methods[REFERENCE].equals(other.methods[REFERENCE]):
            raise cannot_combine(
                "the paper's dispatcher has other results in each, so their episodes differ",
                "Play both with the same versions of FairRide and NumPy.",
            )
        ours = self.methods[REFERENCE].metrics
        theirs = other.methods[REFERENCE].metrics
        scoring = combined_scoring(self.scoring, other.scoring, [m for m in ours if m in theirs])
        for name in self.methods.keys() & other.methods.keys():
            if not self.methods[name].equals(other.methods[name]):
                raise cannot_combine(
                    f"each has a method {name!r}, and their results differ",
                    "Give the methods different names, in a dict.",
                )
        unshared = set(ours) ^ set(theirs)
        methods = {n: each.without(unshared) for n, each in (self.methods | other.methods).items()}
        cautions = tuple(dict.fromkeys([*self.cautions, *other.cautions]))
        return dataclasses.replace(self, methods=methods, cautions=cautions, scoring=scoring)


def _results(rows: list[dict[str, str]], n_runs: int, seeds: list[int]) -> dict[str, Any]:
    """By metric, (training seeds, episodes), from one method's rows in one task."""
    by_episode = {(int(row["run"]), int(row["seed"])): row for row in rows}
    if len(by_episode) != len(rows) or len(rows) != n_runs * len(seeds):
        raise ValueError("episodes.csv does not have each method's episodes")
    grid = [[by_episode[run, seed] for seed in seeds] for run in range(n_runs)]
    return {
        metric: np.array([[read_number(row[metric]) for row in run] for run in grid])
        for metric in rows[0]
        if metric not in _LABELS
    }
