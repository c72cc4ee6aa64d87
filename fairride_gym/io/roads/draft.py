"""A network as its source states it, before units, directions and doubts are settled."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from fairride_gym.io.findings import Findings


class Column(NamedTuple):
    name: str
    cells: Sequence[object]


@dataclass
class Draft:
    name: str
    nodes: dict[str, Column]  # by role
    edges: dict[str, Column]
    units: dict[str, str] = field(default_factory=dict)  # that the source states, by quantity
    unused: list[str] = field(default_factory=list)  # the names of the edges' other columns
    lengths_are_optional: bool = False  # a straight line then stands in
    findings: Findings = field(default_factory=Findings)

    @property
    def n_edges(self) -> int:
        return len(self.edges["source"].cells)

    def describe_edge(self, at: int) -> str:
        source, target = (self.edges[end].cells[at] for end in ("source", "target"))
        return f"the edge from {source!r} to {target!r}"

    def note(self, text: str) -> None:
        self.findings.notes.append(f"{self.name}: {text}")

    def warn(self, text: str) -> None:
        self.findings.warnings.append(f"{self.name}: {text}")


def as_columns(roles: Sequence[str], rows: Sequence[Sequence[object]]) -> dict[str, Column]:
    return {role: Column(role, [row[at] for row in rows]) for at, role in enumerate(roles)}


def take_rows(columns: dict[str, Column], rows: Iterable[int]) -> dict[str, Column]:
    rows = list(rows)
    return {
        role: Column(name, [cells[at] for at in rows]) for role, (name, cells) in columns.items()
    }
