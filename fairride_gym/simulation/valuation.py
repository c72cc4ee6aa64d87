"""What an edge is worth to the dispatcher. The paper's answer is what it pays now."""

from typing import NamedTuple, Protocol

import numpy as np

from fairride_gym._util.arrays import Floats, Offsets
from fairride_gym.matching.instance import Instance
from fairride_gym.matching.solvers import Solved, Weights
from fairride_gym.simulation.state import Routes

_TIE_BREAK = 2.0**-10  # the price of a second, as a share of a paid one


class Offer(NamedTuple):
    """The choices of one period, before they are valued."""

    instance: Instance
    routes: Routes  # each edge's
    vehicles: Offsets  # each of the instance's vehicles as its number in the fleet
    available: Offsets  # all that could take a request, with or without an edge
    first_request: int  # the number in the day of the instance's request 0
    now: float
    worth: Floats  # each edge's pay, with its request's bonus
    bonus: Floats | float  # each request's


class Valuation(Protocol):
    def solve(self, offer: Offer) -> Solved:
        """Weigh the edges, and find Meff, Fopt and Mfair."""

    def value_of_nodes(self) -> Floats | None:
        """(nodes,) what it is worth to have a free vehicle at each, if places have a value."""


class Myopic:
    """A trip is worth what it pays."""

    def solve(self, offer: Offer) -> Solved:
        return Solved(offer.instance)

    def value_of_nodes(self) -> None:
        return None


class Nudged(Myopic):
    """A trip is worth its pay and its bonus.

    If driving costs nothing, a request pays every vehicle alike, and `nearest_first` decides.
    """

    def __init__(self, nearest_first: bool) -> None:
        self._nearest_first = nearest_first

    def solve(self, offer: Offer) -> Solved:
        instance, weights = offer.instance, offer.worth
        if self._nearest_first:
            weights = weights - _TIE_BREAK * instance.second_worth * offer.routes.empty_seconds
        return Solved(instance, Weights(weights, np.zeros(instance.n_vehicles)))
