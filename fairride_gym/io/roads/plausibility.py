"""Judging a network by the speeds and detours that it implies. A few odd edges raise no doubt."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csgraph, csr_array

from fairride_gym._util.arrays import Floats
from fairride_gym.data.network import RoadNetwork

USUAL_SPEEDS = (5.0, 90.0)  # km/h
_LONGEST_USUAL_ROUTE = 3.0  # times the straight line
_POSSIBLE_EDGE_SPEEDS = (0.5, 250.0)  # km/h
_SHORT_EDGE = 30.0  # metres; rounding can give a shorter one any speed
_SKETCHED_BELOW = 5.0  # metres between neighbours, as in a drawing of a grid at 0, 1, 2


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
    metres, seconds = network.edge_metres, network.edge_seconds
    if is_sketch(metres, network.geographic):
        if (typical := np.median(seconds)) < 1:
            yield f"the typical edge takes {typical:.2g} s. Check the units of times and lengths."
        return
    speeds, (low, high) = 3.6 * metres / np.maximum(seconds, 1e-9), _POSSIBLE_EDGE_SPEEDS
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
