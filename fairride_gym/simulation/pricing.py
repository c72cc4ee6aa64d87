"""Metered pay: what a driver gets for a trip by real seconds or a fare, less the cost of driving.

The paper's pay needs no stage of its own: `find_edges` and pooling's `plan_routes` give it.
"""

import numpy as np

from fairride_gym._util.arrays import Floats, Indices
from fairride_gym._util.jit import inner_kernel
from fairride_gym._util.stages import stage
from fairride_gym.matching.graph import Edges, edges_of
from fairride_gym.simulation.clock import to_real_drives
from fairride_gym.simulation.state import Routes, State


@stage
def price(state: State) -> None:
    """Give each edge its pay, and drop those that make a loss."""
    batch, rules, quotes = state.batch, state.rules, state.terms.quote
    (old_offsets, vehicle, pay, _), (last_node, seconds, busy, empty) = batch.edges, batch.routes
    paid_for = under_way(state)[1]
    offsets, kept = np.zeros(len(old_offsets), np.uint32), np.uint64(0)
    for row, request in enumerate(batch.requests):
        quote = quotes[request]
        for edge in edges_of(row, old_offsets):
            added = seconds[edge] - paid_for[vehicle[edge]]
            pay[kept] = gain = quote - rules.empty_cost * empty[edge] - rules.driving_cost * added
            if kept < edge:
                vehicle[kept], last_node[kept] = vehicle[edge], last_node[edge]
                seconds[kept], busy[kept], empty[kept] = seconds[edge], busy[edge], empty[edge]
            kept += np.uint64(gain >= 0)
        offsets[row + 1] = kept
    batch.edges = Edges(offsets, vehicle[:kept], pay[:kept], pay[:kept])
    batch.routes = Routes(last_node[:kept], seconds[:kept], busy[:kept], empty[:kept])


@inner_kernel
def under_way(state: State) -> tuple[Indices, Floats]:
    """(vehicle rows,) where each would have no rider left, and in how many real seconds."""
    batch, fleet = state.batch, state.fleet
    vehicles, now = batch.vehicles, batch.road_now
    node, seconds = np.empty(len(vehicles), np.int32), np.empty(len(vehicles))
    for row, vehicle in enumerate(vehicles):
        seconds[row] = max(fleet.last_drop_off[vehicle] - now, 0.0)
        node[row] = fleet.last_node[vehicle] if seconds[row] > 0 else fleet.node[vehicle]
    to_real_drives(state.clock, batch.now, now, seconds)
    return node, seconds
