"""The stage that matches: it solves the batch, and an executor turns λ into a choice."""

import inspect
from collections.abc import Callable

import numpy as np

from fairride_gym._util.arrays import Indices
from fairride_gym._util.jit import brief_kernel, kernel
from fairride_gym.matching import executors, hungarian, kernels
from fairride_gym.matching.executors import Executor
from fairride_gym.matching.graph import Matching, lowest_utility, utilities_of
from fairride_gym.matching.instance import Instance
from fairride_gym.simulation.state import State
from fairride_gym.simulation.view import View
from fairride_gym.simulation.weighing import measured


@kernel
def find_efficient(state: State) -> None:
    """Meff alone, for lookahead to learn from its prices."""
    batch = state.batch
    batch.optimum = hungarian.most_efficient(measured(state)[1], len(batch.vehicles))


@kernel
def solve(state: State) -> float:
    """Meff, Fopt and Mfair. Returns Fopt."""
    batch, (history, edges) = state.batch, measured(state)
    if not state.rules.lookahead:  # which has found it already
        batch.optimum = hungarian.most_efficient(edges, len(history))
    batch.solution = kernels.solve(history, edges, batch.optimum, np.inf)
    return batch.solution.optimal_fairness


def choose(
    state: State,
    executor: str | Executor,
    lam: float,
    threshold: float,
    view: Callable[[], View] | None,
) -> float:
    """Set `batch.chosen`, and return the batch's worst driver under it.

    The answer of a user's executor is checked. It gets the `view`, if there is one.
    """
    if executor == "reassign":
        return _reassign(state, threshold)
    if callable(executor):
        instance = instance_of(state)
        answer = executor(instance, lam, view=view()) if view else executor(instance, lam)
        return _take(state, instance.assignment(answer).request_of)
    batch, rules = state.batch, state.rules
    if executor == "optimal":
        history, edges = measured(state)
        found = executors.optimal(history, edges, rules.is_weighted, threshold)
    else:
        by_need = executors.by_welfare if executor == "welfare" else executors.proportionally
        forecast = batch.forecast if rules.is_weighted else None
        found = by_need(batch.history, batch.edges, forecast, lam, rules.second_worth)
    return _take(state, found)


def instance_of(state: State) -> Instance:
    return Instance(state.batch.history.copy(), state.batch.edges, state.rules.second_worth)


def asks_for_view(executor: str | Executor) -> bool:
    """Whether a user's executor has a parameter named `view`."""
    try:
        return callable(executor) and "view" in inspect.signature(executor).parameters
    except ValueError:  # some compiled functions have no signature
        return False


@brief_kernel
def _reassign(state: State, threshold: float) -> float:
    batch = state.batch
    solution, history = batch.solution, measured(state)[0]
    chosen, n_requests = solution.efficient, len(batch.requests)
    if threshold > solution.efficient_fairness:
        chosen = kernels.reassign(threshold, history, n_requests, chosen, solution.fair)
    batch.chosen = chosen
    if state.rules.fairness_in_forecast:  # drivers are paid the pay all the same
        batch.chosen = Matching(chosen.request_of, utilities_of(chosen.request_of, batch.edges))
    return lowest_utility(history, chosen.gain)


@brief_kernel
def _take(state: State, request_of: Indices) -> float:
    batch = state.batch
    batch.chosen = Matching(request_of, utilities_of(request_of, batch.edges))
    if state.rules.fairness_in_forecast:
        history, edges = measured(state)
        return lowest_utility(history, utilities_of(request_of, edges))
    return lowest_utility(batch.history, batch.chosen.gain)
