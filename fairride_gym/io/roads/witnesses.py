"""Which units a network is in. Its coordinates, lengths, speeds and times must agree.

Every combination of units is tried. The one that passes the checks with the fewest changes shows
which of the four the others contradict.
"""

import itertools
import math

import numpy as np

from fairride_gym._util.arrays import Floats
from fairride_gym.errors import InputError
from fairride_gym.io.findings import setting
from fairride_gym.io.roads.draft import Draft
from fairride_gym.io.roads.plausibility import USUAL_SPEEDS, describe_speed, median_ratio
from fairride_gym.io.roads.units import UNITS

Reading = dict[str, str]  # a unit for "coordinates" and for each quantity of `UNITS`

SKETCH = "sketch"  # the unit of coordinates that only lay the nodes out
# Of the median edge: its length over the straight line, its stated speed, and that of its time.
_USUAL = {"length": (0.5, 2.0), "speed": USUAL_SPEEDS, "travel_time": USUAL_SPEEDS}
_POSSIBLE = {"length": (0.1, 10.0), "speed": (0.15, 160.0), "travel_time": (0.15, 250.0)}
_EXACT_DETOURS = (0.9, 1.25)  # near enough to tell the unit by
_CITY_SPEED = 30.0  # km/h
_FAILURE, _LOOSE_FIT = 10.0, 1.5  # what counts against a reading, where a changed unit counts 1


class Witnesses:
    """The typical ratios of the edges' numbers as they are written, with NaN for missing ones."""

    def __init__(self, straight: Floats, lengths: Floats, speeds: Floats, times: Floats) -> None:
        self._detour = median_ratio(lengths, straight)
        self._by_line, self._by_length = (median_ratio(way, times) for way in (straight, lengths))
        self._speed = median_ratio(speeds, np.ones_like(speeds))
        self._untimed = np.isnan(times).mean()

    def settle(self, draft: Draft, read: Reading, *, is_placed: bool, may_be_mph: bool) -> Reading:
        """Take the units that are proven, and refuse or warn where others are only likely.

        A unit that the user states is never overruled: what would be refused is then a warning.
        """
        # Beside times, the lengths and speeds are only witnesses, so their own units do not matter.
        in_use = {*read} if self._untimed else {"travel_time", "coordinates"}
        in_use |= {"length"} if SKETCH in read.values() else set()
        stated, failed = draft.options.units, self._beyond(read, _USUAL) & in_use
        best = self._best(read, is_placed, draft.units_are_unknown)
        changes = {name: best[name] for name in sorted(in_use) if best[name] != read[name]}
        # No advice that would fail the checks too, and none for a sketch that passes them.
        if self._beyond(best, _USUAL) & changes.keys() or (SKETCH in read.values() and not failed):
            changes = {}
        if draft.units_are_unknown and "travel_time" not in stated and (changes or not failed):
            taken = setting("network_units", **stated | {"travel_time": "min"} | changes)
            draft.warn(f"TNTP states no units, so they are inferred. Confirm them with {taken}.")
            return read | changes
        if not failed and not changes:
            return read

        causes = [self._describe(name, read) for name in sorted(failed) or ["length"]]
        fits = " and ".join(f"in {unit} ({name})" for name, unit in changes.items())
        cause = f"{'; '.join(causes)}. {f'It fits {fits}' if fits else 'No other units fit better'}"
        may_be_mph &= changes.get("length") in ("mi", "ft")  # they suggest mph, but are no proof
        proven = {
            "length": is_placed and self._is_exact(best) and not may_be_mph,
            "travel_time": 0.5 < self._figures(best)["travel_time"] / self._speed < 1.25,
        }
        if changes and all(proven.get(name) and name not in stated for name in changes):
            draft.warn(f"{cause}, so it is read in {' and '.join(changes.values())}.")
            return read | changes
        advice = stated | changes | ({"speed": "mph"} if may_be_mph else {})
        cure = f"Set {setting('network_units', **advice)}" + ' (or "km/h")' * may_be_mph
        message = f"{cause}. {cure if changes else 'Check the numbers in the file'}."
        wrong = self._beyond(read, _POSSIBLE) & failed
        # A few times among many lengths may be ferries or penalties, and prove no unit.
        wrong -= {"travel_time"} if self._untimed >= 0.5 else set()
        wrong -= set() if is_placed else {"length"}
        wrong |= {"length"} & changes.keys() if self._untimed and self._is_exact(best) else set()
        if wrong - stated.keys() and changes.keys() != {"coordinates"}:
            raise InputError(f"{draft.name}: {message}")
        draft.warn(message)
        return read

    def _best(self, read: Reading, is_placed: bool, any_length: bool) -> Reading:
        usual = self._speed if self._speed > 0 else _CITY_SPEED

        def cost(units: Reading) -> float:
            changed = {name for name in read if units[name] != read[name]}
            cost = _FAILURE * len(self._beyond(units, _USUAL))
            cost += 0 if self._is_exact(units) else _LOOSE_FIT
            # Of equals, the one whose times suit the stated speeds, or else a city's.
            ratio = self._figures(units)["travel_time"] / usual
            cost += min(abs(math.log(ratio)), 4) / 10 if ratio > 0 else 0
            return cost + len(changed - {"length"} if any_length else changed)

        others = {"m": ["ft"], SKETCH: ["km", "mi"]}[read["coordinates"]]
        choices = {**UNITS, "coordinates": [read["coordinates"], *([] if is_placed else others)]}
        rows = itertools.product(*choices.values())
        return min([read, *(dict(zip(choices, row, strict=True)) for row in rows)], key=cost)

    def _figures(self, units: Reading) -> dict[str, float]:
        size = {quantity: UNITS[quantity][units[quantity]].size for quantity in UNITS}
        if units["coordinates"] == SKETCH:
            detour, pace = math.nan, self._by_length * size["length"]
        else:
            scale = UNITS["length"][units["coordinates"]].size
            detour, pace = self._detour * size["length"] / scale, self._by_line * scale
        driven = 3.6 * pace / size["travel_time"]
        return {"length": detour, "speed": self._speed * size["speed"], "travel_time": driven}

    def _beyond(self, units: Reading, limits: dict[str, tuple[float, float]]) -> set[str]:
        figures = self._figures(units).items()
        return {name for name, x in figures if x < limits[name][0] or x > limits[name][1]}

    def _is_exact(self, units: Reading) -> bool:
        return _EXACT_DETOURS[0] < self._figures(units)["length"] < _EXACT_DETOURS[1]

    def _describe(self, name: str, units: Reading) -> str:
        figure = self._figures(units)[name]
        detour = f"an edge is typically {figure:.2g} times as long as the straight line"
        cause = detour if name == "length" else describe_speed(figure)
        return f"with {name} in {units[name]}, {cause}"
