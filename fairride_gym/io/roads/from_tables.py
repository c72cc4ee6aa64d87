"""A network as a table of nodes and a table of edges, which is also FleetPy's form."""

import re
from pathlib import Path

from fairride_gym.errors import InputError
from fairride_gym.io.files import open_text
from fairride_gym.io.roads.columns import (
    EDGE_VOCABULARY,
    NODE_VOCABULARY,
    ColumnMapping,
    choose_columns,
    unused_names,
)
from fairride_gym.io.roads.draft import Column, Draft
from fairride_gym.io.tabular.names import (
    Vocabulary,
    lacks_header,
    listing,
    recognise,
    squash,
)
from fairride_gym.io.tabular.tables import open_table

Needs = dict[tuple[str, ...], str]  # for each need, the roles that meet it and names to suggest

_SUFFIXES = r"\.(csv|tsv|txt|parquet)(\.(gz|bz2|xz|zip))?"
TABLE_NAME = re.compile(f"(node|edge|link)s?{_SUFFIXES}", re.IGNORECASE)
NODE_NEEDS: Needs = {
    ("node_id",): "node_id",
    ("longitude", "x"): "lon or x",
    ("latitude", "y"): "lat or y",
}
END_NEEDS: Needs = {("source",): "source", ("target",): "target"}
_EDGE_NEEDS = END_NEEDS | {("travel_time", "length"): "travel_time (seconds) or length (metres)"}


def tables_named(folder: Path, stem: str) -> list[Path]:
    """The files with a name like `stem`.csv, where `stem` is a pattern."""
    name = re.compile(f"({stem}){_SUFFIXES}", re.IGNORECASE)
    return [path for path in sorted(folder.iterdir()) if name.fullmatch(path.name)]


def only_table(folder: Path, *stems: str) -> Path:
    """The table with the first of these names that the folder holds."""
    found = next(filter(None, (tables_named(folder, stem) for stem in stems)), [])
    if len(found) != 1:
        raise InputError(
            f"{folder} holds {len(found) or 'no'} tables of {stems[0]}. Give a folder with one "
            "nodes.csv and one edges.csv, or GMNS's node.csv and link.csv, or the network's file."
        )
    return found[0]


def stated_projection(folder: Path) -> dict[str, str]:
    if not (folder / "crs.info").is_file():
        return {}
    with open_text(folder / "crs.info", "a projection like EPSG:32632") as file:
        return {"coordinates": file.read(100_000).strip()}


def read_folder(folder: Path, name: str, mapping: ColumnMapping) -> Draft:
    """Read the nodes and edges in a folder, in the projection that its `crs.info` names."""
    nodes, edges = only_table(folder, "nodes", "node"), only_table(folder, "edges", "edge|links?")
    draft = read_tables(nodes, edges, name, mapping)
    draft.units = stated_projection(folder)
    return draft


def read_tables(nodes: object, edges: object, name: str, mapping: ColumnMapping) -> Draft:
    node_columns, _ = read_columns(nodes, NODE_VOCABULARY, NODE_NEEDS, mapping)
    edge_columns, unused = read_columns(edges, EDGE_VOCABULARY, _EDGE_NEEDS, mapping)
    return Draft(name, node_columns, edge_columns, unused=unused)


def read_columns(
    source: object, vocabulary: Vocabulary, needs: Needs, mapping: ColumnMapping
) -> tuple[dict[str, Column], list[str]]:
    """A table's columns by role, and the names of the others."""
    mapped = {squash(name) for role, name in mapping.items() if name and role in vocabulary}
    table = open_table(
        source,
        lambda names: len(recognise(names, vocabulary)) + len(mapped & {*map(squash, names)}),
    )
    names = table.columns
    if lacks_header(names) and not recognise(names, vocabulary) and isinstance(source, Path):
        example = ",".join(wanted.split()[0] for wanted in needs.values())
        raise InputError(
            f"{table.name} has no header: it starts with {listing(names)}. "
            f"Add a first line that names the columns in their order, like {example}."
        )
    chosen = choose_columns(names, vocabulary, mapping, table.name)
    for roles, wanted in needs.items():
        if not chosen.keys() & roles:
            raise InputError(
                f"{table.name} has no column {wanted} among {listing(names)}. "
                f'Add it, or name it with the setting network_columns={{"{roles[0]}": "..."}}.'
            )
    cells: dict[str, list[object]] = {role: [] for role in chosen}
    for arrays, malformed in table.batches(list(chosen.values())) if chosen else ():
        if malformed:  # one lost road would change the times of all routes over it
            raise InputError(
                f"{table.name}, line {malformed[0]}: the row has more or fewer cells than the "
                "header. Mend it or, if the file is cut off, export it again."
            )
        for role, array in zip(chosen, arrays, strict=True):
            cells[role] += array.to_pylist()
    columns = {role: Column(names[at], cells[role]) for role, at in chosen.items()}
    return columns, unused_names(names, chosen)
