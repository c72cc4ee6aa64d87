"""The efficient, fair and in-between assignments of one batch. All are exact."""

import math
import sys
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fairride_gym._util.arrays import Floats
from fairride_gym.errors import InputError
from fairride_gym.matching import bottleneck, graph, hungarian, kernels
from fairride_gym.matching.instance import Assignment, Instance, as_numbers


class Weights(NamedTuple):
    """What the edges are worth to the dispatcher, where that is not what they pay the drivers."""

    of_edges: Floats  # (edges,) in the order of `Instance.edges()`; may be negative
    of_waiting: Floats  # (vehicles,) what each is expected to earn later if it gets no request now


class Solved:
    """An instance with Meff, Fopt and Mfair worked out once, from which any threshold is cheap.

    With `weights`, they take the trip utilities' place as the measure of efficiency.

    Attributes:
        fairness_cost: the share of Meff's trip utility, or weight, that REASSIGN gives up at λ = 1.
        prices: with `weights`, the vehicles' and the requests' dual prices in Meff.
    """

    def __init__(self, instance: Instance, weights: Weights | None = None) -> None:
        self.instance, self.weights = instance, weights
        batch = (instance.history, *instance._by_request)
        self._request_of, self._trip_utilities = out = kernels.no_matchings(instance.n_vehicles)
        if weights is None:
            found = kernels.solve(*batch, *out)
        else:
            found, self.prices = kernels.solve_weighted(*batch, weights.of_edges, *out)
        self.efficient_fairness, self.optimal_fairness, self.fairness_cost = found

    @property
    def efficient(self) -> Assignment:
        return self._stored(kernels.EFFICIENT)

    @property
    def fair(self) -> Assignment:
        return self._stored(kernels.FAIR)

    def reassign(self, threshold: float, initial: Assignment | None = None) -> Assignment:
        """REASSIGN from a valid `initial`, or else from Meff, for a `threshold` of at most Fopt."""
        if initial is None and threshold <= self.efficient_fairness:
            return self.efficient
        if initial is None and threshold == self.optimal_fairness:
            return self._stored(kernels.FAIREST)
        history, initial, fair = self.instance.history, initial or self.efficient, self.fair
        request_of, trip_utilities = kernels.reassign(
            threshold,
            history,
            self.instance.n_requests,
            initial.request_of,
            initial.trip_utilities,
            fair.request_of,
            fair.trip_utilities,
        )
        return Assignment(request_of, trip_utilities, history)

    def _stored(self, row: np.intp) -> Assignment:
        return Assignment(self._request_of[row], self._trip_utilities[row], self.instance.history)


def efficient_assignment(instance: Instance) -> Assignment:
    """Meff: an assignment with the largest sum of utilities."""
    vehicles, _ = hungarian.most_efficient(instance._by_request, instance.n_vehicles)
    return Assignment(vehicles.partner, vehicles.utility, instance.history)


def optimal_fairness(instance: Instance) -> float:
    """Fopt: the highest utility that all vehicles can reach at once, or 0 if there are none."""
    all_idle = np.full(instance.n_vehicles, graph.IDLE, np.int32), np.zeros(instance.n_vehicles)
    batch = instance.history, instance._by_vehicle, instance.n_requests
    return bottleneck.optimal_fairness(*batch, *all_idle)


def fair_assignment(instance: Instance) -> Assignment:
    """Mfair: the most efficient of the assignments that reach Fopt."""
    return Solved(instance).fair


def optimal_assignment(instance: Instance, threshold: float) -> Assignment:
    """The most efficient assignment in which every vehicle reaches `threshold`."""
    threshold = _checked_threshold(threshold, optimal_fairness(instance))
    by_vehicle, by_request = instance._by_vehicle, instance._by_request
    vehicles, requests = hungarian.most_efficient(by_request, instance.n_vehicles)
    hungarian.lift_to(threshold, instance.history, by_vehicle, by_request, vehicles, requests)
    return Assignment(vehicles.partner, vehicles.utility, instance.history)


def reassign(
    instance: Instance, assignment: Assignment | ArrayLike, threshold: float
) -> Assignment:
    """REASSIGN: change `assignment` until every vehicle reaches `threshold`.

    A vehicle below it takes the request that Mfair gives it. Whoever loses that request does the
    same, and so on. `assignment` may also be each vehicle's request, with -1 for idle.
    """
    initial, solved = instance.assignment(assignment), Solved(instance)
    return solved.reassign(_checked_threshold(threshold, solved.optimal_fairness), initial)


