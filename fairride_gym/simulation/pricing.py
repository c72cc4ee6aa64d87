"""Metered pay: what a driver gets for a trip by real seconds or a fare, less the cost of driving.

The paper's pay needs no stage of its own: `find_edges` and pooling's `plan_routes` give it.
"""

import numpy as np

from fairride_gym._util.arrays import Floats, Indices
from fairride_gym._util.jit import inner_kernel
from fairride_gym._util.stages import stage
from fairride_gym.matching.graph import edges_of
from fairride_gym.simulation.clock import to_real_drives
from fairride_gym.simulation.edges import keep_edges
from fairride_gym.simulation.state import State


@stage
def price(state: State) -> None:
    """An edge pays its request's quote, less the cost of the driving that it adds.

    Those that make a loss are dropped.
    """
    batch = state.batch
    rules = state.rules
    quotes = state.terms.quote
    offsets, vehicle, pay, _ = batch.edges
    _, seconds, _, empty = batch.routes
    _, paid_for = under_way(state)
    for row, request in enumerate(batch.requests):
        quote = quotes[request]
        for edge in edges_of(row, offsets):
            added = seconds[edge] - paid_for[vehicle[edge]]
            pay[edge] = quote - rules.empty_cost * empty[edge] - rules.driving_cost * added

    is_kept = np.empty(len(pay), np.bool_)
    n_kept = 0
    for edge in range(len(pay)):  # apart, so that it is vectorised
        is_kept[edge] = pay[edge] >= 0
        n_kept += pay[edge] >= 0
    if n_kept < len(pay):
        keep_edges(state, is_kept)


@inner_kernel
def under_way(state: State) -> tuple[Indices, Floats]:
    """(vehicle rows,) where each would have no rider left, and in how many real seconds."""
    batch = state.batch
    fleet = state.fleet
    vehicles = batch.vehicles
    now = batch.road_now
    node = np.empty(len(vehicles), np.int32)
    seconds = np.empty(len(vehicles))
    for row, vehicle in enumerate(vehicles):
        seconds[row] = max(fleet.last_drop_off[vehicle] - now, 0.0)
        node[row] = fleet.last_node[vehicle] if seconds[row] > 0 else fleet.node[vehicle]
    to_real_drives(state.clock, batch.now, now, seconds)
    return node, seconds
