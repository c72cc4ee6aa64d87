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
EXECUTORS = (*THRESHOLD_EXECUTORS, "proportional", "welfare")

_TIE_BREAK = 2.0**-30  # the most that a weight is raised, as a share: too little to cost a tick
_WELFARE_SCALE = 400.0  # seconds, at λ = 1; more aversion than this harms the poor too


def optimal(history: Floats, edges: Edges, is_weighted: bool, threshold: float) -> Indices:
    """The most efficient matching that meets `threshold`, with ties going to the poorer driver."""
    offsets, vehicles, utility, weight = edges
    levels, rank = np.unique(history, return_inverse=True)
    poverty = 1 - rank / max(len(levels), 1)
    weight = weight + _TIE_BREAK * (abs(weight) + 1) * poverty.take(vehicles)
    if not is_weighted:  # this changes only ties, which released episodes keep
        weight[history.take(vehicles) + utility < threshold] = -np.inf
    edges = Edges(offsets, vehicles, utility, weight)
    return solve(history, edges, most_efficient(edges, len(history)), threshold).fair.request_of


def proportionally(
    history: Floats, edges: Edges, forecast: Floats | None, lam: float, second_worth: float
) -> Indices:
    """The largest sum of (1 + u)^(1 − λ) / (1 − λ), which at λ = 1 becomes the sum of log(1 + u).

    The added second keeps the logarithm finite for a driver who has earned nothing yet.
    """
    if lam == 0:
        return most_efficient(edges, len(history)).vehicles.partner
    standing = history if forecast is None else history + forecast
    (offsets, vehicles, gain, _), before = _gainful(edges, standing), second_worth + standing
    growth, need, divisor = np.log1p(gain / before.take(vehicles)), np.ones(len(before)), 1.0
    if lam < 1:
        growth, need, divisor = np.expm1((1 - lam) * growth), before ** (1 - lam), 1 - lam
    return _by_need(offsets, vehicles, need, growth, divisor, forecast is not None)


def by_welfare(
    history: Floats, edges: Edges, forecast: Floats | None, lam: float, second_worth: float
) -> Indices:
    """The largest sum of −exp(−u / s), with s = 400 s / λ²."""
    aversion = lam**2 / (_WELFARE_SCALE * second_worth)
    if aversion < 1e-15 or len(edges.weight) == 0:
        return most_efficient(edges, len(history)).vehicles.partner
    standing = history if forecast is None else history + forecast
    offsets, vehicles, gain, lead = _gainful(edges, standing)
    # The exponent is kept where the rich still weigh more than nothing.
    need, growth = np.exp(np.maximum(-aversion * lead, -600.0)), np.expm1(-aversion * gain)
    return _by_need(offsets, vehicles, need, growth, -aversion, forecast is not None)


@kernel
def _gainful(edges: Edges, standing: Floats) -> tuple[Offsets, Offsets, Floats, Floats]:
    """The offsets, vehicles and weights of the edges that gain something, as no other is taken.

    Last comes each vehicle's lead over the poorest that has any edge.
    """
    size, has_edge = len(edges.weight), np.zeros(len(standing), np.bool_)
    offsets, vehicles = np.zeros(len(edges.offsets), np.uint32), np.empty(size, np.uint32)
    gain, kept = np.empty(size), np.uint64(0)
    for request in range(len(offsets) - 1):
        for edge in edges_of(request, edges.offsets):
            vehicle, weight = edges.neighbour[edge], edges.weight[edge]
            vehicles[kept], gain[kept], has_edge[vehicle] = vehicle, weight, True
            kept += np.uint64(weight > 0)
        offsets[request + 1] = kept
    poorest, lead = np.inf, np.empty(len(standing))
    for vehicle in range(len(standing)):
        poorest = min(poorest, standing[vehicle] if has_edge[vehicle] else np.inf)
    for vehicle in range(len(standing)):
        lead[vehicle] = max(standing[vehicle] - poorest, 0.0)
    return offsets, vehicles[:kept], gain[:kept], lead


@kernel
def _by_need(
    offsets: Offsets, vehicles: Offsets, need: Floats, growth: Floats, divisor: float, rounded: bool
) -> Indices:
    """Match on need · growth / divisor. Without a forecast it is not `rounded`, as in 1.0.0."""
    for edge in range(len(growth)):
        growth[edge] = need[vehicles[edge]] * growth[edge] / divisor
    if rounded:
        growth = to_leading_bits(growth)
    return most_efficient(Edges(offsets, vehicles, growth, growth), len(need)).vehicles.partner
