"""Executors: the rules that turn λ into an assignment for one batch."""

import inspect
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fairride_gym._util.arrays import Floats, Offsets
from fairride_gym._util.numerics import to_leading_bits
from fairride_gym.matching import solvers
from fairride_gym.matching.instance import Assignment
from fairride_gym.matching.solvers import Solved

Executor = Callable[..., Assignment | ArrayLike]  # (instance, λ), and `view` if it asks for it

_TIE_BREAK = 2.0**-30  # the most that a weight is raised, as a share: too little to cost a tick
_WELFARE_SCALE = 400.0  # seconds, at λ = 1; more aversion than this harms the poor too


class Decision(NamedTuple):
    assignment: Assignment
    threshold: float  # the utility that the executor promised every vehicle, or 0


def _reassign(solved: Solved, lam: float) -> Decision:
    threshold = lam * solved.optimal_fairness
    return Decision(solved.reassign(threshold), threshold)


def _optimal(solved: Solved, lam: float) -> Decision:
    """The most efficient assignment that meets λ · Fopt, with ties going to the poorer driver."""
    instance, threshold = solved.instance, lam * solved.optimal_fairness
    _, vehicles, worth = instance._by_request
    solve = solvers.optimal_with_weights
    if solved.weights is not None:
        worth, solve = solved.weights.of_edges, solvers.optimal_with_any_weights
    levels, rank = np.unique(instance.history, return_inverse=True)
    poverty = 1 - rank / max(len(levels), 1)
    weights = worth + _TIE_BREAK * (abs(worth) + 1) * poverty.take(vehicles)
    return Decision(solve(instance, weights, threshold), threshold)


def _proportional(solved: Solved, lam: float) -> Decision:
    """The largest sum of (1 + u)^(1 − λ) / (1 − λ), which at λ = 1 becomes the sum of log(1 + u).

    The added second keeps the logarithm finite for a driver who has earned nothing yet.
    """
    if lam == 0:
        return Decision(solved.efficient, 0.0)
    vehicles, gain, standing = _prospects(solved)
    before = solved.instance.second_worth + standing
    weights = np.log1p(gain / before.take(vehicles))
    if lam < 1:
        weights = (before ** (1 - lam)).take(vehicles) * np.expm1((1 - lam) * weights) / (1 - lam)
    return _by_need(solved, weights)


def _welfare(solved: Solved, lam: float) -> Decision:
    """The largest sum of −exp(−u / s), with s = 400 s / λ²."""
    aversion = lam**2 / (_WELFARE_SCALE * solved.instance.second_worth)
    if aversion < 1e-15 or solved.instance.n_edges == 0:
        return Decision(solved.efficient, 0.0)
    vehicles, gain, standing = _prospects(solved)
    lead = standing - standing.take(vehicles).min()
    # The exponent is kept where the rich still weigh more than nothing.
    need = np.exp(-np.clip(aversion * lead, 0.0, 600.0))
    return _by_need(solved, need.take(vehicles) * -np.expm1(-aversion * gain) / aversion)


def _prospects(solved: Solved) -> tuple[Offsets, Floats, Floats]:
    """Each edge's vehicle and gain, and where each vehicle stands if it gets no request."""
    _, vehicles, utility = solved.instance._by_request
    if solved.weights is None:
        return vehicles, utility, solved.instance.history
    gain = np.maximum(solved.weights.of_edges, 0.0)  # an edge that gains nothing is never taken
    return vehicles, gain, solved.instance.history + solved.weights.of_waiting


def _by_need(solved: Solved, weights: Floats) -> Decision:
    if solved.weights is not None:  # without them, the episodes of 1.0.0 must stay as they are
        weights = to_leading_bits(weights)
    return Decision(solvers.with_weights(solved.instance, weights), 0.0)


EXECUTORS: dict[str, Callable[[Solved, float], Decision]] = {
    "reassign": _reassign,
    "optimal": _optimal,
    "proportional": _proportional,
    "welfare": _welfare,
}


THRESHOLD_EXECUTORS = ("reassign", "optimal")


def asks_for_view(executor: str | Executor) -> bool:
    """Whether a user's executor has a parameter named `view`."""
    try:
        return callable(executor) and "view" in inspect.signature(executor).parameters
    except ValueError:  # some compiled functions have no signature
        return False


def execute(executor: str | Executor, solved: Solved, lam: float, **extras: object) -> Decision:
    """Decide a batch with a built-in executor, or with the caller's, whose answer is checked."""
    if isinstance(executor, str):
        return EXECUTORS[executor](solved, lam)
    return Decision(solved.instance.assignment(executor(solved.instance, lam, **extras)), 0.0)
