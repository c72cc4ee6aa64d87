"""One period's batch before it is decided, and what was decided."""

from typing import NamedTuple

from fairride_gym._util.arrays import Offsets
from fairride_gym.matching.solvers import Solved
from fairride_gym.simulation.valuation import Offer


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

    @property
    def counts(self) -> tuple[int, int, int, int]:
        """Of available vehicles, those with an edge, requests and edges."""
        instance = self.solved.instance
        return len(self.offer.available), self.n_reachable, instance.n_requests, instance.n_edges


class Outcome(NamedTuple):
    """What one step decided."""

    lam: float
    threshold: float
    fairness: float
    optimal_fairness: float
    requests: int
    served: int
