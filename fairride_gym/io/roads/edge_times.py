"""Edges' travel times, from what a source has: times, or lengths and some of the speeds."""

import functools
import math
import re

import numpy as np

from fairride_gym._util.arrays import Flags, Floats
from fairride_gym.errors import InputError
from fairride_gym.io.findings import LARGE_SHARE, setting
from fairride_gym.io.roads.draft import Draft
from fairride_gym.io.roads.osm_tags import km_an_hour
from fairride_gym.io.roads.plausibility import SKETCH, Witnesses, is_sketch
from fairride_gym.io.roads.units import UNITS, unit_in_name
from fairride_gym.io.tabular.cells import is_blank, to_numbers
from fairride_gym.io.tabular.names import listing

DEFAULT_SPEED = 30.0  # km/h, where no edge has a speed
_SPEED_ROLES = ("maxspeed", "speed")  # the later one prevails
_TIMING_WORD = ".*(time|speed)s?|(ff)?tt|dur(ation)?|spd|vel(ocity)?|kph|kmh|mph|secs?"
_ABOUT_THE_RECORD = ("created", "updated", "modified", "edit", "date", "datetime", "source")
_HOW_TO_MAP = 'the setting network_columns={"travel_time": "..."} or {"speed": "..."}'


def time_edges(draft: Draft, straight: Floats, geographic: bool) -> tuple[Floats, str]:
    """Each edge's travel time, or else its length over its speed, and the coordinates' unit."""
    times = _numbers(draft, "travel_time")
    lengths = _numbers(draft, "length")
    speeds = _speeds(draft)
    untimed = np.isnan(times)
    units = {
        "travel_time": _stated_unit(draft, "travel_time") or "s",
        "length": _stated_unit(draft, "length") or "m",
        "speed": "km/h",  # they are converted already
        "coordinates": SKETCH if is_sketch(straight, geographic) else "m",
    }
    is_placed = geographic or "coordinates" in draft.options.units | draft.units
    bare = _speeds_without_unit(draft)
    witnesses = Witnesses(straight, lengths, speeds, times)
    units = witnesses.settle(draft, units, is_placed=is_placed, may_be_mph=len(bare) > 0)
    if units["coordinates"] == SKETCH:
        draft.note("the nodes are too close for metres, so no units are checked against them")
    seconds = times * UNITS["travel_time"][units["travel_time"]].size
    if untimed.any():
        metres = lengths * UNITS["length"][units["length"]].size
        if (unknown := untimed & np.isnan(metres)).any():
            if units["coordinates"] == SKETCH or not draft.lengths_are_optional:
                raise InputError(
                    f"{draft.name}: {draft.describe_edge(int(unknown.argmax()))} has no travel "
                    "time and no length. Give every edge a travel_time or a length."
                )
            draft.note(f"{unknown.sum():,} edges have no length and get that of a straight line")
        _doubt_speed_unit(draft, bare, units["length"])
        driven = np.where(unknown, straight, metres) / (_completed(draft, speeds, untimed) / 3.6)
        seconds = np.where(untimed, driven, seconds)
    return seconds, units["coordinates"]


def _stated_unit(draft: Draft, role: str) -> str | None:
    quantity = role.removeprefix("max")
    name = draft.edges[role].name if role in draft.edges else ""
    stated = draft.options.units.get(quantity) or unit_in_name(quantity, name)
    as_in_matsim = "m/s" if name.strip().lower() == "freespeed" else None
    return stated or draft.units.get(quantity, as_in_matsim)


def _numbers(draft: Draft, role: str) -> Floats:
    column, cells = draft.edges.get(role, ("", [math.nan] * draft.n_edges))
    numbers = to_numbers(cells, f"{draft.name}, {column!r}")
    for at in np.flatnonzero(np.isnan(numbers)).tolist():
        if not is_blank(cells[at]):
            edge = f"{draft.name}: {draft.describe_edge(at)}"
            raise InputError(f"{edge} has the {column} {cells[at]!r:.40}. Give a number.")
    return numbers


