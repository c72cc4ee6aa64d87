"""Edges' travel times, from what a source has: times, or lengths and some of the speeds."""

import json
import math
import re
from collections.abc import Sequence

import numpy as np

from fairride_gym._util.arrays import Flags, Floats
from fairride_gym.errors import InputError
from fairride_gym.io.roads import plausibility
from fairride_gym.io.roads.columns import looks_like_timing
from fairride_gym.io.roads.draft import Draft, NetworkOptions
from fairride_gym.io.roads.speed_limits import km_an_hour
from fairride_gym.io.roads.units import UNITS, unit_in_name
from fairride_gym.io.tabular.cells import is_blank, to_numbers
from fairride_gym.io.tabular.names import listing

DEFAULT_SPEED = 30.0  # km/h, where no edge has a speed
# Beyond these medians a network is refused. Times leave more room, for the sake of toy networks.
_POSSIBLE_SPEEDS = {"travel_time": (0.15, 250.0), "speed": (0.15, 160.0)}
_POSSIBLE_DETOURS = (0.1, 10.0)
_SPEED_ROLES = ("maxspeed", "speed")  # the later one prevails
_HOW_TO_MAP = 'the setting network_columns={"travel_time": "..."} or {"speed": "..."}'


class EdgeTimer:
    """Times a draft's edges, and holds the result against the nodes' coordinates.

    A unit that the user states is never overruled: what would be refused is then a warning.
    """

    def __init__(
        self, draft: Draft, options: NetworkOptions, straight_metres: Floats, geographic: bool
    ) -> None:
        self._draft, self._options, self._geographic = draft, options, geographic
        self._straight = straight_metres
        self._is_sketch = plausibility.is_sketch(straight_metres, geographic)
        self._length_unit = self._stated_unit("length") or "m"

    def seconds(self) -> Floats:
        """Each edge's travel time, or else its length over its speed."""
        unit = self._stated_unit("travel_time") or "s"
        seconds = self._numbers("travel_time") * UNITS["travel_time"][unit].size
        lengths, untimed = self._numbers("length"), np.isnan(seconds)
        if untimed.any() and not self._is_sketch:
            self._judge_lengths(lengths)
        metres = lengths * UNITS["length"][self._length_unit].size
        distances = metres if self._is_sketch else self._straight
        typical = 3.6 * plausibility.median_ratio(distances, seconds)
        # A few times among many lengths may be ferries or penalties, and prove no unit.
        self._judge_speed("travel_time", unit, typical, may_refuse=bool(untimed.mean() < 0.5))
        if self._is_sketch:
            self._draft.note("the nodes are too close for metres, so they cannot confirm its units")
        if not untimed.any():
            return seconds
        metres = self._with_missing_lengths(metres, untimed)
        return np.where(untimed, metres / (self._speeds(untimed) / 3.6), seconds)

    def _stated_unit(self, role: str) -> str | None:
        quantity = "speed" if role in _SPEED_ROLES else role
        name = self._draft.edges[role].name if role in self._draft.edges else ""
        return (
            self._options.units.get(quantity)
            or unit_in_name(quantity, name)
            or self._draft.units.get(quantity)
        )

    def _numbers(self, role: str) -> Floats:
        draft = self._draft
        if role not in draft.edges:
            return np.full(draft.n_edges, np.nan)
        column, cells = draft.edges[role]
        numbers = to_numbers(cells, f"{draft.name}, {column!r}")
        for at in np.flatnonzero(np.isnan(numbers)).tolist():
            if not is_blank(cells[at]):
                raise InputError(
                    f"{draft.name}: {draft.describe_edge(at)} has the {column} {cells[at]!r:.40}. "
                    "Give a number."
                )
        return numbers

    def _with_missing_lengths(self, metres: Floats, untimed: Flags) -> Floats:
        draft, unknown = self._draft, untimed & np.isnan(metres)
        if unknown.any() and (self._is_sketch or not draft.lengths_are_optional):
            raise InputError(
                f"{draft.name}: {draft.describe_edge(int(unknown.argmax()))} has no travel time "
                "and no length. Give every edge a travel_time in seconds, or a length in metres."
            )
        if unknown.any():
            draft.note(f"{unknown.sum():,} edges have no length and get that of a straight line")
        return np.where(unknown, self._straight, metres)

    def _judge_lengths(self, lengths: Floats) -> None:
        unit = self._length_unit
        detour = plausibility.median_ratio(lengths, self._straight) * UNITS["length"][unit].size
        fitting = plausibility.length_unit_that_fits(lengths, self._straight)
        low, high = plausibility.USUAL_DETOURS
        if fitting == unit or not (fitting or detour < low or detour > high):
            return
        cause = (
            f"read in {unit}, {self._draft.edges['length'].name!r} is typically {detour:.2g} times "
            "the straight line between an edge's ends"
        ) + (f", and it fits in {fitting}" if fitting else "")
        units = {"length": fitting or "..."}
        # Miles or feet suggest mph, but do not prove it.
        if speed_in_doubt := fitting in ("mi", "ft") and bool(self._speed_columns_without_unit()):
            units["speed"] = "mph"
        if fitting and self._geographic and not (speed_in_doubt or "length" in self._options.units):
            self._length_unit = fitting
            self._draft.warn(f"{cause}, so it is read in {fitting}.")
            return
        cure = _state(units) + (' (or "km/h")' if speed_in_doubt else "")
        if not self._geographic:
            cure += ', with "coordinates" if x and y are not metres'
        impossible = self._geographic and not _POSSIBLE_DETOURS[0] < detour < _POSSIBLE_DETOURS[1]
        self._object("length", f"{cause}. {cure}.", refuse=bool(fitting) or impossible)

    def _judge_speed(
        self, quantity: str, unit: str, typical: float, *, may_refuse: bool = True
    ) -> None:
        if not (cause := plausibility.judge_speed(typical)):
            return
        power, units = (1 if quantity == "speed" else -1), UNITS[quantity]
        nearest = min(
            units,
            key=lambda u: abs(math.log(typical * (units[u].size / units[unit].size) ** power / 30)),
        )
        what = "speeds" if quantity == "speed" else "travel times"
        cure = _state({quantity: nearest if nearest != unit else "..."})
        low, high = _POSSIBLE_SPEEDS[quantity]
        self._object(
            quantity,
            f"with its {what} read in {unit}, {cause}. {cure}.",
            refuse=may_refuse and not low < typical < high,
        )

    def _object(self, quantity: str, message: str, *, refuse: bool) -> None:
        if refuse and quantity not in self._options.units:
            raise InputError(f"{self._draft.name}: {message}")
        self._draft.warn(message)

    def _speed_columns_without_unit(self) -> list[str]:
        """The roles whose cells are bare numbers, of which nothing says what they count."""
        edges = self._draft.edges
        return [
            role
            for role in _SPEED_ROLES
            if role in edges and not self._stated_unit(role)
            if (_bare_numbers(edges[role].cells) > 0).any()
        ]

    def _speeds(self, untimed: Flags) -> Floats:
        draft, unit = self._draft, "km/h"
        speed = np.full(draft.n_edges, np.nan)
        roles = [role for role in _SPEED_ROLES if role in draft.edges]
        for role in roles:
            unit = self._stated_unit(role) or self._assume_speed_unit(role, role == roles[-1])
            size = UNITS["speed"][unit].size
            parsed = np.array([km_an_hour(str(cell), size) for cell in draft.edges[role].cells])
            speed = np.where(np.isnan(parsed), speed, parsed)
        self._judge_speed("speed", unit, plausibility.median_ratio(speed, untimed.astype(float)))
        if n_guessed := int((untimed & np.isnan(speed)).sum()):
            self._explain_guess(n_guessed, has_speeds=not np.isnan(speed).all())
            return self._guess_speeds(speed, untimed)
        if roles == ["maxspeed"] and (likely := self._likely_timings()):
            draft.warn(
                f"edges are timed by their speed limits, but {listing(likely)} may be a time or a "
                f"speed. To use one, add {_HOW_TO_MAP}."
            )
        return speed

    def _likely_timings(self) -> list[str]:
        if self._options.columns.keys() & _SPEED_ROLES:  # the user has chosen
            return []
        return [name for name in self._draft.unused if looks_like_timing(name)]

    def _guess_speeds(self, speed: Floats, untimed: Flags) -> Floats:
        """Fill the gaps with the mean of the same type of road, or else of all roads."""
        draft, known, filled = self._draft, ~np.isnan(speed), speed.copy()
        cells = draft.edges["road_type"].cells if "road_type" in draft.edges else [""] * len(speed)
        # A merged edge lists its types in no fixed order.
        kinds = np.array([min(re.findall(r"\w+", str(kind)), default="") for kind in cells])
        overall = _mean(speed[known]) or DEFAULT_SPEED
        for kind in np.unique(kinds[~known]):
            filled[~known & (kinds == kind)] = _mean(speed[known & (kinds == kind)]) or overall
        unlike = untimed & ~np.isin(kinds, kinds[known])
        if unlike.mean() > 0.25 and (known.any() or "speed" in draft.edges):
            draft.warn(
                f"{unlike.sum():,} of {len(speed):,} edges get {overall:.0f} km/h, since no road "
                "of their type has a speed. Give them one, or run `fairride calibrate`."
            )
        return filled

    def _assume_speed_unit(self, role: str, prevails: bool) -> str:
        name, cells = self._draft.edges[role]
        if name.strip().lower() == "freespeed":
            self._draft.note(f"{name!r} is read in m/s, as in MATSim")
            return "m/s"
        numbers = _bare_numbers(cells)
        imperial = self._length_unit in ("mi", "ft") and (numbers > 0).any()
        if prevails and (other := "mph" if imperial else plausibility.judge_speed_unit(numbers)):
            self._draft.warn(
                f"{name!r} is read in km/h, but may be in {other}. {_state({'speed': other})} "
                '(or "km/h").'
            )
        return "km/h"

    def _explain_guess(self, n_guessed: int, *, has_speeds: bool) -> None:
        draft = self._draft
        likely = self._likely_timings()
        if likely and not has_speeds:
            raise InputError(
                f"{draft.name}: no column is known as a time or a speed, but {listing(likely)} "
                f'may be one. Name it with {_HOW_TO_MAP}. With {{"speed": null}}, or None in '
                f"Python, all edges get {DEFAULT_SPEED:g} km/h."
            )
        guess = "the mean of similar roads" if has_speeds else f"{DEFAULT_SPEED:g} km/h"
        message = f"{n_guessed:,} of {draft.n_edges:,} edges have no speed and get {guess}"
        passed_over = likely if has_speeds else draft.unused
        if passed_over and not self._options.columns.keys() & _SPEED_ROLES:
            draft.warn(
                f"{message}. Passed over: {listing(passed_over)}. To use one, add {_HOW_TO_MAP}."
            )
        else:
            draft.note(message)


def _state(units: dict[str, str]) -> str:
    return f"State the units with the setting network_units={json.dumps(units)}"


def _bare_numbers(cells: Sequence[object]) -> Floats:
    texts = (str(cell).strip().replace(",", ".") for cell in cells)
    return np.array([float(text) for text in texts if re.fullmatch(r"\d+\.?\d*", text)])


def _mean(values: Floats) -> float | None:
    return math.fsum(values) / len(values) if len(values) else None
