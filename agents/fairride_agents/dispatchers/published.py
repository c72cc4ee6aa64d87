"""Published methods of dispatch, each as an executor. docs/dispatchers.md cites them.

Here w is an edge's pay, and n the number of drivers at work. h is a driver's standing: the earnings
or, with shifts, the lead over what the fleet earns in as many hours. `view.weights` is w, or with
lookahead the edge's weight, so each method works with and without it.
"""

import numpy as np
from numpy.typing import NDArray

from fairride_gym.matching import Assignment, Instance, weighted_assignment
from fairride_gym.simulation import View

_VARIANCE_SCALE = 400.0  # seconds, as in the `welfare` executor
_LARGEST_INCENTIVE = 20.0


def nearest_first(instance: Instance, lam: float, view: View) -> NDArray[np.intp]:
    """Each request in turn gets the nearest vehicle that is left. λ is not used."""
    edges = view.edges
    closeness = np.full((instance.n_requests, instance.n_vehicles), -np.inf)
    closeness[edges.request, edges.row] = np.where(view.weights < 0, -np.inf, -edges.empty_seconds)
    requests, rows = _take_turns(np.arange(instance.n_requests), closeness)
    return _request_of(instance, rows, requests)


def poorest_first(instance: Instance, lam: float, view: View) -> NDArray[np.intp]:
    """The poorest driver takes the best trip that is left, and so on. λ is not used.

    After Sühr, Biega, Zehlike, Gummadi and Chakraborty (KDD 2019).
    """
    worth = np.full((instance.n_vehicles, instance.n_requests), -np.inf)
    worth[view.edges.row, view.edges.request] = np.where(view.weights < 0, -np.inf, view.weights)
    return _request_of(instance, *_take_turns(instance.history.argsort(kind="stable"), worth))


def variance_penalty(instance: Instance, lam: float, view: View) -> Assignment:
    """The largest sum of w − weight · (what the trip alone adds to the variance of h).

    After Raman, Shah and Dickerson (IJCAI 2021). The weight is n · λ² / 400 s, so that one λ
    means the same for any fleet.
    """
    rows, _, pay = instance.edges()
    n = max(int(view.vehicles.online.sum()), 1)
    lead = _leads(view.standing, view)[rows]
    added_variance = 2 * pay * lead / n + pay**2 * (n - 1) / n**2
    weight = n * lam**2 / (_VARIANCE_SCALE * instance.second_worth)
    return weighted_assignment(instance, view.weights - weight * added_variance).assignment


def simple_incentives(instance: Instance, lam: float, view: View) -> Assignment:
    """The largest sum of w + δ · (mean z − z) · w, where z is h over the highest earnings.

    After Kumar, Vorobeychik and Yeoh (ICAPS 2023). δ is 20 · λ².
    """
    rows, _, pay = instance.edges()
    highest = view.vehicles.earnings.max()
    scaled = view.standing / highest if highest > 0 else np.zeros_like(view.standing)
    incentive = _LARGEST_INCENTIVE * lam**2 * -_leads(scaled, view)
    return weighted_assignment(instance, view.weights + incentive[rows] * pay).assignment


def _leads(amounts: NDArray[np.float64], view: View) -> NDArray[np.float64]:
    """How far each of the batch's vehicles is above the mean of those at work."""
    at_work = amounts[view.vehicles.online]
    mean = at_work.mean() if len(at_work) else 0.0
    return amounts[view.rows] - mean


def _take_turns(order: NDArray[np.intp], worth: NDArray[np.float64]) -> tuple[list[int], list[int]]:
    """Each row in `order` takes its best column that is left. −inf is never taken."""
    takers: list[int] = []
    taken: list[int] = []
    for taker in order.tolist():
        if len(taken) == worth.shape[1]:
            break
        best = int(worth[taker].argmax())
        if worth[taker, best] > -np.inf:
            takers.append(taker)
            taken.append(best)
            worth[:, best] = -np.inf
    return takers, taken


def _request_of(instance: Instance, rows: list[int], requests: list[int]) -> NDArray[np.intp]:
    request_of = np.full(instance.n_vehicles, -1)
    request_of[rows] = requests
    return request_of
