"""Judging a network by the speeds and detours that it implies. Each judgement is of a median."""

import math

import numpy as np
from scipy.sparse import csgraph, csr_array

from fairride_gym.arrays import Floats
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.readers.roads.units import UNITS

USUAL_SPEEDS = (5.0, 90.0)  # km/h
USUAL_DETOURS = (0.5, 2.0)  # of an edge's length over the straight line
_EXACT_DETOURS = (0.9, 1.25)  # near enough to tell the unit by
_LONGEST_USUAL_ROUTE = 3.0  # times the straight line
_SKETCHED_BELOW = 5.0  # metres between neighbours, as in a drawing of a grid at 0, 1, 2


def median_ratio(numerators: Floats, denominators: Floats) -> float:
    """Over the pairs in which both are known and above 0. NaN if there are none."""
    known = (numerators > 0) & (denominators > 0) & np.isfinite(numerators + denominators)
    return float(np.median(numerators[known] / denominators[known])) if known.any() else math.nan


def is_sketch(straight_metres: Floats, geographic: bool) -> bool:
    """Whether the coordinates only lay the nodes out, and measure nothing."""
    return not geographic and bool(np.median(straight_metres) < _SKETCHED_BELOW)


def length_unit_that_fits(numbers: Floats, straight_metres: Floats) -> str | None:
    ratio, (low, high) = median_ratio(numbers, straight_metres), _EXACT_DETOURS
    return next((name for name, u in UNITS["length"].items() if low < ratio * u.size < high), None)


def typical_speed(network: RoadNetwork) -> float | None:
    """In km/h along the straight line, unless the coordinates cannot tell."""
    metres = network.edge_metres
    speed = 3.6 * median_ratio(metres, network.edge_seconds)
    return (
        None
        if math.isnan(speed) or is_sketch(metres, network.geographic)
        else float(f"{speed:.3g}")
    )


def judge_speed(km_an_hour: float) -> str | None:
    if km_an_hour < USUAL_SPEEDS[0] or km_an_hour > USUAL_SPEEDS[1]:
        shown = f"{km_an_hour:,.0f}" if km_an_hour >= 10 else f"{km_an_hour:.2g}"
        return f"the typical edge is driven at {shown} km/h"
    return None


def judge_speed_unit(numbers: Floats) -> str | None:
    """A doubt about speeds that are taken for km/h only because no unit is stated."""
    numbers = numbers[numbers > 0]
    if len(numbers) and np.median(numbers) < 17:
        return "m/s"
    if len(numbers) and np.isin(numbers, (25, 35, 45, 55, 65)).mean() > 0.5:
        return "mph"
    return None


def judge_routes(network: RoadNetwork) -> str | None:
    """A doubt about a network on which routes lead far around."""
    metres, n_nodes = network.edge_metres, network.n_nodes
    if is_sketch(metres, network.geographic):
        return None
    origins = np.unique(np.linspace(0, n_nodes - 1, 8).astype(int))
    graph = csr_array((metres, (network.sources, network.targets)), shape=(n_nodes, n_nodes))
    straight = np.linalg.norm(network.positions - network.positions[origins, None], axis=2)
    detour = median_ratio(csgraph.dijkstra(graph, indices=origins), straight)
    if detour > _LONGEST_USUAL_ROUTE:
        return (
            f"the typical route is {detour:.1f} times as long as the straight line. Check that no "
            "streets are missing, that two-way streets run both ways, and the nodes' coordinates."
        )
    return None
