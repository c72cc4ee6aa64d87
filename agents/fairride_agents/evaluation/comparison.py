"""The result of `evaluate`."""

import dataclasses
from pathlib import Path
from typing import Any, Self

from fairride_agents.evaluation import combining, findings, record, stored, tables
from fairride_agents.evaluation.paired import PairedEpisodes
from fairride_agents.evaluation.results import Results
from fairride_agents.report.page import Section
from fairride_agents.report.tables import Table


@dataclasses.dataclass(frozen=True, repr=False)
class Evaluation(PairedEpisodes, Results):
    """The result of `evaluate`. Print it for the table and the verdicts."""

    COMMAND = "evaluate"
    FILE_NAME = record.FILE_NAME

    def findings(self) -> list[str]:
        return findings.findings(self)

    def heading(self) -> str:
        """What was played, in a few sentences."""
        return findings.heading(self)

    def settings(self) -> list[str]:
        """Every setting that is not the id's own."""
        return findings.settings(self)

    def notes(self) -> list[str]:
        return [self.heading(), *self.settings()]

    def table(self) -> list[dict[str, str]]:
        """A row of formatted cells for each policy."""
        return tables.main_rows(self)

    def date_table(self) -> list[dict[str, str]]:
        """For each recorded test date, the caller's policies against the reference."""
        return tables.date_rows(self)

    def tables(self) -> list[Table]:
        return tables.tables(self)

    def rows(self) -> list[dict[str, Any]]:
        return [
            {"policy": name, **episode.day.columns(), **episode.summary}
            for name, episodes in self.episodes.items()
            for episode in episodes
        ]

    def summary_rows(self) -> list[dict[str, Any]]:
        return tables.summary_rows(self)

    def _sections(self) -> list[Section]:
        from fairride_agents.report.sections import sections  # Matplotlib takes long to import

        return sections(self)

    def _write_record(self, folder: Path) -> None:
        record.write_record(self, folder)
        stored.write_curves(self, folder)

    @classmethod
    def _read(cls, folder: Path) -> Self:
        return cls(**stored.read_fields(folder))

    def _combined_with(self, other: Self) -> Self:
        return combining.combined(self, other)