def _speeds(draft: Draft) -> Floats:
    """In km/h, and NaN where an edge has none."""
    speeds = np.full(draft.n_edges, np.nan)
    for role in filter(draft.edges.__contains__, _SPEED_ROLES):
        parse = functools.cache(km_an_hour)
        size = UNITS["speed"][_stated_unit(draft, role) or "km/h"].size
        parsed = np.array([parse(str(cell), size) for cell in draft.edges[role].cells])
        speeds = np.where(np.isnan(parsed), speeds, parsed)
    return speeds


def _speeds_without_unit(draft: Draft) -> Floats:
    """The bare numbers in the column that prevails, if nothing says what they count."""
    role = "speed" if "speed" in draft.edges else "maxspeed"
    cells = draft.edges[role].cells if role in draft.edges and not _stated_unit(draft, role) else ()
    texts = (str(cell).strip().replace(",", ".") for cell in cells)
    return np.array([float(t) for t in texts if re.fullmatch(r"\d+\.?\d*", t) and float(t)])


def _doubt_speed_unit(draft: Draft, bare: Floats, length_unit: str) -> None:
    if len(bare):
        is_mph = length_unit in ("mi", "ft") or np.isin(bare, (25, 35, 45, 55, 65)).mean() > 0.5
        if other := "mph" if is_mph else "m/s" if np.median(bare) < 17 else None:
            draft.warn(
                f"its speeds are read in km/h, but may be in {other}. Add the setting "
                f'{setting("network_units", speed=other)} (or "km/h").'
            )


def _completed(draft: Draft, speeds: Floats, untimed: Flags) -> Floats:
    """Fill the gaps with the mean of the same type of road, or else of all roads."""
    known = ~np.isnan(speeds)
    filled = speeds.copy()
    _doubt_unused(draft, has_speeds=bool(known.any()), has_gaps=bool((untimed & ~known).any()))
    cells = draft.edges["road_type"].cells if "road_type" in draft.edges else [""] * len(speeds)
    # A merged edge lists its types in no fixed order.
    kinds = np.array([min(re.findall(r"\w+", str(kind)), default="") for kind in cells])
    listed = known & (np.arange(len(known)) < len(known) - draft.n_added)  # each row counts once
    overall = _mean(speeds[listed]) or DEFAULT_SPEED
    for kind in np.unique(kinds[~known]):
        filled[~known & (kinds == kind)] = _mean(speeds[listed & (kinds == kind)]) or overall
    if n_guessed := (untimed & ~known).sum():
        guess = "the mean of similar roads" if known.any() else f"{DEFAULT_SPEED:g} km/h"
        draft.note(f"{n_guessed:,} of {len(speeds):,} edges have no speed and get {guess}")
    unlike = untimed & ~np.isin(kinds, kinds[known])
    if unlike.mean() > LARGE_SHARE and (known.any() or "speed" in draft.edges):
        draft.warn(
            f"{unlike.sum():,} of {len(speeds):,} edges get {overall:.0f} km/h, since no road of "
            "their type has a speed. Give them one, or run `fairride calibrate`."
        )
    return filled


def _doubt_unused(draft: Draft, *, has_speeds: bool, has_gaps: bool) -> None:
    """Object where a column that was passed over may time the edges better."""
    if draft.options.columns.keys() & _SPEED_ROLES:
        return  # the user has chosen
    likely = draft.unused_like(_TIMING_WORD, unless=_ABOUT_THE_RECORD)
    if likely and not has_speeds:
        raise InputError(
            f"{draft.name}: no column is known as a time or a speed, but {listing(likely)} may be "
            f'one. Name it with {_HOW_TO_MAP}. With {{"speed": null}}, or None in Python, all '
            f"edges get {DEFAULT_SPEED:g} km/h."
        )
    if "speed" in draft.edges and not has_gaps:  # only a time would be better
        likely = [name for name in likely if "time" in name.lower()]
    if others := likely if has_speeds else draft.unused:
        how = "their speeds" if has_speeds else f"{DEFAULT_SPEED:g} km/h"
        draft.warn(
            f"edges are timed by {how}, but {listing(others)} may be better. To use one, "
            f"add {_HOW_TO_MAP}."
        )


def _mean(values: Floats) -> float | None:
    return math.fsum(values) / len(values) if len(values) else None
