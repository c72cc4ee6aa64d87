"""Which columns of nodes and edges play which role."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from fairride_gym.io.roads.osm_tags import holds_classes
from fairride_gym.io.roads.units import any_spelling
from fairride_gym.io.tabular.names import (
    LATITUDE,
    LONGITUDE,
    ColumnMapping,
    Vocabulary,
    find_named,
    only,
    recognise,
    squash,
    unused_names,
)

NODE_VOCABULARY = {
    "node_id": ["node(id|index|number)?", "osmid", "id", "index|name"],
    "longitude": [LONGITUDE],
    "latitude": [LATITUDE],
    "x": ["(pos)?x(coord|coordinate|m)?|easting"],
    "y": ["(pos)?y(coord|coordinate|m)?|northing"],
}
_SECONDS = "(s|secs?|seconds|min|mins|minutes)?"
VAGUE_DIRECTION = "dir|direction|traf(fic)?dir(ection)?"
EDGE_VOCABULARY = {
    "source": ["(source|from|start|origin|src|tail)(node)?(id)?", "u|node1", "(a|init)node|nodea"],
    "target": [
        "(target|to|end|destination|dest|dst|head|sink)(node)?(id)?",
        "v|node2",
        "(b|term)node|nodeb",
    ],
    "travel_time": [f"traveltime{_SECONDS}", f"(time|duration){_SECONDS}|seconds|minutes"],
    "length": [
        *(f"{word}(m|met(er|re)s|km|mi|miles|ft|feet)?" for word in ("length", "dist(ance)?")),
        f"(edge|link|road|segment)?(length|len|distance){any_spelling('length')}",
    ],
    "speed": ["speed(kph|kmh|mph|mps)?"],
    "maxspeed": ["(maxspeed|speedlimit)(kph|kmh|mph)?"],
    "road_type": ["highway", "road(type|class)"],
    "oneway": ["(is)?oneway", "(is)?directed", "dirflag", VAGUE_DIRECTION],
    "two_way": ["(is)?(twoway|both(ways|directions)|bidi(r|rectional|rected)?|undirected)"],
    "modes": ["alloweduses|(allowed)?modes"],
}
# Looked for only where no plainer name above gives the same, or something better.
_KIND = "(ab)?(edge|link|road|free|freeflow|ff|avg|average|mean)?"
_OTHER_TIMINGS = {
    "travel_time": f"{_KIND}((travel|drive|driving)?time|duration|tt)|fft|t0",
    "speed": f"{_KIND}(speed|velocity)|ffs|kph|kmh|mph",
    "maxspeed": "maxspeed|speedlimit|postedspeed|vmax",
}
_WAY_BACK = {"ab": "ba", "ft": "tf", "forward": "backward", "fwd": "bwd"}
_NEVER_REQUIRED = ("oneway", "two_way", "modes")
_TELLING_CLASSES = {"footway", "cycleway"}  # among a city's own words for its roads
_SAMPLE = 5_000  # rows
ROLES = (*NODE_VOCABULARY, *EDGE_VOCABULARY)


class Column(NamedTuple):
    name: str
    cells: Sequence[object]


def choose_columns(
    names: Sequence[str],
    vocabulary: Vocabulary,
    mapping: ColumnMapping,
    where: str,
    known: Sequence[str] = (),
) -> dict[str, int]:
    """Each role's position, apart from those `known` otherwise. The `mapping` comes first."""
    mapping = {role: name for role, name in mapping.items() if role in vocabulary}
    given = {role: find_named(name, names, where) for role, name in mapping.items() if name}
    taken = {at for fits in given.values() for at in fits}
    free = ["" if at in taken else name for at, name in enumerate(names)]
    found = {role: at for role, at in recognise(free, vocabulary).items() if role not in mapping}
    for role, pattern in _OTHER_TIMINGS.items():
        if vocabulary.get(role) and role not in {*found, *mapping}:
            unit = any_spelling(role.removeprefix("max"))
            found |= recognise(free, {role: [f"({pattern})(ab)?{unit}(ab)?"]})
        if role in found:
            break
    for chosen, rivals in (
        (("speed", "maxspeed"), ("travel_time",)),
        (("maxspeed",), ("speed",)),
        (("x", "y"), ("longitude", "latitude")),
        (("two_way",), ("oneway",)),
    ):
        if given.keys() & chosen:  # or the user's choice would be overruled in silence
            found = {role: at for role, at in found.items() if role not in rivals}
    if "travel_time" in found | given and len(found.get("length", ())) > 1:
        del found["length"]
    found = {role: at[:1] if role in _NEVER_REQUIRED else at for role, at in found.items()}
    found = {role: at for role, at in (found | given).items() if role not in known}
    positions = {
        role: only(at, names, role, where, "network_columns") for role, at in found.items()
    }
    squashed = [squash(name) for name in names]
    for role, (there, back) in itertools.product(_OTHER_TIMINGS, _WAY_BACK.items()):
        name = squashed[positions[role]] if role in positions else ""
        if there in name and (twin := name.replace(there, back)) in squashed:
            positions[f"{role}_back"] = squashed.index(twin)
    return positions


def find_road_type(
    names: Sequence[str],
    chosen: Mapping[str, int],
    mapping: ColumnMapping,
    cells_of: Callable[[int], Sequence[object]],
) -> dict[str, int]:
    """The role `road_type`, if no name gave it and a column holds OpenStreetMap's classes."""
    if "road_type" not in {*chosen, *mapping}:
        for at in unused_names(names, chosen):
            cells = cells_of(at)[:_SAMPLE]
            if holds_classes(cells) or not _TELLING_CLASSES.isdisjoint(map(str, cells)):
                return {"road_type": at}
    return {}


def columns_of_records(
    rows: Sequence[Mapping[str, Any]],
    vocabulary: Vocabulary,
    mapping: ColumnMapping,
    where: str,
    known: Sequence[str],
) -> tuple[dict[str, Column], list[str]]:
    """The columns by role, and the names of the others, where each row is a dict."""
    names = list(dict.fromkeys(key for row in rows for key in row if isinstance(key, str)))
    chosen = choose_columns(names, vocabulary, mapping, where, known)
    if "road_type" in vocabulary:
        chosen |= find_road_type(
            names, chosen, mapping, lambda at: [r.get(names[at]) for r in rows]
        )
    columns = {
        role: Column(names[at], [row.get(names[at]) for row in rows]) for role, at in chosen.items()
    }
    return columns, list(unused_names(names, chosen).values())
