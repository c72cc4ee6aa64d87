"""The efficient, fair and in-between assignments of one batch. All are exact."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fairride_gym._util.arrays import Floats
from fairride_gym.errors import InputError
from fairride_gym.matching import executors, kernels
from fairride_gym.matching.graph import Edges, Matching, utilities_of
from fairride_gym.matching.hungarian import most_efficient
from fairride_gym.matching.instance import Assignment, Instance, as_numbers


def efficient_assignment(instance: Instance) -> Assignment:
    """Meff: an assignment with the largest sum of utilities."""
    vehicles = most_efficient(instance._by_request, instance.n_vehicles).vehicles
    return Assignment(vehicles.partner, vehicles.utility, instance.history)


def optimal_fairness(instance: Instance) -> float:
    """Fopt: the highest utility that all vehicles can reach at once, or 0 if there are none."""
    return _solve(instance).optimal_fairness


def fair_assignment(instance: Instance) -> Assignment:
    """Mfair: the most efficient of the assignments that reach Fopt."""
    return _assignment(instance, _solve(instance).fair)


def optimal_assignment(instance: Instance, threshold: float) -> Assignment:
    """The most efficient assignment in which every vehicle reaches `threshold`."""
    solution = _solve(instance, float(threshold))
    _checked_threshold(threshold, solution.optimal_fairness)
    return _assignment(instance, solution.fair)


def reassign(
    instance: Instance, assignment: Assignment | ArrayLike, threshold: float
) -> Assignment:
    """REASSIGN: change `assignment` until every vehicle reaches `threshold`.

    A vehicle below it takes the request that Mfair gives it. Whoever loses that request does the
    same, and so on. `assignment` may also be each vehicle's request, with -1 for idle.
    """
    given = instance.assignment(assignment)
    solution = _solve(instance)
    threshold = _checked_threshold(threshold, solution.optimal_fairness)
    initial = Matching(given.request_of, given.trip_utilities)
    found = kernels.reassign(
        threshold, instance.history, instance.n_requests, initial, solution.fair
    )
    return _assignment(instance, found)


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


def tight_instance(lam: float, epsilon: float) -> Instance:
    """Two vehicles for which F ≥ λ · Fopt leaves only 2 / (2 + λ − ε) of the best efficiency.

    It is the instance behind Theorem 3.3: no algorithm can promise more than REASSIGN does.
    The poor vehicle could take a small request and leave the large one to the rich vehicle, but
    that falls ε short of the threshold. So it takes the large one, and the small one is lost.
    """
    if not 0 < epsilon < lam <= 1:
        raise InputError(f"The tight instance needs 0 < ε < λ ≤ 1, not ε = {epsilon}, λ = {lam}.")
    return Instance.from_dense([[1.0, lam - epsilon], [1.0, np.nan]], history=[0.0, 1.0])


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
    vehicles, requests = most_efficient(_weighted(instance, weights), instance.n_vehicles)
    assignment = Assignment(vehicles.partner, vehicles.utility, instance.history)
    return WeightedAssignment(assignment, vehicles.price, requests.price)


def welfare_assignment(
    instance: Instance, lam: float, weights: ArrayLike, forecast: ArrayLike
) -> Assignment:
    """The assignment of the `welfare` executor, which weighs a driver's gain by their need.

    Args:
        lam: from 0, for the maximum-weight matching, to 1.
        weights: what each of `instance.edges()` adds to its driver's prospects.
        forecast: what each vehicle is expected to earn later if it gets no request now.
    """
    if not 0 <= lam <= 1:
        raise InputError(f"λ must be from 0 to 1, not {lam}.")
    later = _finite(forecast, "forecast", instance.n_vehicles, "vehicles")
    edges = _weighted(instance, weights)
    found = executors.by_welfare(instance.history, edges, later, lam, instance.second_worth)
    return Assignment(found, utilities_of(found, edges), instance.history)


def _solve(instance: Instance, ceiling: float = math.inf) -> kernels.Solution:
    edges = instance._by_request
    optimum = most_efficient(edges, instance.n_vehicles)
    return kernels.solve(instance.history, edges, optimum, ceiling)


def _assignment(instance: Instance, matching: Matching) -> Assignment:
    return Assignment(matching.request_of, matching.gain, instance.history)


def _weighted(instance: Instance, weights: ArrayLike) -> Edges:
    checked = _finite(weights, "weights", instance.n_edges, "edges of instance.edges()")
    return instance._by_request._replace(weight=checked)


def _finite(values: ArrayLike, name: str, size: int, owners: str) -> Floats:
    numbers = as_numbers(values, name)
    if len(numbers) != size or not np.isfinite(numbers).all():
        raise InputError(
            f"{name} has {np.isfinite(numbers).sum()} finite numbers among {len(numbers)}. "
            f"Give one for each of the {size} {owners}."
        )
    return numbers


def _checked_threshold(threshold: float, best: float) -> float:
    if math.isnan(threshold):
        raise InputError(f"The threshold is NaN. Give a number up to Fopt = {best}.")
    if threshold > best:
        raise InputError(
            f"No assignment reaches the threshold {threshold}: it is above Fopt = {best}. "
            "Use λ · Fopt with λ from 0 to 1."
        )
    return float(threshold)
