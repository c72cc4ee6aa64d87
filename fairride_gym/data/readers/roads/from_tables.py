"""A network as a table of nodes and a table of edges, which is also FleetPy's form."""

import re
from pathlib import Path

from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.readers.files import open_text
from fairride_gym.data.readers.roads.assembly import EDGE_VOCABULARY, NODE_VOCABULARY, assemble
from fairride_gym.data.readers.roads.edge_times import Column
from fairride_gym.data.readers.tabular.names import Vocabulary, listing, only, recognise
from fairride_gym.data.readers.tabular.tables import open_table
from fairride_gym.errors import InputError

TABLE_NAME = re.compile(r"(nodes|edges)\.(csv|tsv|txt|parquet)(\.(gz|bz2|xz|zip))?", re.IGNORECASE)
# For each need, the roles that can meet it and the names to suggest.
_NODE_NEEDS = {("id",): "node_id", ("longitude", "x"): "lon or x", ("latitude", "y"): "lat or y"}
_EDGE_NEEDS = {
    ("source",): "source",
    ("target",): "target",
    ("travel_time", "length"): "travel_time (seconds) or length (metres)",
}


def read_network_folder(folder: Path, name: str) -> RoadNetwork:
    """Read the nodes and edges in a folder, in the projection that its `crs.info` names."""
    tables = []
    for kind in ("nodes", "edges"):
        found = [
            path
            for path in sorted(folder.iterdir())
            if TABLE_NAME.fullmatch(path.name) and path.name.lower().startswith(kind)
        ]
        if len(found) != 1:
            raise InputError(
                f"{folder} holds {len(found) or 'no'} tables of {kind}. "
                "Give a folder with one nodes.csv and one edges.csv, or a GraphML file."
            )
        tables += found
    crs = None
    if (folder / "crs.info").is_file():
        with open_text(folder / "crs.info", "a projection like EPSG:32632") as file:
            crs = file.read(100_000).strip()
    return read_network_tables(tables[0], tables[1], crs, name)


def read_network_tables(nodes: object, edges: object, crs: str | None, name: str) -> RoadNetwork:
    node_columns = _read_columns(nodes, NODE_VOCABULARY, _NODE_NEEDS)
    return assemble(node_columns, _read_columns(edges, EDGE_VOCABULARY, _EDGE_NEEDS), crs, name)


def _read_columns(
    source: object, vocabulary: Vocabulary, needs: dict[tuple[str, ...], str]
) -> dict[str, Column]:
    table = open_table(source, lambda names: len(recognise(names, vocabulary)))
    names = table.columns
    found = recognise(names, vocabulary)
    for roles, wanted in needs.items():
        if not found.keys() & roles:
            raise InputError(
                f"{table.name} has no column {wanted} among {listing(names)}. Add or rename it."
            )
    chosen = {role: only(at, names, role, table.name, "Keep one.") for role, at in found.items()}
    cells: dict[str, list[object]] = {role: [] for role in chosen}
    for arrays, malformed in table.batches(list(chosen.values())):
        if malformed:  # one lost road would change the times of all routes over it
            raise InputError(
                f"{table.name}, line {malformed[0]}: the row has more or fewer cells than the "
                "header. Mend it or, if the file is cut off, export it again."
            )
        for role, array in zip(chosen, arrays, strict=True):
            cells[role] += array.to_pylist()
    return {role: (names[at], cells[role]) for role, at in chosen.items()}
