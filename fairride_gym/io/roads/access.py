"""Which edges a car may drive, and which way."""

import re
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairride_gym._util.arrays import Floats
from fairride_gym.errors import InputError
from fairride_gym.io.roads.columns import VAGUE_DIRECTION, looks_like_direction
from fairride_gym.io.roads.draft import Draft, NetworkOptions, take_rows
from fairride_gym.io.tabular.cells import is_blank, to_id
from fairride_gym.io.tabular.names import listing, squash

Ids = NDArray[Any]

CAR_MODES = {"all", "auto", "automobile", "car", "drive", "passenger", "sov", "taxi", "drt", "tnc"}
_OTHER_MODES = {"walk", "pedestrian", "bike", "bicycle", "pt", "bus", "rail", "train", "tram"}
_PATHS = {"footway", "cycleway", "path", "pedestrian", "steps", "bridleway"}

FORWARD, BOTH, BACKWARD = 1, 0, -1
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
    draft.drop_unused_nodes()


def directed_edges(
    draft: Draft, options: NetworkOptions, sources: Ids, targets: Ids, seconds: Floats
) -> tuple[Ids, Ids, Floats]:
    """One edge for each way that can be driven."""
    column, ways = _read_ways(draft)
    pairs = list(zip(sources.astype(str).tolist(), targets.astype(str).tolist(), strict=True))
    if not column and not options.columns.keys() & {"oneway", "two_way"}:
        _doubt_one_way_default(draft, set(pairs))
    if (ways == FORWARD).all():
        return sources, targets, seconds
    two_way, all_pairs = np.flatnonzero(ways == BOTH).tolist(), set(pairs)
    lone = sum(pairs[at][::-1] not in all_pairs for at in two_way)
    if lone < len(two_way) / 2:  # as OSMnx does, the source lists each way and keeps the flag
        if lone:
            draft.warn(
                f"most streets that {column!r} calls two-way are listed in both directions, but "
                f"{lone:,} only in one, and these stay one-way. List their other direction."
            )
        return sources, targets, seconds
    listed = {pairs[at] for at in two_way}
    added = [at for at in two_way if pairs[at][::-1] not in listed]
    turned = ways == BACKWARD
    draft.note(
        f"by the column {column!r}, {len(added):,} edges also run the other way"
        + (f", and {turned.sum():,} only from their target to their source" if turned.any() else "")
    )
    tails, heads = np.where(turned, targets, sources), np.where(turned, sources, targets)
    return (
        np.append(tails, heads[added]),
        np.append(heads, tails[added]),
        np.append(seconds, seconds[added]),
    )


def _doubt_one_way_default(draft: Draft, pairs: set[tuple[str, str]]) -> None:
    likely = [name for name in draft.unused if looks_like_direction(name)]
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
