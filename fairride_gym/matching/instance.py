"""One batch of vehicles and requests, and an assignment of the one to the other."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fairride_gym._util.arrays import Floats, Indices
from fairride_gym.errors import InputError
from fairride_gym.matching.graph import IDLE, Edges, lowest_utility, utilities_of

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True, eq=False)
class Assignment:
    """Which request each vehicle serves, and what it is worth."""

    request_of: Indices  # (vehicles,) or -1 for an idle vehicle
    trip_utilities: Floats  # (vehicles,) w of that request, or 0
    history: Floats  # (vehicles,) h before this batch

    @property
    def utilities(self) -> Floats:
        """u = h + w for each vehicle."""
        return self.history + self.trip_utilities

    @property
    def efficiency(self) -> float:
        """E: the sum of the utilities."""
        return float(self.utilities.sum())

    @property
    def fairness(self) -> float:
        """F: the lowest utility, or 0 if there are no vehicles."""
        return lowest_utility(self.history, self.trip_utilities)


class Instance:
    """Vehicles with past earnings, requests, and the utility of each pair that may be matched.

    Make one with `from_dense`, `from_edges` or `from_networkx`, which check their input.

    Attributes:
        history: (vehicles,) h, what each vehicle has earned so far.
        second_worth: what a second of a trip is worth, where utilities are not in seconds.
    """

    def __init__(self, history: Floats, by_request: Edges, second_worth: float = 1.0) -> None:
        self.history = history
        self.second_worth = second_worth
        offsets, vehicles, utility, _ = by_request
        self._by_request = Edges(offsets, vehicles, utility, weight=utility)

    @classmethod
    def from_dense(cls, trip_utility: ArrayLike, history: ArrayLike | None = None) -> Self:
        """From a vehicles × requests matrix, with NaN for no edge. `history` defaults to 0."""
        matrix = as_numbers(trip_utility, "trip_utility", ndim=2)
        earned = np.zeros(len(matrix)) if history is None else as_numbers(history, "history")
        if len(earned) != len(matrix):
            raise InputError(
                f"history has {len(earned)} values but trip_utility has {len(matrix)} rows. "
                "Give one row and one value for each vehicle."
            )
        vehicles, requests = np.nonzero(~np.isnan(matrix))
        return cls.from_edges(
            vehicles, requests, matrix[vehicles, requests], earned, n_requests=matrix.shape[1]
        )

    @classmethod
    def from_edges(
        cls,
        vehicles: ArrayLike,
        requests: ArrayLike,
        trip_utility: ArrayLike,
        history: ArrayLike,
        n_requests: int | None = None,
    ) -> Self:
        """From one vehicle, request and utility per edge. `history` has a value per vehicle."""
        earned = _utilities(history, "history")
        utility = _utilities(trip_utility, "trip_utility")
        vehicle = _whole_numbers(vehicles, "vehicles", 0, len(earned))
        most_requests = 2**31 if n_requests is None else n_requests
        request = _whole_numbers(requests, "requests", 0, most_requests)
        if not len(vehicle) == len(request) == len(utility):
            raise InputError("vehicles, requests and trip_utility need one value for each edge.")
        order = np.lexsort((vehicle, request))
        vehicle = vehicle[order]
        request = request[order]
        repeats = np.flatnonzero((np.diff(vehicle) == 0) & (np.diff(request) == 0))
        if len(repeats):
            raise InputError(
                f"The edge from vehicle {vehicle[repeats[0]]} to request {request[repeats[0]]} "
                "is given twice. Keep one."
            )
        if n_requests is None:
            n_requests = int(request.max(initial=-1)) + 1
        offsets = np.searchsorted(request, np.arange(n_requests + 1)).astype(np.uint32)
        utility = utility[order]
        return cls(earned, Edges(offsets, vehicle.astype(np.uint32), utility, utility))

    @classmethod
    def from_networkx(
        cls,
        graph: "nx.Graph[Any]",
        vehicles: Iterable[Hashable] | None = None,
        *,
        weight: str = "weight",
        history: str = "history",
    ) -> Self:
        """From a bipartite graph whose edges have a `weight` and whose vehicles may have `history`.

        The vehicles are numbered in the order given; by default they are the nodes with
        `bipartite=0`. The other nodes are the requests, numbered in the graph's order.
        """
        if vehicles is None:
            sides = dict(graph.nodes(data="bipartite"))
            if None in sides.values():
                raise InputError("Pass `vehicles`, or give every node `bipartite` (0 = vehicle).")
            vehicles = [node for node, side in sides.items() if side == 0]
        vehicle_number = _numbered(dict.fromkeys(vehicles))
        if unknown := [node for node in vehicle_number if node not in graph]:
            raise InputError(f"Vehicle {unknown[0]!r} is not in the graph. Add it as a node.")
        request_number = _numbered(node for node in graph if node not in vehicle_number)
        rows = []
        for one, other, attributes in graph.edges(data=True):
            utility = attributes.get(weight)
            vehicle, request = (one, other) if one in vehicle_number else (other, one)
            if vehicle not in vehicle_number or request not in request_number or utility is None:
                raise InputError(
                    f"The edge {one!r}-{other!r} must join a vehicle to a request "
                    f"and have a {weight!r} attribute."
                )
            rows.append((vehicle_number[vehicle], request_number[request], utility))
        edges = as_numbers(rows, weight, ndim=2).reshape(-1, 3)
        earned = [graph.nodes[node].get(history, 0.0) for node in vehicle_number]
        return cls.from_edges(edges[:, 0], edges[:, 1], edges[:, 2], earned, len(request_number))

    @property
    def n_vehicles(self) -> int:
        return len(self.history)

    @property
    def n_requests(self) -> int:
        return len(self._by_request.offsets) - 1

    @property
    def n_edges(self) -> int:
        return len(self._by_request.utility)

    @property
    def delta(self) -> float:
        """Δ: the largest difference between two trip utilities of the same request."""
        offsets, _, utility, _ = self._by_request
        has_edges = offsets[:-1] < offsets[1:]
        first = offsets[:-1][has_edges]
        spans = np.maximum.reduceat(utility, first) - np.minimum.reduceat(utility, first)
        return float(spans.max(initial=0.0))

    def edges(self) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
        """Each edge's vehicle, request and trip utility, in order of request."""
        offsets, vehicles, utility, _ = self._by_request
        requests = np.repeat(np.arange(self.n_requests), np.diff(offsets))
        return vehicles.astype(np.intp), requests, utility.copy()

    def to_dense(self) -> Floats:
        """The vehicles × requests matrix of trip utilities, with NaN where there is no edge."""
        vehicles, requests, utility = self.edges()
        matrix = np.full((self.n_vehicles, self.n_requests), np.nan)
        matrix[vehicles, requests] = utility
        return matrix

    def assignment(self, request_of: "Assignment | ArrayLike") -> Assignment:
        """Check that each vehicle's request (-1 = idle) makes a matching here, and value it."""
        given = request_of.request_of if isinstance(request_of, Assignment) else request_of
        chosen = _whole_numbers(given, "An assignment", IDLE, self.n_requests)
        if len(chosen) != self.n_vehicles:
            raise InputError(
                f"The assignment has {len(chosen)} entries for {self.n_vehicles} vehicles. "
                "Give each vehicle a request, or -1 to leave it idle."
            )
        takers = np.bincount(chosen[chosen != IDLE], minlength=1)
        if takers.max() > 1:
            raise InputError(
                f"The assignment is not a valid matching: request {takers.argmax()} is given to "
                f"{takers.max()} vehicles. Give it to at most one."
            )
        utility = utilities_of(chosen, self._by_request)
        for vehicle in np.flatnonzero(np.isnan(utility)):
            raise InputError(
                f"The assignment is not a valid matching: vehicle {vehicle} has no edge to "
                f"request {chosen[vehicle]}. Use the instance's edges, or -1 to leave it idle."
            )
        return Assignment(chosen, utility, self.history)

    def __repr__(self) -> str:
        sizes = f"{self.n_vehicles} vehicles, {self.n_requests} requests, {self.n_edges} edges"
        return f"<Instance: {sizes}>"


def _numbered(nodes: Iterable[Hashable]) -> Mapping[Hashable, int]:
    return {node: number for number, node in enumerate(nodes)}


def as_numbers(values: ArrayLike, name: str, ndim: int = 1) -> Floats:
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from error
    if array.shape == (0,):
        return array.reshape((0,) * ndim)
    if array.ndim != ndim:
        raise InputError(f"{name} must have {ndim} dimension(s), but its shape is {array.shape}.")
    return array


def _utilities(values: ArrayLike, name: str) -> Floats:
    array = as_numbers(values, name)
    invalid = array[~(np.isfinite(array) & (array >= 0))]
    if len(invalid):
        raise InputError(
            f"{name} holds {invalid[0]}, but utilities must be finite and not negative. "
            "Leave out any edge that is not worth serving (NaN in a dense matrix)."
        )
    return array


def _whole_numbers(values: ArrayLike, name: str, low: int, stop: int) -> Indices:
    array = as_numbers(values, name)
    invalid = array[~((array >= low) & (array < stop) & (array == np.floor(array)))]
    if len(invalid):
        raise InputError(
            f"{name} must hold whole numbers from {low} to {stop - 1}, but holds {invalid[0]:g}."
        )
    return array.astype(np.int32)
