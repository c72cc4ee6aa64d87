"""TNTP, the form of the Transportation Networks collection: NAME_net.tntp and NAME_node.tntp."""

import re
from pathlib import Path

from fairride_gym.errors import InputError
from fairride_gym.io.files import cut_off, open_text
from fairride_gym.io.roads.access import drop_unused_nodes
from fairride_gym.io.roads.draft import Draft, as_columns
from fairride_gym.io.roads.options import NetworkOptions


def read_tntp(path: Path, options: NetworkOptions) -> Draft:
    node_name = re.sub(r"(?i)net(?=\.[a-z.]+$)", "node", path.name).lower()
    node_name_forms = {node_name, node_name.replace("node.", "nodes.")} - {path.name.lower()}
    node_files = [file for file in path.parent.iterdir() if file.name.lower() in node_name_forms]
    if not node_files:
        raise InputError(
            f"{path} is a TNTP network, which has no coordinates. Name it NAME_net.tntp, and put "
            "NAME_node.tntp beside it, with a node's number, x and y on each line."
        )
    facts, links = _read(path, 5)  # from, to, capacity, length, free-flow time
    if facts.get("NUMBER OF LINKS", len(links)) != len(links):
        raise cut_off(path, "a TNTP network that is ")
    # Lower numbers are zones' centroids, through which no route may lead.
    first = facts.get("FIRST THRU NODE", 1)
    roads = [(a, b, time) for a, b, _, _, time in links if min(int(a), int(b)) >= first]
    draft = Draft(
        path.name,
        as_columns(("node_id", "x", "y"), _read(node_files[0], 3)[1]),
        as_columns(("source", "target", "travel_time"), roads),
        {"travel_time": "min"},
    )
    if len(roads) < len(links):
        draft.note(f"left out {len(links) - len(roads):,} links to zones' centroids")
        drop_unused_nodes(draft)
    if "travel_time" not in options.units:
        draft.warn(
            "TNTP states no units, so free-flow times are read in minutes. State theirs with the "
            'setting network_units={"travel_time": "min"}.'
        )
    return draft


def _read(path: Path, width: int) -> tuple[dict[str, int], list[list[str]]]:
    """The metadata, and the first cells of each row."""
    facts, rows = {}, []
    with open_text(path, "a TNTP file") as file:
        for line in file:
            if fact := re.match(r"\s*<(.+)>\s*(\d{1,9})\s*$", line):
                facts[fact[1].upper()] = int(fact[2])
            elif re.match(r"\s*\d", line):
                cells = line.partition(";")[0].split()[:width]
                ids = cells[: 2 if width > 3 else 1]
                if len(cells) < width or not all(re.fullmatch(r"\d{1,9}", id_) for id_ in ids):
                    raise cut_off(path, "a TNTP file that is ")
                rows.append(cells)
    return facts, rows
