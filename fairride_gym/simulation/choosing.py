"""The stages that match: the batch is solved, and an executor turns λ into a choice.

A driver's utility is the history h plus the pay of the trip, and a matching's fairness F is the
lowest utility. Meff is the matching of the greatest weight. Mfair has the highest fairness, Fopt.
"""

import inspect
from collections.abc import Callable

import numpy as np

from fairride_gym._util.arrays import Indices
from fairride_gym._util.jit import brief_kernel, kernel
from fairride_gym._util.stages import stage
from fairride_gym.config import Config
from fairride_gym.errors import check_call, warn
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
    _, edges = measured(state)
    batch.optimum = hungarian.most_efficient(edges, len(batch.vehicles))


@stage
def solve(state: State) -> None:
    """Find Meff, and then Fopt and Mfair, unless they are known for these weights."""
    batch = state.batch
    if not batch.is_solved:
        history, edges = measured(state)
        if not state.rules.lookahead:  # which has found it already
            batch.optimum = hungarian.most_efficient(edges, len(history))
        batch.solution = kernels.solve(history, edges, batch.optimum, np.inf)
        batch.is_solved = True


@stage
def reassign(state: State) -> None:
    """Choose by REASSIGN: start from Meff, and lift every driver to the threshold λ · Fopt.

    A driver below it takes the request that Mfair gives. Whoever held that request takes the one
    that Mfair gives in turn, and so on along the chain.
    """
    batch = state.batch
    notes = state.notes[0]
    solution = batch.solution
    history, _ = measured(state)
    chosen = solution.efficient
    threshold = notes["lam"] * solution.optimal_fairness
    if threshold > solution.efficient_fairness:
        chosen = kernels.reassign(threshold, history, len(batch.requests), chosen, solution.fair)
    batch.chosen = chosen
    if state.rules.fairness_in_forecast:  # drivers are paid the pay all the same
        batch.chosen = Matching(chosen.request_of, utilities_of(chosen.request_of, batch.edges))
    notes["fairness"] = lowest_utility(history, chosen.gain)
    notes["optimal_fairness"] = solution.optimal_fairness


def choose(state: State, executor: str | Executor, view: Callable[[], View] | None) -> None:
    """Choose by any other executor. A user's gets the `view`, and its answer is checked."""
    batch = state.batch
    rules = state.rules
    lam = float(state.notes[0]["lam"])
    if callable(executor):
        instance = instance_of(state)
        answer = executor(instance, lam, view=view()) if view else executor(instance, lam)
        found = instance.assignment(answer).request_of
    elif executor == "optimal":
        history, edges = measured(state)
        threshold = lam * batch.solution.optimal_fairness
        found = executors.optimal(history, edges, rules.is_weighted, threshold)
    else:
        by_need = executors.by_welfare if executor == "welfare" else executors.proportionally
        forecast = batch.forecast if rules.is_weighted else None
        found = by_need(batch.history, batch.edges, forecast, lam, rules.second_worth)
    take(state, found)


def instance_of(state: State) -> Instance:
    return Instance(state.batch.history.copy(), state.batch.edges, state.rules.second_worth)


def asks_for_view(executor: str | Executor) -> bool:
    """Whether a user's executor has a parameter named `view`."""
    try:
        return callable(executor) and "view" in inspect.signature(executor).parameters
    except ValueError:  # some compiled functions have no signature
        return False


def check_the_executor(config: Config) -> None:
    """Refuse a user's executor that cannot be called, and warn if it is blind to the weights."""
    if not callable(config.executor) or asks_for_view(config.executor):
        return
    cure = "An executor takes (instance, λ), and may have a third parameter named view."
    check_call(config.executor, cure, "instance", "λ")
    has_values = config.lookahead or config.n_areas
    if has_values or config.rider_weight:
        unseen = "the areas' values change" if has_values else "rider_weight changes"
        warn(
            f"Your executor sees only what each trip pays, so {unseen} nothing. "
            "Give it a parameter named view, and match on view.weights."
        )


@brief_kernel
def take(state: State, request_of: Indices) -> None:
    """Make this the chosen matching, and note its fairness."""
    batch = state.batch
    notes = state.notes[0]
    history, edges = measured(state)
    gain = utilities_of(request_of, batch.edges)
    batch.chosen = Matching(request_of, gain)
    if state.rules.fairness_in_forecast:
        gain = utilities_of(request_of, edges)
    notes["fairness"] = lowest_utility(history, gain)
    notes["optimal_fairness"] = batch.solution.optimal_fairness
