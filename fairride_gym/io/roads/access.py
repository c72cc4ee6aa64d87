"""Which edges a car may drive, and which way."""

import itertools
import re

import numpy as np
from numpy.typing import NDArray

from fairride_gym.errors import InputError
from fairride_gym.io.roads.columns import VAGUE_DIRECTION, Column
from fairride_gym.io.roads.draft import Draft, take_rows
from fairride_gym.io.roads.osm_tags import PATHS, ROADS
from fairride_gym.io.tabular.cells import is_blank, to_id
from fairride_gym.io.tabular.names import listing, squash

CAR_MODES = {"all", "auto", "automobile", "car", "drive", "passenger", "sov", "taxi", "drt", "tnc"}
OTHER_MODES = {"walk", "pedestrian", "bike", "bicycle", "pt", "bus", "rail", "train", "tram"}
ASSUMED = "assumed"  # the name of a column of directions that the file does not have
FORWARD = 1
BOTH = 0
BACKWARD = -1
_DIRECTION_WORD = "(one|two)?ways?|(bi)?dir(ect.*)?|revers.*|einbahn.*|sens|sentido"
_YES = ("1", "true", "t", "yes", "y", "wahr", "ja", "vrai", "oui")
_NO = ("0", "false", "f", "no", "n", "falsch", "nein", "faux", "non")
_NAMED_WAYS = {
    **dict.fromkeys(("ft", "ab", "forward", "oneway", "one-way", "one way"), FORWARD),
    **dict.fromkeys(("b", "both", "tw", "twoway", "two-way", "two way", "bidirectional"), BOTH),
    **dict.fromkeys(("-1", "tf", "ba", "reverse", "backward"), BACKWARD),
}


def modes_in(cell: object) -> set[str]:
    return set() if is_blank(cell) else set(re.findall(r"[\w+]+", str(cell).lower()))


def keep_roads(draft: Draft) -> None:
    """Leave out the edges that are not for cars: by their modes or else by their type."""
    if "road_type" in draft.edges:
        others = {"centroid"} if "modes" in draft.edges else {"centroid", *PATHS}
        kinds = [re.findall("[a-z]+", str(kind).lower()) for kind in draft.edges["road_type"].cells]
        draft.leave_out([bool(others & {*kind}) for kind in kinds], "which are paths or connectors")
        words = sorted({word for kind in kinds for word in kind} - {"none", "nan"})
        if words and "modes" not in draft.edges and not {*words} & {*ROADS, *PATHS}:
            draft.note(f"no road type is known as a path ({listing(words)}), so all count as roads")
    if "modes" not in draft.edges:
        return
    name, cells = draft.edges["modes"]
    modes = [modes_in(cell) for cell in cells]
    closed = [bool(allowed) and not allowed & CAR_MODES for allowed in modes]
    named = sorted({mode for allowed in itertools.compress(modes, closed) for mode in allowed})
    if not closed or not all(closed):
        draft.leave_out(closed, f"for {listing(named)} only")
    elif {*named} <= OTHER_MODES:
        raise InputError(
            f"{draft.name} has edges only for {listing(named)}. Give a network for cars."
        )
    else:
        draft.warn(
            f"no mode in {name!r} is known as a car ({listing(named)}), so all count as roads."
        )


def direct_edges(draft: Draft) -> None:
    """Give the draft one edge for each way that can be driven."""
    column, ways = _read_ways(draft)
    ends = (map(to_id, draft.edges[end].cells) for end in ("source", "target"))
    pairs = list(zip(*ends, strict=True))
    two_way = np.flatnonzero(ways == BOTH).tolist()
    all_pairs = set(pairs)
    if not column and not draft.options.columns.keys() & {"oneway", "two_way"}:
        _doubt_one_way_default(draft, all_pairs)
    if (ways == FORWARD).all():
        return
    lone = sum(pairs[at][::-1] not in all_pairs for at in two_way)
    # OSMnx lists each way and keeps the flag. A link that is not `directed` always runs both ways.
    if lone < len(two_way) / 2 and "directed" not in squash(column):
        if lone:
            draft.warn(
                f"most two-way streets ({column!r}) are listed in both directions, but "
                f"{lone:,} only in one, and these stay one-way. List their other direction."
            )
        return
    listed = {pairs[at] for at in two_way}
    added = [at for at in two_way if pairs[at][::-1] not in listed]
    turned = ways == BACKWARD
    draft.note(
        ("" if column == ASSUMED else f"by the column {column!r}, ")
        + f"{len(added):,} edges also run the other way"
        + (f", and {turned.sum():,} only from their target to their source" if turned.any() else "")
    )
    edges = take_rows(draft.edges, [*range(len(pairs)), *added])
    draft.n_added = len(added)
    is_back = [*turned, *[True] * len(added)]
    for role, (name, cells) in edges.items():
        other = {"source": "target", "target": "source"}.get(role, f"{role}_back")
        rows = zip(cells, edges.get(other, edges[role]).cells, is_back, strict=True)
        draft.edges[role] = Column(name, [back if turn else there for there, back, turn in rows])


def _doubt_one_way_default(draft: Draft, pairs: set[tuple[int | str, int | str]]) -> None:
    likely = draft.unused_like(_DIRECTION_WORD, unless=("id", "osm", "name"))
    if likely and (lone := sum(pair[::-1] not in pairs for pair in pairs)) > len(pairs) / 10:
        draft.warn(
            f"{lone:,} edges are read as one-way, but {listing(likely)} may say otherwise. Name it "
            'with the setting network_columns={"oneway": "..."} or {"two_way": "..."}, or confirm '
            'them with {"oneway": null}.'
        )


def _read_ways(draft: Draft) -> tuple[str, NDArray[np.int_]]:
    for role in ("two_way", "oneway"):
        if role not in draft.edges:
            continue
        name, cells = draft.edges[role]
        texts = ["" if is_blank(cell) else str(to_id(cell)).lower() for cell in cells]
        values = set(texts) - {""}
        meanings = _meanings(role, name, values)
        unknown = sorted(values - meanings.keys())
        # A bare `direction` may as well be a bearing, or a compass point.
        if not values or (unknown and re.fullmatch(VAGUE_DIRECTION, squash(name))):
            draft.unused.append(name)
            continue
        if unknown:
            draft.warn(
                f"edges whose {name!r} is {listing(unknown)} run only from source to target. "
                "Write yes or no in that column."
            )
        return name, np.array([meanings.get(text, FORWARD) for text in texts])
    return "", np.full(draft.n_edges, FORWARD)


def _meanings(role: str, name: str, values: set[str]) -> dict[str, int]:
    if role == "two_way":
        return dict.fromkeys(_YES, BOTH) | dict.fromkeys(_NO, FORWARD)
    if "b" in values:  # Geofabrik's and HERE's: both, from the start, towards the start
        return _NAMED_WAYS | {"f": FORWARD, "t": BACKWARD}
    if re.fullmatch(VAGUE_DIRECTION, squash(name)):
        return _NAMED_WAYS | {"1": FORWARD, "0": BOTH}
    meanings = _NAMED_WAYS | dict.fromkeys(_YES, FORWARD) | dict.fromkeys(_NO, BOTH)
    # In OpenStreetMap, a street without the tag is two-way.
    return meanings | ({"": BOTH} if "oneway" in squash(name) else {})