def efficiency_bound(
    instance: Instance, threshold: float, assignment: Assignment | ArrayLike | None = None
) -> float:
    """The efficiency that `reassign` is sure to keep: 2Fopt / (2Fopt + f) · (E − nΔ).

    This is Lemma 3.2, and from the default start, Meff, it is Theorem 3.1.
    """
    initial = (
        efficient_assignment(instance) if assignment is None else instance.assignment(assignment)
    )
    best = optimal_fairness(instance)
    threshold = _checked_threshold(threshold, best)
    share = 2 * best / (2 * best + threshold) if threshold > 0 else 1.0
    return share * (initial.efficiency - instance.n_vehicles * instance.delta)


class WeightedAssignment(NamedTuple):
    """An assignment with its dual prices: at the two ends of any edge, they cover its weight."""

    assignment: Assignment
    vehicle_prices: Floats  # (vehicles,) 0 or more, and 0 for an idle one
    request_prices: Floats  # (requests,) 0 or more, and 0 for an unserved one


def weighted_assignment(instance: Instance, weights: ArrayLike) -> WeightedAssignment:
    """The maximum-weight matching, with one weight for each of `instance.edges()`.

    Weights may be negative, and an edge that gains nothing is not taken. The drivers are still paid
    their trip utilities. The prices add up to the matching's weight.
    """
    weights = as_numbers(weights, "weights")
    if len(weights) != instance.n_edges or not np.isfinite(weights).all():
        raise InputError(
            f"weights has {np.isfinite(weights).sum()} finite numbers among {len(weights)}. "
            f"Give one for each of the {instance.n_edges} edges of instance.edges()."
        )
    weighted = instance._by_request._replace(utility=weights)
    vehicles, requests = hungarian.most_efficient(weighted, instance.n_vehicles)
    return WeightedAssignment(_revalued(instance, vehicles), vehicles.price, requests.price)


def with_weights(instance: Instance, weights: Floats) -> Assignment:
    """The assignment with the largest sum of `weights`, in the order of `instance.edges()`."""
    weighted = instance._by_request._replace(utility=weights)
    vehicles, _ = hungarian.most_efficient(weighted, instance.n_vehicles)
    return _revalued(instance, vehicles)


def optimal_with_weights(instance: Instance, weights: Floats, threshold: float) -> Assignment:
    """`with_weights`, among the assignments that reach `threshold`, which must not exceed Fopt."""
    offsets, vehicle, utility = instance._by_request
    allowed = instance.history[vehicle] + utility >= threshold
    kept_before = np.concatenate(([0], np.cumsum(allowed))).astype(np.uint32)
    by_request = graph.Edges(kept_before[offsets], vehicle[allowed], weights[allowed])
    # The weights are no utilities, so the threshold is restated: any edge lifts a vehicle from
    # 0 to the least positive number, and those who may stay idle start there.
    least = sys.float_info.min
    standing = np.where(instance.history < threshold, 0.0, least)
    np.maximum(by_request.utility, least, out=by_request.utility)
    by_vehicle = graph.transpose(by_request, instance.n_vehicles)
    vehicles, requests = hungarian.most_efficient(by_request, instance.n_vehicles)
    hungarian.lift_to(least, standing, by_vehicle, by_request, vehicles, requests)
    return _revalued(instance, vehicles)


def optimal_with_any_weights(instance: Instance, weights: Floats, threshold: float) -> Assignment:
    """`optimal_with_weights`, where a poor vehicle may have to take an edge of negative weight."""
    paid = instance._by_request
    vehicles, requests = hungarian.most_efficient(
        paid._replace(utility=weights), instance.n_vehicles
    )
    gain = _revalued(instance, vehicles).trip_utilities
    hungarian.lift_weighted(threshold, instance.history, gain, paid, weights, vehicles, requests)
    return _revalued(instance, vehicles)


def _revalued(instance: Instance, vehicles: hungarian.Side) -> Assignment:
    utility = graph.utilities_of(vehicles.partner, instance._by_vehicle)
    return Assignment(vehicles.partner, utility, instance.history)


def _checked_threshold(threshold: float, best: float) -> float:
    if math.isnan(threshold):
        raise InputError(f"The threshold is NaN. Give a number up to Fopt = {best}.")
    if threshold > best:
        raise InputError(
            f"No assignment reaches the threshold {threshold}: it is above Fopt = {best}. "
            "Use λ · Fopt with λ from 0 to 1."
        )
    return float(threshold)
