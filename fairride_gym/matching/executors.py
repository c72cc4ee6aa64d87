"""Executors: the rules that turn λ into a matching for one batch. REASSIGN is in `kernels.py`.

Each returns every vehicle's request. `forecast` is what each is expected to earn later if it gets
no request now. It is None in the paper's dispatch, where an edge weighs just what it pays.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fairride_gym._util.arrays import Floats, Indices, Offsets
from fairride_gym._util.jit import kernel
from fairride_gym._util.numerics import to_leading_bits
from fairride_gym.matching.graph import Edges, edges_of
from fairride_gym.matching.hungarian import most_efficient
from fairride_gym.matching.instance import Assignment
from fairride_gym.matching.kernels import solve

Executor = Callable[..., Assignment | ArrayLike]  # (instance, λ), and `view` if it asks for it

THRESHOLD_EXECUTORS = ("reassign", "optimal")  # which promise every vehicle λ · Fopt
EXECUTORS = (*THRESHOLD_EXECUTORS, "proportional", "welfare", "softmin")

_TIE_BREAK = 2.0**-30  # the most that a weight is raised, as a share: too little to cost a tick
_WELFARE_SCALE = 400.0  # seconds, at λ = 1; more aversion than this harms the poor too


def optimal(history: Floats, edges: Edges, is_weighted: bool, threshold: float) -> Indices:
    """The most efficient matching that meets `threshold`, with ties going to the poorer driver."""
    offsets, vehicles, utility, weight = edges
    levels, rank = np.unique(history, return_inverse=True)
    poverty = 1 - rank / max(len(levels), 1)  # 1 for the poorest, and near 0 for the richest
    weight = weight + _TIE_BREAK * (abs(weight) + 1) * poverty.take(vehicles)
    if not is_weighted:  # this changes only ties, which released episodes keep
        weight[history.take(vehicles) + utility < threshold] = -np.inf
    edges = Edges(offsets, vehicles, utility, weight)
    optimum = most_efficient(edges, len(history))
    return solve(history, edges, optimum, threshold).fair.request_of


def proportionally(
    history: Floats, edges: Edges, forecast: Floats | None, lam: float, second_worth: float
) -> Indices:
    """The largest sum of (1 + u)^(1 − λ) / (1 − λ), which at λ = 1 becomes the sum of log(1 + u).

    The added second keeps the logarithm finite for a driver who has earned nothing yet.
    """
    if lam == 0:
        return most_efficient(edges, len(history)).vehicles.partner
    standing = history if forecast is None else history + forecast
    offsets, vehicles, gain, _ = _gainful(edges, standing)
    before = second_worth + standing
    log_growth = np.log1p(gain / before.take(vehicles))
    if lam < 1:
        need = before ** (1 - lam)
        growth = np.expm1((1 - lam) * log_growth)
        divisor = 1 - lam
    else:
        need = np.ones(len(before))
        growth = log_growth
        divisor = 1.0
    return _by_need(offsets, vehicles, need, growth, divisor, forecast is not None)


def by_welfare(
    history: Floats, edges: Edges, forecast: Floats | None, lam: float, second_worth: float
) -> Indices:
    """The largest sum of −exp(−u / s), with s = 400 s / λ².

    An edge adds exp(−h / s) · (1 − exp(−w / s)) to that sum. So a driver's gain counts for less
    the richer the driver is, and the first factor is the driver's *need*.
    """
    aversion = lam**2 / (_WELFARE_SCALE * second_worth)
    if aversion < 1e-15 or len(edges.weight) == 0:
        return most_efficient(edges, len(history)).vehicles.partner
    standing = history if forecast is None else history + forecast
    offsets, vehicles, gain, lead = _gainful(edges, standing)
    # The exponent is kept where the rich still weigh more than nothing.
    need = np.exp(np.maximum(-aversion * lead, -600.0))
    growth = np.expm1(-aversion * gain)
    return _by_need(offsets, vehicles, need, growth, -aversion, forecast is not None)


@kernel
def _gainful(edges: Edges, standing: Floats) -> tuple[Offsets, Offsets, Floats, Floats]:
    """The offsets, vehicles and weights of the edges that gain something, as no other is taken.

    Last comes each vehicle's lead over the poorest that has any edge.
    """
    offsets = np.zeros(len(edges.offsets), np.uint32)
    vehicles = np.empty(len(edges.weight), np.uint32)
    gain = np.empty(len(edges.weight))
    has_edge = np.zeros(len(standing), np.bool_)
    n_kept = np.uint64(0)
    for request in range(len(offsets) - 1):
        for edge in edges_of(request, edges.offsets):
            vehicle = edges.neighbour[edge]
            weight = edges.weight[edge]
            has_edge[vehicle] = True
            vehicles[n_kept] = vehicle  # and overwritten if it gains nothing, which spares a branch
            gain[n_kept] = weight
            n_kept += np.uint64(weight > 0)
        offsets[request + 1] = n_kept

    poorest = np.inf
    for vehicle in range(len(standing)):
        poorest = min(poorest, standing[vehicle] if has_edge[vehicle] else np.inf)
    lead = np.empty(len(standing))
    for vehicle in range(len(standing)):
        lead[vehicle] = max(standing[vehicle] - poorest, 0.0)
    return offsets, vehicles[:n_kept], gain[:n_kept], lead


@kernel
def _by_need(
    offsets: Offsets, vehicles: Offsets, need: Floats, growth: Floats, divisor: float, rounded: bool
) -> Indices:
    """The heaviest matching, where an edge weighs its vehicle's need · its growth / divisor.

    Weights that are `rounded` are the same on every processor. Released episodes without a forecast
    have them unrounded.
    """
    weight = growth  # overwritten in place
    for edge in range(len(growth)):
        weight[edge] = need[vehicles[edge]] * growth[edge] / divisor
    if rounded:
        weight = to_leading_bits(weight)
    return most_efficient(Edges(offsets, vehicles, weight, weight), len(need)).vehicles.partner
