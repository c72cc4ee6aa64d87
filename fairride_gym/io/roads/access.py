"""Which edges are roads that a car may use."""

import re
from collections import Counter

from fairride_gym.errors import InputError
from fairride_gym.io.roads.draft import Draft, take_rows
from fairride_gym.io.tabular.cells import is_blank, to_id
from fairride_gym.io.tabular.names import listing

CAR_MODES = {"all", "auto", "automobile", "car", "drive", "passenger", "sov", "taxi", "drt", "tnc"}
_OTHER_MODES = {"walk", "pedestrian", "bike", "bicycle", "pt", "bus", "rail", "train", "tram"}
_PATHS = {"footway", "cycleway", "path", "pedestrian", "steps", "bridleway"}


def modes_in(cell: object) -> set[str]:
    return set() if is_blank(cell) else set(re.findall(r"[\w+]+", str(cell).lower()))


def keep_roads(draft: Draft) -> None:
    """Leave out the edges whose modes exclude cars, and the nodes that only they touch."""
    if "modes" not in draft.edges:
        kinds = draft.edges["road_type"].cells if "road_type" in draft.edges else ()
        if n_paths := sum(str(kind) in _PATHS for kind in kinds):
            draft.warn(f"{n_paths:,} of its roads are footways or the like. Remove them.")
        return
    name, cells = draft.edges["modes"]
    modes = [modes_in(cell) for cell in cells]
    roads = [at for at, allowed in enumerate(modes) if not allowed or allowed & CAR_MODES]
    if len(roads) == len(modes):
        return
    others = Counter(mode for allowed in modes if not allowed & CAR_MODES for mode in allowed)
    named = listing(sorted(others))
    if not roads and others.keys() <= _OTHER_MODES:
        raise InputError(f"{draft.name} has edges only for {named}. Give a network for cars.")
    if not roads:
        draft.warn(f"no mode in {name!r} is known as a car ({named}), so all edges count as roads.")
        return
    draft.note(f"left out {len(modes) - len(roads):,} of {len(modes):,} edges, for {named} only")
    draft.edges = take_rows(draft.edges, roads)
    drop_unused_nodes(draft)


def drop_unused_nodes(draft: Draft) -> None:
    ends = {to_id(cell) for end in ("source", "target") for cell in draft.edges[end].cells}
    ids = draft.nodes["node_id"].cells
    draft.nodes = take_rows(draft.nodes, (at for at, id_ in enumerate(ids) if to_id(id_) in ends))
