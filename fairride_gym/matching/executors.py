"""Executors: the rules that turn λ into a matching for one batch. REASSIGN is in `kernels.py`.

`forecast` is what each vehicle is expected to earn later if it gets no request now. It is None in
the paper's dispatch, where an edge weighs just what it pays.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fairride_gym._util.arrays import Floats
from fairride_gym._util.jit import kernel
from fairride_gym._util.numerics import to_leading_bits
from fairride_gym.matching.graph import Edges, Matching, edges_of
from fairride_gym.matching.hungarian import most_efficient
from fairride_gym.matching.instance import Assignment
from fairride_gym.matching.kernels import solve

Executor = Callable[..., Assignment | ArrayLike]  # (instance, λ), and `view` if it asks for it

THRESHOLD_EXECUTORS = ("reassign", "optimal")  # which promise every vehicle λ · Fopt
EXECUTORS = (*THRESHOLD_EXECUTORS, "proportional", "welfare")

_TIE_BREAK = 2.0**-30  # the most that a weight is raised, as a share: too little to cost a tick
_WELFARE_SCALE = 400.0  # seconds, at λ = 1; more aversion than this harms the poor too


def optimal(history: Floats, edges: Edges, is_weighted: bool, threshold: float) -> Matching:
    """The most efficient matching that meets `threshold`, with ties going to the poorer driver."""
    offsets, vehicles, utility, weight = edges
    levels, rank = np.unique(history, return_inverse=True)
    poverty = 1 - rank / max(len(levels), 1)
    weight = weight + _TIE_BREAK * (abs(weight) + 1) * poverty.take(vehicles)
    if not is_weighted:  # this changes only ties, which released episodes keep
        weight[history.take(vehicles) + utility < threshold] = -np.inf
    edges = Edges(offsets, vehicles, utility, weight)
    return solve(history, edges, most_efficient(edges, len(history)), threshold).fair


def proportionally(
    history: Floats, edges: Edges, forecast: Floats | None, lam: float, second_worth: float
) -> Matching:
    """The largest sum of (1 + u)^(1 − λ) / (1 − λ), which at λ = 1 becomes the sum of log(1 + u).

    The added second keeps the logarithm finite for a driver who has earned nothing yet.
    """
    if lam == 0:
        return _heaviest(edges, len(history))
    standing = history if forecast is None else history + forecast
    edges, before = _gainful(edges, standing)[0], second_worth + standing
    weight = np.log1p(edges.weight / before.take(edges.neighbour))
    if lam < 1:
        scale = (before ** (1 - lam)).take(edges.neighbour)
        weight = scale * np.expm1((1 - lam) * weight) / (1 - lam)
    return _by_need(edges, weight, standing, forecast)


def by_welfare(
    history: Floats, edges: Edges, forecast: Floats | None, lam: float, second_worth: float
) -> Matching:
    """The largest sum of −exp(−u / s), with s = 400 s / λ²."""
    aversion = lam**2 / (_WELFARE_SCALE * second_worth)
    if aversion < 1e-15 or len(edges.weight) == 0:
        return _heaviest(edges, len(history))
    standing = history if forecast is None else history + forecast
    edges, poorest = _gainful(edges, standing)
    # The exponent is kept where the rich still weigh more than nothing.
    need = np.exp(-np.minimum(aversion * np.maximum(standing - poorest, 0.0), 600.0))
    weight = need.take(edges.neighbour) * np.expm1(-aversion * edges.weight) / -aversion
    return _by_need(edges, weight, standing, forecast)


def _by_need(edges: Edges, weight: Floats, standing: Floats, forecast: Floats | None) -> Matching:
    if forecast is not None:  # without one, the episodes of 1.0.0 must stay as they are
        weight = to_leading_bits(weight)
    return _heaviest(edges._replace(weight=weight), len(standing))


def _heaviest(edges: Edges, n_vehicles: int) -> Matching:
    vehicles = most_efficient(edges, n_vehicles).vehicles
    return Matching(vehicles.partner, vehicles.utility)


@kernel
def _gainful(edges: Edges, standing: Floats) -> tuple[Edges, float]:
    """The edges of positive weight, as no other is taken, and the least standing at any edge."""
    size, has_edge = len(edges.weight), np.zeros(len(standing), np.bool_)
    offsets, neighbour = np.zeros(len(edges.offsets), np.uint32), np.empty(size, np.uint32)
    utility, weight, kept = np.empty(size), np.empty(size), np.uint64(0)
    for request in range(len(offsets) - 1):
        for edge in edges_of(request, edges.offsets):
            neighbour[kept], has_edge[edges.neighbour[edge]] = edges.neighbour[edge], True
            utility[kept], weight[kept] = edges.utility[edge], edges.weight[edge]
            kept += np.uint64(edges.weight[edge] > 0)
        offsets[request + 1] = kept
    poorest = np.inf
    for vehicle in range(len(standing)):
        poorest = min(poorest, standing[vehicle] if has_edge[vehicle] else np.inf)
    return Edges(offsets, neighbour[:kept], utility[:kept], weight[:kept]), poorest
