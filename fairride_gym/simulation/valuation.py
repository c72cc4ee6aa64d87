"""What an edge is worth to the dispatcher. The paper's answer is what it pays now."""

from typing import NamedTuple, Protocol

from fairride_gym.arrays import Floats, Offsets
from fairride_gym.matching.instance import Instance
from fairride_gym.matching.solvers import Solved
from fairride_gym.simulation.state import Routes


class Offer(NamedTuple):
    """The choices of one period, before they are valued."""

    instance: Instance
    routes: Routes  # each edge's
    vehicles: Offsets  # each of the instance's vehicles as its number in the fleet
    available: Offsets  # all that could take a request, with or without an edge
    first_request: int  # the number in the day of the instance's request 0
    now: float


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
