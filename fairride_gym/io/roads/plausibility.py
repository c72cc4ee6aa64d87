"""Whether a network's coordinates, lengths, speeds and times agree, but for a few odd edges.

Every combination of units is tried. The one that passes the checks with the fewest changes shows
which of the four the others contradict. The speeds and detours that result are judged too.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csgraph, csr_array

from fairride_gym._util.arrays import Floats
from fairride_gym.data.network import RoadNetwork
from fairride_gym.errors import InputError
from fairride_gym.io.findings import setting
from fairride_gym.io.roads.draft import Draft
from fairride_gym.io.roads.units import UNITS

Reading = dict[str, str]  # a unit for "coordinates" and for each quantity of `UNITS`

USUAL_SPEEDS = (5.0, 90.0)  # km/h
_LONGEST_USUAL_ROUTE = 3.0  # times the straight line
_POSSIBLE_EDGE_SPEEDS = (0.5, 250.0)  # km/h
_SHORT_EDGE = 30.0  # metres; rounding can give a shorter one any speed
_SKETCHED_BELOW = 5.0  # metres between neighbours, as in a drawing of a grid at 0, 1, 2
SKETCH = "sketch"  # the unit of coordinates that only lay the nodes out
# Of the median edge: its length over the straight line, its stated speed, and that of its time.
_USUAL = {"length": (0.5, 2.0), "speed": USUAL_SPEEDS, "travel_time": USUAL_SPEEDS}
_POSSIBLE = {"length": (0.1, 10.0), "speed": (0.15, 160.0), "travel_time": (0.15, 250.0)}
_EXACT_DETOURS = (0.9, 1.25)  # near enough to tell the unit by
_CITY_SPEED = 30.0  # km/h
_FAILURE = 10.0  # what counts against a reading, where a changed unit counts 1
_LOOSE_FIT = 1.5


def median_ratio(numerators: Floats, denominators: Floats) -> float:
    """Over the pairs in which both are known and above 0. NaN if there are none."""
    known = (numerators > 0) & (denominators > 0) & np.isfinite(numerators + denominators)
    return float(np.median(numerators[known] / denominators[known])) if known.any() else math.nan


def is_sketch(straight_metres: Floats, geographic: bool) -> bool:
    """Whether the coordinates only lay the nodes out, and measure nothing."""
    return not geographic and bool(np.median(straight_metres) < _SKETCHED_BELOW)


def typical_speed(network: RoadNetwork) -> float | None:
    """In km/h along the straight line, unless the coordinates cannot tell."""
    metres = network.edge_metres
    speed = 3.6 * median_ratio(metres, network.edge_seconds)
    is_known = not math.isnan(speed) and not is_sketch(metres, network.geographic)
    return float(f"{speed:.3g}") if is_known else None


def describe_speed(km_an_hour: float) -> str:
    shown = f"{km_an_hour:,.0f}" if km_an_hour >= 10 else f"{km_an_hour:.2g}"
    return f"the typical edge is driven at {shown} km/h"


def judge_network(network: RoadNetwork) -> Iterator[str]:
    """The doubts that remain when the typical edge has a usual speed."""
    metres = network.edge_metres
    seconds = network.edge_seconds
    if is_sketch(metres, network.geographic):
        if (typical := np.median(seconds)) < 1:
            yield f"the typical edge takes {typical:.2g} s. Check the units of times and lengths."
        return
    speeds = 3.6 * metres / np.maximum(seconds, 1e-9)
    (low, high) = _POSSIBLE_EDGE_SPEEDS
    odd = (metres > _SHORT_EDGE) & ((speeds < low) | (speeds > high))
    if odd.mean() > 0.05:
        at = int(odd.argmax())
        source, target = network.node_ids[[network.sources[at], network.targets[at]]].tolist()
        yield (
            f"{odd.sum():,} of {len(odd):,} edges are driven at under {low:g} or over {high:g} "
            f"km/h: that from {source!r} to {target!r} takes {seconds[at]:.3g} s for "
            f"{metres[at]:,.0f} m. Check that all rows have the same units, and no 0 for unknown."
        )
    if (detour := _typical_detour(network)) > _LONGEST_USUAL_ROUTE:
        yield (
            f"the typical route is {detour:.1f} times as long as the straight line. Check that no "
            "streets are missing, that two-way streets run both ways, and the nodes' coordinates."
        )


def _typical_detour(network: RoadNetwork) -> float:
    origins = np.unique(np.linspace(0, network.n_nodes - 1, 8).astype(int))
    edges = (network.edge_metres, (network.sources, network.targets))
    routes = csgraph.dijkstra(csr_array(edges, shape=(network.n_nodes,) * 2), indices=origins)
    straight = np.linalg.norm(network.positions - network.positions[origins, None], axis=2)
    return median_ratio(routes, straight)


def judge_built(network: RoadNetwork) -> Iterator[str]:
    """The doubts about a network that was built in Python, and not read."""
    if (speed := typical_speed(network)) and not USUAL_SPEEDS[0] <= speed <= USUAL_SPEEDS[1]:
        yield f"{describe_speed(speed)}. Check that its times are in seconds."
    yield from judge_network(network)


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
        stated = draft.options.units
        failed = self._beyond(read, _USUAL) & in_use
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
            detour = math.nan
            pace = self._by_length * size["length"]
        else:
            scale = UNITS["length"][units["coordinates"]].size
            detour = self._detour * size["length"] / scale
            pace = self._by_line * scale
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
