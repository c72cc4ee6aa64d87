"""Fopt: the highest level that a matching can lift every vehicle to.

The search starts from a level that is too high. It lifts the vehicles below that level one by one,
and whenever one cannot be lifted so far, the level sinks to what that vehicle can reach.
"""

from typing import NamedTuple

import numpy as np

from fairride_gym._util.arrays import Floats, Indices, Positions
from fairride_gym._util.jit import inlined_kernel, inner_kernel
from fairride_gym._util.numerics import lowest_first
from fairride_gym.matching.graph import IDLE, Edges, below, edges_of, holders, lowest_utility

_MOST_BISECTIONS = 10


class _Trial(NamedTuple):
    """The matching that the search changes in place."""

    request_of: Indices  # (vehicles,) or IDLE
    gain: Floats  # (vehicles,) the utility of that edge, or 0
    holder: Indices  # (requests,) the vehicle that has each, or IDLE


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
    trial = _Trial(request_of.copy(), gain.copy(), holders(request_of, n_requests))
    low = lowest_utility(history, gain)  # Fopt is always between these two
    high = _ceiling(history, by_vehicle, gain)
    guess = high
    most_edges = 1.0 * len(by_vehicle.utility)
    for _ in range(_MOST_BISECTIONS):
        level, finished = _sink(guess, history, by_vehicle, trial, most_edges)
        if not finished:
            high = level
        elif level < guess or level == high:
            return level
        else:
            low = guess
        guess = (low + high) / 2
    level, _ = _sink(high, history, by_vehicle, trial, np.inf)
    return level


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
    level: float, history: Floats, by_vehicle: Edges, trial: _Trial, most_edges: float
) -> tuple[float, bool]:
    """The lesser of `level` and Fopt, and True.

    Each vehicle below the level, the *root*, is lifted along a path: it takes a request, whose
    holder takes another, and so on. The path ends at a free request, or by leaving a vehicle idle.
    Its *width* is the least that it leaves any of its vehicles with. Dijkstra's search finds the
    widest path, and the level sinks to that width.

    After looking at `most_edges` it may give up, with a level that is at least Fopt, and False.
    """
    request_of, gain, holder = trial
    n_requests = len(holder)
    width = np.full(n_requests, -np.inf)  # of the widest path found to each request
    came_from = np.empty(n_requests, np.int32)  # the vehicle that takes it on that path
    came_by = np.empty(n_requests)  # and that edge's utility
    seen = np.empty(n_requests, np.uint32)  # seen[:n_settled] are final; the rest are the frontier

    for root in _release(level, history, trial):
        if history[root] >= level:
            break
        n_seen = 0
        n_settled = 0
        widest = -np.inf  # of the whole paths found
        end = IDLE  # the last request that is taken on that path
        dropped = IDLE  # the vehicle that it leaves idle, if any
        vehicle = root
        reached = level  # the width of the path up to `vehicle`
        while True:
            # The vehicle may stay idle, or take any of its requests.
            if min(reached, history[vehicle]) > widest:
                widest = min(reached, history[vehicle])
                end = request_of[vehicle]
                dropped = vehicle
            most_edges -= by_vehicle.offsets[vehicle + 1] - by_vehicle.offsets[vehicle]
            for edge in edges_of(vehicle, by_vehicle.offsets):
                request = by_vehicle.neighbour[edge]
                utility = by_vehicle.utility[edge]
                through = min(reached, history[vehicle] + utility)
                if through <= max(widest, width[request]):
                    continue
                came_from[request] = vehicle
                came_by[request] = utility
                if holder[request] == IDLE or history[holder[request]] >= through:
                    widest = through
                    end = request
                    dropped = holder[request]
                    if widest == reached:
                        break
                else:
                    if width[request] == -np.inf:
                        seen[n_seen] = request
                        n_seen += 1
                    width[request] = through

            # Go on from the frontier's widest request, if that may still lead to a wider path.
            best_place = -1
            most_possible = reached
            reached = widest
            for place in range(n_settled, n_seen):
                if reached == most_possible:
                    break
                if width[seen[place]] > reached:
                    best_place = place
                    reached = width[seen[place]]
            if best_place < 0:
                break
            settled = seen[best_place]
            seen[best_place] = seen[n_settled]
            seen[n_settled] = settled
            n_settled += 1
            vehicle = holder[settled]

        if widest < level and most_edges < 0:
            return widest, False
        level = widest
        for place in range(n_seen):
            width[seen[place]] = -np.inf

        # Hand each request on the path to its new vehicle, from the end back to the root.
        if dropped != IDLE:
            request_of[dropped] = IDLE
            gain[dropped] = 0.0
        while end != IDLE:
            vehicle = came_from[end]
            given_up = request_of[vehicle]
            holder[end] = vehicle
            request_of[vehicle] = end
            gain[vehicle] = came_by[end]
            end = given_up
    return level, True


@inner_kernel
def _release(level: float, history: Floats, trial: _Trial) -> Positions:
    """Leave idle the vehicles below `level`, and return them, the poorest first."""
    request_of, gain, holder = trial
    poor = below(level, history, gain)
    earned = np.empty(len(poor))
    least = level
    for place, vehicle in enumerate(poor):
        if request_of[vehicle] != IDLE:
            holder[request_of[vehicle]] = IDLE
        request_of[vehicle] = IDLE
        gain[vehicle] = 0.0
        earned[place] = history[vehicle]
        least = min(least, history[vehicle])
    _, order = lowest_first(earned, len(poor), least, level)
    ranked = np.empty(len(poor), np.intp)
    for place in range(len(poor)):
        ranked[place] = poor[order[place]]
    return ranked
