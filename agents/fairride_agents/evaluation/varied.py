"""The result of `evaluate` with `vary`: one evaluation for each value of a setting."""

import dataclasses
from pathlib import Path
from typing import Any, Self

from fairride_agents.evaluation.comparison import Evaluation
from fairride_agents.evaluation.curves import LAMBDA as LAMBDA
from fairride_agents.evaluation.curves import Curves
from fairride_agents.evaluation.results import Results, cannot_combine
from fairride_agents.outputs import read_json, write_json
from fairride_agents.report.page import Section
from fairride_agents.report.tables import Table
from fairride_agents.task import plain, spelled
from fairride_gym import InputError

FORMAT_VERSION = 1  # of varied.json


@dataclasses.dataclass(frozen=True, repr=False)
class Varied(Results):
    """The result of `evaluate` with `vary`. Print it for a row of each policy over the values.

    Attributes:
        setting: the name of the one that was varied, or "lambda".
        values: its values, in the order given.
        evaluations: what a separate run gives for each.
    """

    COMMAND = "evaluate"
    FILE_NAME = "varied.json"

    setting: str
    values: tuple[Any, ...]
    evaluations: tuple[Evaluation, ...]

    def at(self, value: Any) -> Evaluation:
        """The evaluation for one of the `values`."""
        if plain(value) not in self.values:
            raise InputError(f"{self.setting}={value} was not played. Choose from {self.values}.")
        return self.evaluations[self.values.index(plain(value))]

    @property
    def _curves(self) -> Curves:
        return Curves(self.setting, self.values, self.evaluations)

    @property
    def cautions(self) -> tuple[str, ...]:  # type: ignore[override]
        """One that holds for only some values says which."""
        found = []
        for caution in dict.fromkeys(c for each in self.evaluations for c in each.cautions):
            labels = [label for label, each in self._curves.labelled() if caution in each.cautions]
            is_of_all = len(labels) == len(self.values)
            found.append(caution if is_of_all else f"With {' and '.join(labels)}: {caution}")
        return tuple(found)

    def findings(self) -> list[str]:
        first = self.evaluations[0]
        objective = first.scoring.title(first.scoring.objective)
        reference = self._curves.reference
        paragraphs = []
        for name in first.own:
            if name == reference or name in dict(first.published):
                continue
            lines = [f"{name}, {objective} against {reference}:"]
            for label, evaluation in self._curves.labelled():
                gain = evaluation.compare(name)
                lines.append(f"With {label}: {gain.verdict} ({gain}).")
            paragraphs.append("\n  ".join(lines))
        return paragraphs

    def notes(self) -> list[str]:
        first = self.evaluations[0]
        headings = {evaluation.heading(): label for label, evaluation in self._curves.labelled()}
        notes = [f"With {label}: {heading}" for heading, label in headings.items()]
        if len(headings) == 1:
            notes = list(headings)
        notes.append(f"Every value of {self._curves.symbol} was played on the same seeds.")
        if shared := {n: v for n, v in first.task.settings.items() if n != self.setting}:
            notes.append(f"Settings: {spelled(shared)}")
        of_policies = first.settings()[1:] if first.task.settings else first.settings()
        return notes + [line for line in of_policies if " is the published row" not in line]

    def tables(self) -> list[Table]:
        curves = self._curves
        scoring = self.evaluations[0].scoring
        kinds = ["own" if label in self.evaluations[0].own else "" for label in curves.names]
        tables = []
        for metric, title in scoring.titles(curves.metrics).items():
            rows = []
            for label in curves.names:
                cells = {at: each.cell(name, metric) for at, each, name in curves.points(label)}
                rows.append({title: label} | cells)
            tables.append(Table(title, "Each is a mean over the test episodes.", rows, kinds))

        rows = []
        for label in curves.names:
            if label != curves.reference:
                cells = {at: str(each.compare(name)) for at, each, name in curves.points(label)}
                rows.append({"Policy": label} | cells)
        if rows:
            caption = f"{tables[0].title}, less that of {curves.reference}."
            tables.insert(1, Table("Paired differences", caption, rows))
        return tables

    def rows(self) -> list[dict[str, Any]]:
        return self._with_the_setting([evaluation.rows() for evaluation in self.evaluations])

    def summary_rows(self) -> list[dict[str, Any]]:
        return self._with_the_setting([each.summary_rows() for each in self.evaluations])

    def _with_the_setting(self, tables: list[list[dict[str, Any]]]) -> list[dict[str, Any]]:
        cells = [v if isinstance(v, str | int | float | None) else str(v) for v in self.values]
        pairs = [(cell, row) for cell, rows in zip(cells, tables, strict=True) for row in rows]
        title = self.setting
        if any(row.get(title, cell) != cell for cell, row in pairs):  # as with a range of fleets
            title += "_setting"
        return [{"policy": row["policy"], title: cell} | row for cell, row in pairs]

    def _sections(self) -> list[Section]:
        from fairride_agents.report import curves  # Matplotlib takes long to import

        return curves.sections(self._curves)

    def _write_record(self, folder: Path) -> None:
        record = {"format_version": FORMAT_VERSION, "setting": self.setting, "values": self.values}
        write_json(folder / self.FILE_NAME, record)
        for place, evaluation in enumerate(self.evaluations):
            (folder / f"value-{place}").mkdir()
            evaluation._write_data(folder / f"value-{place}")

    @classmethod
    def _read(cls, folder: Path) -> Self:
        record = read_json(folder / cls.FILE_NAME, "evaluation", FORMAT_VERSION)
        values = tuple(record["values"])
        evaluations = [Evaluation._read(folder / f"value-{place}") for place in range(len(values))]
        return cls(record["setting"], values, tuple(evaluations))

    def _combined_with(self, other: Self) -> Self:
        if (self.setting, self.values) != (other.setting, other.values):
            ours = spelled({self.setting: self.values})
            raise cannot_combine(
                f"one has {ours}, and one {spelled({other.setting: other.values})}"
            )
        pairs = zip(self.evaluations, other.evaluations, strict=True)
        evaluations = tuple(ours.combine(theirs) for ours, theirs in pairs)
        return dataclasses.replace(self, evaluations=evaluations)
