"""One period's batch before it is decided, and what was decided."""

from typing import NamedTuple

from fairride_gym.arrays import Floats, Offsets
from fairride_gym.matching.solvers import Solved
from fairride_gym.simulation.valuation import Offer


class BatchFigures(NamedTuple):
    """All that the observation needs to know of a batch."""

    history: Floats  # h of the vehicles whose fairness counts
    n_available: int
    n_reachable: int
    n_requests: int
    n_edges: int
    fairness_cost: float
    efficient_fairness: float
    optimal_fairness: float


class Batch(NamedTuple):
    """The requests of one period and the vehicles whose fairness counts, ready to be decided."""

    solved: Solved
    offer: Offer
    n_reachable: int

    @property
    def vehicles(self) -> Offsets:
        return self.offer.vehicles

    @property
    def first_request(self) -> int:
        return self.offer.first_request

    def figures(self) -> BatchFigures:
        solved, instance = self.solved, self.solved.instance
        counts = len(self.offer.available), self.n_reachable, instance.n_requests, instance.n_edges
        fairness = solved.efficient_fairness, solved.optimal_fairness
        return BatchFigures(instance.history, *counts, solved.fairness_cost, *fairness)


class Outcome(NamedTuple):
    """What one step decided."""

    lam: float
    threshold: float
    fairness: float
    optimal_fairness: float
    requests: int
    served: int
