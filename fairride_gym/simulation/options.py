"""With `max_options`, the agent is the dispatcher: it values each *option* of each vehicle.

An option is what an available vehicle can do now: wait, or take one request. Each has a row. The
waiting rows come first, then the pairs of a vehicle and a request, and then padding. All pay is in
hours of pay. `option_columns.py` describes the rows to the agent.
"""

import numpy as np
from numpy.typing import ArrayLike

from fairride_gym._util.arrays import Flags, Floats, Indices, Offsets, Positions, Singles
from fairride_gym._util.jit import inner_kernel, kernel
from fairride_gym._util.numerics import GRID
from fairride_gym.errors import InputError, warn
from fairride_gym.matching import executors
from fairride_gym.matching.graph import Edges, edges_of
from fairride_gym.simulation.state import State

NO_ID = -1
_BUCKET_SECONDS = 2.0  # pickups that differ by less are equally near
_N_BUCKETS = 512


class Options:
    """The rows of the batch that is to be decided next.

    Attributes:
        vehicle, request: (rows,) the ids in each row, or `NO_ID`.
        edge: (pairs,) the batch's edge in each row after the waiting ones.
        n_waiting, n_rows: where the pairs begin and end.
        n_dropped: the pairs that have no row.
    """

    def __init__(self, size: int, n_vehicles: int, hour_of_pay: float) -> None:
        if n_vehicles >= size:
            raise InputError(
                f"max_options={size} is too few for {n_vehicles:,} vehicles, which each need a row "
                f"for waiting and some for trips. Set max_options={_fitting_size(n_vehicles)}."
            )
        self.hour_of_pay = hour_of_pay
        self.vehicle = np.full(size, NO_ID, np.int32)
        self.request = np.full(size, NO_ID, np.int32)
        self.edge = np.zeros(0, np.uint32)
        self.n_waiting = 0
        self.n_rows = 0
        self.n_dropped = 0
        self._values = np.zeros(size)
        self._has_warned = False
        # The ids in the rows that were valued last, and the fleet's earnings then
        self._valued = (self.vehicle, self.request, np.zeros(n_vehicles))

    def give_rows(self, state: State) -> None:
        """Give the options of the open batch their rows. The arrays are new ones each time."""
        size = len(self.vehicle)
        self.vehicle = np.empty(size, np.int32)
        self.request = np.empty(size, np.int32)
        counts = np.empty(3, np.intp)
        self.edge = _give_rows(state, self.vehicle, self.request, counts)
        self.n_waiting, self.n_dropped, n_requests = counts.tolist()
        self.n_rows = self.n_waiting + len(self.edge)
        self._values = np.zeros(self.n_rows)
        if self.n_dropped and len(self.edge) < 4 * n_requests and not self._has_warned:
            self._has_warned = True
            warn(
                f"max_options={size} leaves room for only {len(self.edge):,} pairs for "
                f"{n_requests:,} requests, so fewer riders are served. "
                f"Set max_options={_fitting_size(self.n_waiting + 4 * n_requests)}."
            )

    def set_values(self, state: State, action: ArrayLike) -> None:
        """Take the agent's value of each row. Whatever it gives the padding is ignored."""
        wanted = f"The action is {len(self.vehicle)} numbers, one for each row of obs['options']"
        try:
            values = np.asarray(action)
            real = values[: self.n_rows].astype(np.float64) if values.ndim == 1 else values
        except (TypeError, ValueError, RuntimeError) as error:
            raise InputError(
                f"{wanted}, but this {type(action).__name__} is no array of numbers."
            ) from error
        if values.shape != self.vehicle.shape:
            raise InputError(f"{wanted}, but this one has the shape {values.shape}.")
        if not np.isfinite(real).all():
            row = np.isfinite(real).argmin()
            raise InputError(
                f"{wanted}, but row {row} is {real[row]}. Give a finite value wherever "
                "obs['mask'] is true."
            )
        self._values = real * self.hour_of_pay
        self._valued = (self.vehicle, self.request, state.fleet.earnings.copy())

    def outcome(self, state: State) -> tuple[Flags, Singles]:
        """(rows,) of those valued last: the option that each vehicle took, and what it was paid."""
        taken = np.zeros(len(self.vehicle), np.bool_)
        rewards = np.zeros(len(self.vehicle), np.float32)
        _mark_the_taken(state, *self._valued, self.hour_of_pay, taken, rewards)
        return taken, rewards

    def match(self, state: State, lam: float) -> Indices:
        """Each vehicle row's request, by the `welfare` executor on the values that were set."""
        batch = state.batch
        rules = state.rules
        weight, standing = _revalued(state, self._values, self.vehicle, self.edge)
        edges = batch.edges
        revalued = Edges(edges.offsets, edges.neighbour, edges.utility, weight)
        forecast = batch.forecast if rules.is_weighted else None
        return executors.by_welfare(standing, revalued, forecast, lam, rules.second_worth)


def _fitting_size(n_needed: int) -> int:
    return 1 << (3 * n_needed).bit_length()


