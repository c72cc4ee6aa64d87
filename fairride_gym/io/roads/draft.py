"""A network as its source states it, and the settings that say how to read it."""

import re
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fairride_gym.errors import InputError, suggest
from fairride_gym.io.findings import Findings
from fairride_gym.io.roads.columns import ROLES, Column
from fairride_gym.io.roads.units import UNITS, parse_unit
from fairride_gym.io.tabular.cells import to_id
from fairride_gym.io.tabular.names import checked_mapping, words_of


class NetworkOptions:
    """The settings `network_columns` and `network_units`, checked."""

    def __init__(self, columns: Any = None, units: Any = None) -> None:
        self.columns = checked_mapping(columns, ROLES, "network_columns")
        units = {} if units is None else units
        if not isinstance(units, Mapping) or not all(isinstance(u, str) for u in units.values()):
            raise InputError('network_units must map quantities to units, like {"length": "mi"}.')
        self.units = {quantity: _unit(quantity, text) for quantity, text in units.items()}


@dataclass
class Draft:
    name: str
    nodes: dict[str, Column]  # by role
    edges: dict[str, Column]
    units: dict[str, str] = field(default_factory=dict)  # that the source states, by quantity
    unused: list[str] = field(default_factory=list)  # the names of the edges' other columns
    lengths_are_optional: bool = False  # a straight line then stands in
    units_are_unknown: bool = False  # the format has none, so those that fit are taken
    n_added: int = 0  # the last edges, which are the way back of two-way streets
    folder: Path | None = None  # that holds its tables
    options: NetworkOptions = field(default_factory=NetworkOptions)
    findings: Findings = field(default_factory=Findings)

    @property
    def n_edges(self) -> int:
        return len(self.edges["source"].cells)

    def describe_edge(self, at: int) -> str:
        source, target = (self.edges[end].cells[at] for end in ("source", "target"))
        return f"the edge from {source!r} to {target!r}"

    def unused_like(self, word: str, unless: Iterable[str] = ()) -> list[str]:
        """The unused columns with a word that fits this pattern, and with none of `unless`."""
        names = [name for name in self.unused if {*words_of(name)}.isdisjoint(unless)]
        return [name for name in names if any(re.fullmatch(word, w) for w in words_of(name))]

    def leave_out(self, unwanted: Sequence[bool], why: str) -> None:
        """Remove some edges, and the nodes that only they touch."""
        if any(unwanted):
            self.note(f"left out {sum(unwanted):,} of {len(unwanted):,} edges, {why}")
            self.edges = take_rows(self.edges, (at for at, out in enumerate(unwanted) if not out))
            self.drop_unused_nodes()

    def leave_out_centroids(self, centroids: Container[int | str]) -> None:
        """A zone's centroid is not on a road, so no route may lead through it."""
        ends = zip(self.edges["source"].cells, self.edges["target"].cells, strict=True)
        unwanted = [to_id(a) in centroids or to_id(b) in centroids for a, b in ends]
        self.leave_out(unwanted, "which lead to zones' centroids")

    def drop_unused_nodes(self) -> None:
        ends = {to_id(cell) for end in ("source", "target") for cell in self.edges[end].cells}
        ids = self.nodes["node_id"].cells
        self.nodes = take_rows(self.nodes, (at for at, id_ in enumerate(ids) if to_id(id_) in ends))

    def note(self, text: str) -> None:
        self.findings.notes.append(f"{self.name}: {text}")

    def warn(self, text: str) -> None:
        self.findings.warnings.append(f"{self.name}: {text}")


def as_columns(roles: Sequence[str], rows: Sequence[Sequence[object]]) -> dict[str, Column]:
    return {role: Column(role, [row[at] for row in rows]) for at, role in enumerate(roles)}


def take_rows(columns: Mapping[str, Column], rows: Iterable[int]) -> dict[str, Column]:
    rows = list(rows)
    return {
        role: Column(name, [cells[at] for at in rows]) for role, (name, cells) in columns.items()
    }


def _unit(quantity: str, text: str) -> str:
    if quantity not in (known := [*UNITS, "coordinates"]):
        raise InputError(
            f"network_units has no quantity {quantity!r}. {suggest(str(quantity), known)}"
        )
    if quantity == "coordinates":
        return parse_unit("length", text) or text  # or else a projection
    if unit := parse_unit(quantity, text):
        return unit
    raise InputError(f"{text!r} is not a unit of {quantity}. {suggest(text, UNITS[quantity])}")
