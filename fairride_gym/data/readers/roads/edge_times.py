"""Edges' travel times, from what a source has: times, or lengths and some of the speeds."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from fairride_gym.arrays import Floats
from fairride_gym.data.readers.tabular.cells import is_blank, to_numbers
from fairride_gym.errors import InputError
from fairride_gym.notices import notify

Column = tuple[str, Sequence[object]]  # its name and its cells

DEFAULT_SPEED = 30.0  # km/h, where no edge has a speed
_KM_PER_MILE = 1.609344
_UNITS = {  # by the end of a column's name, to seconds, metres and km/h
    "travel_time": {"min(ute)?s?": 60.0},
    "length": {"km": 1000.0, "mi(les)?": 1000 * _KM_PER_MILE, "ft|feet": 0.3048},
    "speed": {"mph": _KM_PER_MILE, "mps": 3.6},
}


def edge_seconds(edges: Mapping[str, Column], name: str) -> Floats:
    """Each edge's travel time, or else its length over its speed."""
    seconds, metres = (_measure(edges, role, name) for role in ("travel_time", "length"))
    untimed = np.isnan(seconds)
    if not untimed.any():
        return seconds
    if (unknown := untimed & np.isnan(metres)).any():
        raise InputError(
            f"{name}: {_edge(edges, int(unknown.argmax()))} has no travel time and no length. "
            "Give every edge a travel_time in seconds, or a length in metres."
        )
    speed = np.full(len(seconds), np.nan)
    for role in ("maxspeed", "speed"):
        if role in edges:
            column, cells = edges[role]
            parsed = np.array([_km_an_hour(str(cell), _unit("speed", column)) for cell in cells])
            speed = np.where(np.isnan(parsed), speed, parsed)
    if n_guessed := int((untimed & np.isnan(speed)).sum()):
        guess = f"{DEFAULT_SPEED:g} km/h" if np.isnan(speed).all() else "the mean of similar roads"
        notify(f"{name}: {n_guessed:,} of {len(speed):,} edges have no speed and get {guess}")
        speed = _fill_by_road_type(speed, edges.get("road_type", ("", [""] * len(speed)))[1])
    return np.where(untimed, metres / (speed / 3.6), seconds)


def _measure(edges: Mapping[str, Column], role: str, name: str) -> Floats:
    if role not in edges:
        return np.full(len(edges["source"][1]), np.nan)
    column, cells = edges[role]
    numbers = to_numbers(cells, f"{name}, {column!r}")
    for at in np.flatnonzero(np.isnan(numbers)).tolist():
        if not is_blank(cells[at]):
            raise InputError(
                f"{name}: {_edge(edges, at)} has the {column} {cells[at]!r:.40}. Give a number."
            )
    return numbers * _unit(role, column)


def _unit(role: str, column: str) -> float:
    units = _UNITS[role].items()
    return next((size for end, size in units if re.search(rf"({end})\W*$", column.lower())), 1.0)


def _edge(edges: Mapping[str, Column], at: int) -> str:
    return f"the edge from {edges['source'][1][at]!r} to {edges['target'][1][at]!r}"


def _km_an_hour(text: str, unit: float) -> float:
    """The mean of the speeds in a value like 50, "25 mph", "30;50" or "['30', '50']"."""
    if not text.startswith(("[", "(")):
        text = text.replace(",", ".")
    speeds = [
        float(number) * (_KM_PER_MILE if mph else unit)
        for number, mph in re.findall(
            r"(?<![-\d.])(\d+\.?\d*(?:e[+-]?\d+)?)\s*(mph)?", text.lower()
        )
        if float(number) > 0
    ]
    return math.fsum(speeds) / len(speeds) if speeds else math.nan


def _fill_by_road_type(speed: Floats, road_types: Sequence[object]) -> Floats:
    # A merged edge lists its types in no fixed order.
    kinds = np.array([min(re.findall(r"\w+", str(kind)), default="") for kind in road_types])
    known, filled = ~np.isnan(speed), speed.copy()
    for kind in np.unique(kinds[~known]):
        similar = speed[known & (kinds == kind)]
        sample = similar if len(similar) else speed[known]
        mean = math.fsum(sample) / len(sample) if len(sample) else DEFAULT_SPEED
        filled[~known & (kinds == kind)] = mean
    return filled