@kernel
def _give_rows(state: State, vehicle: Indices, request: Indices, counts: Positions) -> Offsets:
    """Fill in each row's ids, and return each pair's edge.

    `counts` gets the numbers of waiting rows, of dropped pairs and of requests.
    """
    batch = state.batch
    n_rows = len(batch.available)
    for row in range(n_rows):
        vehicle[row] = batch.available[row]
        request[row] = NO_ID
    n_edges = len(batch.edges.neighbour)
    room = len(vehicle) - n_rows
    is_kept = _nearest(state, room) if n_edges > room else np.ones(n_edges, np.bool_)
    edges = np.empty(min(n_edges, room), np.uint32)
    for place, asked in enumerate(batch.requests):
        for edge in edges_of(place, batch.edges.offsets):
            if is_kept[edge]:
                vehicle[n_rows] = batch.vehicles[batch.edges.neighbour[edge]]
                request[n_rows] = asked
                edges[n_rows - len(batch.available)] = edge
                n_rows += 1
    vehicle[n_rows:] = NO_ID
    request[n_rows:] = NO_ID
    counts[0] = len(batch.available)
    counts[1] = n_edges - len(edges)
    counts[2] = len(batch.requests)
    return edges


@inner_kernel
def _nearest(state: State, room: int) -> Flags:
    """(edges,) which to keep: so many of those that are nearest for their request or vehicle.

    An edge's *rank* is how many of its request's edges are nearer, or of its vehicle's if that is
    fewer. The lowest ranks are kept, and within the last of them the nearest edges.
    """
    batch = state.batch
    vehicle_of = batch.edges.neighbour
    n_edges = len(vehicle_of)
    request_of = np.empty(n_edges, np.uint32)
    for request in range(len(batch.requests)):
        for edge in edges_of(request, batch.edges.offsets):
            request_of[edge] = request
    order = _by_seconds(batch.routes.empty_seconds)

    nearer_for_request = np.zeros(len(batch.requests), np.uint32)
    nearer_for_vehicle = np.zeros(len(batch.vehicles), np.uint32)
    ranks = np.empty(n_edges, np.uint32)
    n_of_rank = np.zeros(len(batch.requests), np.int64)
    for turn, edge in enumerate(order):
        ranks[turn] = min(
            nearer_for_request[request_of[edge]], nearer_for_vehicle[vehicle_of[edge]]
        )
        n_of_rank[ranks[turn]] += 1
        nearer_for_request[request_of[edge]] += 1
        nearer_for_vehicle[vehicle_of[edge]] += 1

    last_rank = 0
    while room > n_of_rank[last_rank]:
        room -= n_of_rank[last_rank]
        last_rank += 1
    is_kept = np.empty(n_edges, np.bool_)
    for turn, edge in enumerate(order):
        is_last = ranks[turn] == last_rank
        is_kept[edge] = (ranks[turn] < last_rank) | (is_last & (room > 0))
        room -= is_last
    return is_kept


@inner_kernel
def _by_seconds(seconds: Floats) -> Offsets:
    """The indices from the fewest seconds to the most, by a counting sort."""
    bucket = np.empty(len(seconds), np.uint32)
    for index in range(len(seconds)):
        bucket[index] = min(max(seconds[index], 0.0) / _BUCKET_SECONDS, _N_BUCKETS - 1)
    first = np.zeros(_N_BUCKETS + 1, np.uint32)
    for each in bucket:
        first[each + np.uint32(1)] += 1
    for place in range(_N_BUCKETS):
        first[place + 1] += first[place]
    order = np.empty(len(seconds), np.uint32)
    for index, each in enumerate(bucket):
        order[first[each]] = index
        first[each] += 1
    return order


@kernel
def _revalued(
    state: State, values: Floats, vehicle: Indices, edges: Offsets
) -> tuple[Floats, Floats]:
    """The edges' weights and the vehicles' standings, once the agent's values are added.

    A pair gains its value, less that of its vehicle's waiting. A pair without a row is never taken.
    """
    batch = state.batch
    n_waiting = len(batch.available)
    waiting = np.empty(len(state.fleet.node))
    for row in range(n_waiting):
        waiting[vehicle[row]] = np.rint(values[row] / GRID) * GRID
    weight = np.full(len(batch.edges.weight), -1.0)
    for row, edge in enumerate(edges, n_waiting):
        change = np.rint(values[row] / GRID) * GRID - waiting[np.uint32(vehicle[row])]
        weight[edge] = batch.edges.weight[edge] + change
    standing = np.empty(len(batch.vehicles))
    for row, each in enumerate(batch.vehicles):
        standing[row] = batch.history[row] + waiting[each]
    return weight, standing


@kernel
def _mark_the_taken(
    state: State,
    vehicle: Indices,
    request: Indices,
    earned_before: Floats,
    hour_of_pay: float,
    taken: Flags,
    rewards: Singles,
) -> None:
    """A vehicle took the pair whose request it now serves, or else it waited."""
    earnings = state.fleet.earnings
    served_by = state.rides.vehicle
    row_taken = np.full(len(earnings), NO_ID, np.int32)
    for row in range(len(vehicle)):
        if vehicle[row] == NO_ID:
            break
        if request[row] == NO_ID or served_by[request[row]] == vehicle[row]:
            row_taken[vehicle[row]] = row
    for driver, own in enumerate(row_taken):
        if own != NO_ID:
            taken[own] = True
            rewards[own] = (earnings[driver] - earned_before[driver]) / hour_of_pay
