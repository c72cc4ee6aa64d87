"""REASSIGN, and all that it needs of a batch, in compiled code. Nothing here checks its input."""

from typing import NamedTuple

from fairride_gym._util.arrays import Floats
from fairride_gym._util.jit import inner_kernel, kernel
from fairride_gym.matching.bottleneck import optimal_fairness, too_few_requests
from fairride_gym.matching.graph import IDLE, Edges, Matching, holders, lowest_utility, transpose
from fairride_gym.matching.hungarian import Optimum, Side, lift_to


class Solution(NamedTuple):
    """What REASSIGN needs for any threshold."""

    efficient: Matching  # Meff
    fair: Matching  # Mfair
    efficient_fairness: float  # F(Meff)
    optimal_fairness: float  # Fopt
    fairness_cost: float  # the share of Meff's weight that REASSIGN gives up at λ = 1


@kernel
def reassign(
    threshold: float, history: Floats, n_requests: int, initial: Matching, fair: Matching
) -> Matching:
    """REASSIGN: change the `initial` matching until every vehicle reaches `threshold`.

    A vehicle below it gives up its request, and takes the one that Mfair gives it. The vehicle
    that held that request does the same, and so on, until one takes a free request or stays idle.
    """
    request_of = initial.request_of.copy()
    gain = initial.gain.copy()
    holder = holders(request_of, n_requests)
    for first in range(len(history)):
        if history[first] + gain[first] >= threshold:
            continue
        if request_of[first] != IDLE:
            holder[request_of[first]] = IDLE
        vehicle = first
        while vehicle != IDLE:
            request = fair.request_of[vehicle]
            request_of[vehicle] = request
            gain[vehicle] = fair.gain[vehicle]
            if request == IDLE:
                break
            displaced = holder[request]
            holder[request] = vehicle
            vehicle = displaced
    return Matching(request_of, gain)


@kernel
def solve(history: Floats, by_request: Edges, optimum: Optimum, ceiling: float) -> Solution:
    """Fopt and Mfair, from Meff, which is the `optimum`.

    First find the highest level that all vehicles can reach, and then the heaviest matching that
    lifts them to it. With a `ceiling` below Fopt, Mfair reaches only that.
    """
    n_requests = len(by_request.offsets) - 1
    vehicles = optimum.vehicles
    efficient = Matching(vehicles.partner, vehicles.utility)
    lowest = lowest_utility(history, efficient.gain)
    # Meff is often as fair as can be in an episode's first batches, which are its largest.
    if len(history) == 0 or too_few_requests(lowest, history, n_requests):
        return Solution(efficient, efficient, lowest, lowest, 0.0)

    by_vehicle = transpose(by_request, len(history))
    best = optimal_fairness(history, by_vehicle, n_requests, efficient.request_of, efficient.gain)
    lifted = lift_to(min(best, ceiling), history, by_vehicle, by_request, optimum)
    fair = Matching(lifted.partner, lifted.utility)
    fairest = reassign(best, history, n_requests, efficient, fair)
    is_weighted = by_request.weight is not by_request.utility
    cost = _share_lost(vehicles, lifted, fairest, is_weighted)
    return Solution(efficient, fair, lowest, best, cost)


@inner_kernel
def _share_lost(efficient: Side, fair: Side, fairest: Matching, is_weighted: bool) -> float:
    """The share of Meff's weight that `fairest` gives up.

    Without weights both ways give the same, but for the rounding that released observations keep.
    """
    total = 0.0
    kept = 0.0
    lost = 0.0
    for vehicle, request in enumerate(fairest.request_of):
        total += efficient.weight[vehicle]
        kept += fairest.gain[vehicle]
        if request != efficient.partner[vehicle]:  # then it is as in Mfair
            lost = lost + efficient.weight[vehicle] - fair.weight[vehicle]
    if not is_weighted:
        return max(1 - kept / total, 0.0) if total else 0.0
    if total > 0:
        return min(max(lost / total, 0.0), 1.0)
    return 1.0 if lost > 0 else 0.0
