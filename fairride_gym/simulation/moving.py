"""The first stages of a period: the clock moves on, and vehicles drive along shortest paths."""

import numpy as np

from fairride_gym._util.arrays import Floats, Indices
from fairride_gym._util.jit import inner_kernel, kernel, prefetch
from fairride_gym._util.stages import stage
from fairride_gym.data.network import Hops
from fairride_gym.data.travel_times import TravelTimes
from fairride_gym.simulation.state import NOWHERE, State

_PREFETCH_AHEAD = 6  # vehicles


@stage
def set_the_clock(state: State) -> None:
    """Move on to the next period. Its batch is decided at its end, which becomes now."""
    batch = state.batch
    periods = state.periods
    batch.number += 1
    batch.now = periods.end[batch.number]
    batch.road_now = periods.road_end[batch.number]


@stage
def move_the_fleet(state: State) -> None:
    """Drive every vehicle that has a heading on until now.

    Without pooling only rebalancing needs it, since a ride puts its vehicle at the drop-off.
    """
    fleet = state.fleet
    drive(fleet.node, fleet.at_node, fleet.heading, state.batch.road_now, state.hops, state.times)


@kernel
def drive(
    node: Indices, at_node: Floats, heading: Indices, now: float, hops: Hops, times: TravelTimes
) -> None:
    """Move each vehicle with a heading to the first node that it reaches at or after `now`.

    No paths are stored: a hop lies on a shortest path if it takes as long as it saves.
    """
    moving = np.empty(len(node) + 1, np.uint32)
    n_moving = np.uint64(0)
    for vehicle in range(len(node)):
        moving[n_moving] = vehicle
        n_moving += np.uint64((heading[vehicle] != NOWHERE) & (at_node[vehicle] <= now))

    to_from = times.to_from
    offsets = hops.offsets
    hop_node = hops.node
    hop_ticks = hops.ticks
    table = np.int64(to_from.ctypes.data)
    row_bytes = to_from.strides[0]
    for turn, vehicle in enumerate(moving[:n_moving]):
        later = moving[min(turn + _PREFETCH_AHEAD, int(np.int64(n_moving)) - 1)]
        for offset in range(-64, 65, 64):  # the nodes around it
            prefetch(table + row_bytes * heading[later] + 2 * node[later] + offset)

        goal = np.uint64(heading[vehicle])
        here = np.uint64(node[vehicle])
        time = at_node[vehicle]
        remaining = to_from[goal, here]
        while time < now and remaining > 0:
            onward = here
            # Backward and to the end, since leaving the loop at the first fit is a coin toss.
            for hop in range(offsets[here + np.uint64(1)] - 1, offsets[here] - 1, -1):
                to = np.uint64(hop_node[np.uint64(hop)])
                is_on_the_way = to_from[goal, to] + hop_ticks[np.uint64(hop)] == remaining
                onward = to if is_on_the_way else onward
            here = onward if onward != here else _first_on_the_way(here, goal, times)
            time += (remaining - to_from[goal, here]) * times.tick
            remaining = to_from[goal, here]

        has_arrived = remaining == 0 and time <= now
        node[vehicle] = goal if has_arrived else here
        at_node[vehicle] = time
        heading[vehicle] = NOWHERE if has_arrived else heading[vehicle]


@inner_kernel
def _first_on_the_way(here: np.uint64, goal: np.uint64, times: TravelTimes) -> np.uint64:
    """With `max_nodes`, a shortest path may pass between the near stops that hops lead to."""
    to_from = times.to_from
    first = goal
    for node in range(len(to_from)):
        left = to_from[goal, node]
        remaining = to_from[goal, here]
        if to_from[goal, first] < left < remaining and left + to_from[node, here] == remaining:
            first = np.uint64(node)
    return first
