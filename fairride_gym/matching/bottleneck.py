"""Fopt: the highest level that a matching can lift every vehicle to."""

import numpy as np

from fairride_gym._util.arrays import Floats, Indices, Positions
from fairride_gym._util.jit import inlined_kernel, inner_kernel
from fairride_gym._util.numerics import lowest_first
from fairride_gym.matching.graph import IDLE, Edges, below, edges_of, lowest_utility

_MOST_BISECTIONS = 10

_Search = tuple[Indices, Floats, Indices]  # vehicles' requests and gains; requests' vehicles


@inner_kernel
def too_few_requests(level: float, history: Floats, n_requests: int) -> bool:
    """Whether there are too few to lift every vehicle above `level`, whatever the edges."""
    n_poor = 0
    for vehicle in range(len(history)):
        n_poor += history[vehicle] <= level
    return n_poor > n_requests


@inlined_kernel
def optimal_fairness(
    history: Floats, by_vehicle: Edges, n_requests: int, request_of: Indices, gain: Floats
) -> float:
    """Fopt, of one vehicle or more. The better the matching that it is given, the sooner it ends.

    Where many poor vehicles crowd together, the level sinks in hundreds of costly steps. A search
    that starts near Fopt is spared them, so when one grows long, the start is found by bisection.
    """
    low = lowest_utility(history, gain)
    holder = np.full(n_requests, IDLE, np.int32)
    for vehicle in range(len(history)):
        if request_of[vehicle] != IDLE:
            holder[request_of[vehicle]] = vehicle
    matching = request_of.copy(), gain.copy(), holder
    high = guess = _ceiling(history, by_vehicle, gain)
    for _ in range(_MOST_BISECTIONS):
        level, finished = _sink(guess, history, by_vehicle, matching, 1.0 * len(by_vehicle.utility))
        if finished and (level < guess or level == high):
            return level
        low, high = (guess, high) if finished else (low, level)
        guess = (low + high) / 2
    return _sink(high, history, by_vehicle, matching, np.inf)[0]


@inner_kernel
def _ceiling(history: Floats, by_vehicle: Edges, gain: Floats) -> float:
    """What Fopt would be if every vehicle could have its best request."""
    ceiling = np.inf
    for vehicle in range(len(history)):
        if history[vehicle] + gain[vehicle] < ceiling:
            best = 0.0
            for edge in edges_of(vehicle, by_vehicle.offsets):
                best = by_vehicle.utility[edge] if by_vehicle.utility[edge] > best else best
            ceiling = min(ceiling, history[vehicle] + best)
    return ceiling


@inner_kernel
def _sink(
    level: float, history: Floats, by_vehicle: Edges, matching: _Search, most_edges: float
) -> tuple[float, bool]:
    """The lesser of `level` and Fopt. Each vehicle below it is lifted along a widest path.

    A path ends at a free request, or by leaving a vehicle idle. It is as wide as the least that it
    leaves any of its vehicles with, and the level sinks to that.
    After looking at `most_edges` it may give up, with False and a level that is at least Fopt.
    """
    held, gain, holder = matching
    width = np.full(len(holder), -np.inf)
    came_from, came_by = np.empty(len(holder), np.int32), np.empty(len(holder))
    seen = np.empty(len(holder), np.uint32)  # seen[:n_settled] are final; the rest are the frontier
    for root in _release(level, history, matching):
        if history[root] >= level:
            break
        n_seen = n_settled = 0
        widest, end, dropped = -np.inf, IDLE, IDLE
        vehicle, reached = root, level
        while True:
            if min(reached, history[vehicle]) > widest:
                widest, end, dropped = min(reached, history[vehicle]), held[vehicle], vehicle
            most_edges -= by_vehicle.offsets[vehicle + 1] - by_vehicle.offsets[vehicle]
            for edge in edges_of(vehicle, by_vehicle.offsets):
                request, utility = by_vehicle.neighbour[edge], by_vehicle.utility[edge]
                through = min(reached, history[vehicle] + utility)
                if through <= max(widest, width[request]):
                    continue
                came_from[request], came_by[request] = vehicle, utility
                if holder[request] == IDLE or history[holder[request]] >= through:
                    widest, end, dropped = through, request, holder[request]
                    if widest == reached:
                        break
                else:
                    if width[request] == -np.inf:
                        seen[n_seen] = request
                        n_seen += 1
                    width[request] = through

            best, ceiling, reached = -1, reached, widest
            for place in range(n_settled, n_seen):
                if reached == ceiling:
                    break
                if width[seen[place]] > reached:
                    best, reached = place, width[seen[place]]
            if best < 0:
                break
            seen[best], seen[n_settled] = seen[n_settled], seen[best]
            vehicle = holder[seen[n_settled]]
            n_settled += 1

        if widest < level and most_edges < 0:
            return widest, False
        level = widest
        for place in range(n_seen):
            width[seen[place]] = -np.inf
        if dropped != IDLE:
            held[dropped], gain[dropped] = IDLE, 0.0
        while end != IDLE:
            vehicle = came_from[end]
            holder[end], gain[vehicle] = vehicle, came_by[end]
            held[vehicle], end = end, held[vehicle]
    return level, True


@inner_kernel
def _release(level: float, history: Floats, matching: _Search) -> Positions:
    """Leave idle the vehicles below `level`, and return them, the poorest first."""
    held, gain, holder = matching
    poor = below(level, history, gain)
    earned, least = np.empty(len(poor)), level
    for place, vehicle in enumerate(poor):
        if held[vehicle] != IDLE:
            holder[held[vehicle]] = IDLE
        held[vehicle], gain[vehicle] = IDLE, 0.0
        earned[place], least = history[vehicle], min(least, history[vehicle])
    order, ranked = lowest_first(earned, len(poor), least, level)[1], np.empty(len(poor), np.intp)
    for place in range(len(poor)):
        ranked[place] = poor[order[place]]
    return ranked
