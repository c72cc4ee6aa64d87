"""REASSIGN, and all that it needs of a batch, in compiled code. Nothing here checks its input."""

import numpy as np

from fairride_gym._util.arrays import Floats, Indices, Offsets
from fairride_gym._util.jit import inlined_kernel, inner_kernel, kernel
from fairride_gym.matching.bottleneck import optimal_fairness, too_few_requests
from fairride_gym.matching.graph import IDLE, Edges, lowest_utility, transpose, utilities_of
from fairride_gym.matching.hungarian import lift_to, lift_weighted, most_efficient

# The rows of `no_matchings`. For each of Python's own numbers, Numba would compile `_store` anew.
EFFICIENT, FAIR, FAIREST = np.intp(0), np.intp(1), np.intp(2)


@kernel
def reassign(
    threshold: float,
    history: Floats,
    n_requests: int,
    old_request: Indices,
    old_utility: Floats,
    fair_request: Indices,
    fair_utility: Floats,
) -> tuple[Indices, Floats]:
    """REASSIGN: move each vehicle below `threshold`, and whom it displaces, to Mfair."""
    request_of, utility = old_request.copy(), old_utility.copy()
    holder = np.full(n_requests, IDLE, np.int32)
    for vehicle, request in enumerate(request_of):
        if request != IDLE:
            holder[request] = vehicle
    for first in range(len(history)):
        if history[first] + utility[first] >= threshold:
            continue
        if request_of[first] != IDLE:
            holder[request_of[first]] = IDLE
        vehicle = first
        while vehicle != IDLE:
            request = fair_request[vehicle]
            request_of[vehicle], utility[vehicle] = request, fair_utility[vehicle]
            if request == IDLE:
                break
            holder[request], vehicle = vehicle, holder[request]
    return request_of, utility


def no_matchings(n_vehicles: int) -> tuple[Indices, Floats]:
    """Room for each vehicle's request and trip utility in Meff, Mfair and REASSIGN at λ = 1."""
    return np.empty((3, n_vehicles), np.int32), np.empty((3, n_vehicles))


@kernel
def solve(
    history: Floats,
    offsets: Offsets,
    neighbour: Offsets,
    utility: Floats,
    request_of: Indices,
    gain: Floats,
) -> tuple[float, float, float]:
    """All that a step needs, in one call, since each call from Python costs microseconds.

    Fills `request_of` and `gain`, which are `no_matchings`. Returns F(Meff), Fopt, and the share
    of Meff's trip utility that λ = 1 loses.
    """
    by_request, n_requests = Edges(offsets, neighbour, utility), len(offsets) - 1
    vehicles, requests = most_efficient(by_request, len(history))
    _store(EFFICIENT, vehicles.partner, vehicles.utility, request_of, gain)
    lowest = best = lowest_utility(history, vehicles.utility)
    if not too_few_requests(lowest, history, n_requests):  # as in the first batches, the largest
        by_vehicle = transpose(by_request, len(history))
        best = optimal_fairness(history, by_vehicle, n_requests, vehicles.partner, vehicles.utility)
        lift_to(best, history, by_vehicle, by_request, vehicles, requests)
    _store(FAIR, vehicles.partner, vehicles.utility, request_of, gain)
    partner, kept = reassign_stored(best, history, n_requests, request_of, gain)
    _store(FAIREST, partner, kept, request_of, gain)
    total = _sum(gain[EFFICIENT, : len(history)])
    return lowest, best, max(1 - _sum(kept) / total, 0.0) if total else 0.0


@kernel
def solve_weighted(
    history: Floats,
    offsets: Offsets,
    neighbour: Offsets,
    utility: Floats,
    weight: Floats,
    request_of: Indices,
    gain: Floats,
) -> tuple[tuple[float, float, float], tuple[Floats, Floats]]:
    """`solve`, where efficiency is the sum of `weight` and fairness is still in `utility`.

    Also returns the vehicles' and the requests' dual prices in the weightiest matching.
    """
    paid, weighted = Edges(offsets, neighbour, utility), Edges(offsets, neighbour, weight)
    by_vehicle, n_requests = transpose(paid, len(history)), len(offsets) - 1
    vehicles, requests = most_efficient(weighted, len(history))
    prices, total = (vehicles.price.copy(), requests.price.copy()), _sum(vehicles.utility)
    best_weight, pay = vehicles.utility.copy(), utilities_of(vehicles.partner, by_vehicle)
    _store(EFFICIENT, vehicles.partner, pay, request_of, gain)
    best = optimal_fairness(history, by_vehicle, n_requests, vehicles.partner, pay)
    lift_weighted(best, history, pay, paid, weight, vehicles, requests)
    _store(FAIR, vehicles.partner, utilities_of(vehicles.partner, by_vehicle), request_of, gain)
    partner, kept = reassign_stored(best, history, n_requests, request_of, gain)
    _store(FAIREST, partner, kept, request_of, gain)
    lost = 0.0
    for vehicle in range(len(history)):
        if partner[vehicle] != request_of[EFFICIENT, vehicle]:  # then it is as in Mfair
            lost += best_weight[vehicle]
            lost -= vehicles.utility[vehicle] if partner[vehicle] != IDLE else 0.0
    cost = min(max(lost / total, 0.0), 1.0) if total > 0 else 1.0 * (lost > 0)
    return (lowest_utility(history, pay), best, cost), prices


@inlined_kernel
def reassign_stored(
    threshold: float, history: Floats, n_requests: int, request_of: Indices, gain: Floats
) -> tuple[Indices, Floats]:
    """`reassign`, from the Meff to the Mfair that `solve` stored."""
    size = len(history)
    old, old_gain = request_of[EFFICIENT, :size], gain[EFFICIENT, :size]
    fair, fair_gain = request_of[FAIR, :size], gain[FAIR, :size]
    return reassign(threshold, history, n_requests, old, old_gain, fair, fair_gain)


@inner_kernel
def _sum(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value
    return total


@inner_kernel
def _store(
    row: np.intp, partner: Indices, utility: Floats, request_of: Indices, gain: Floats
) -> None:
    for vehicle in range(len(partner)):
        request_of[row, vehicle], gain[row, vehicle] = partner[vehicle], utility[vehicle]
