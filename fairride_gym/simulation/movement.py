"""Driving along shortest paths, node by node."""

from fairride_gym._util.arrays import Floats, Indices, Ticks
from fairride_gym._util.jit import inlined_kernel, kernel
from fairride_gym.data.network import Hops
from fairride_gym.data.travel_times import TravelTimes
from fairride_gym.simulation.state import NOWHERE


@kernel
def drive(
    node: Indices, at_node: Floats, heading: Indices, now: float, hops: Hops, times: TravelTimes
) -> None:
    """Move each vehicle with a heading to the first node that it reaches at or after `now`.

    No paths are stored: a hop lies on a shortest path if it takes as long as it saves.
    """
    for vehicle in range(len(node)):
        goal = heading[vehicle]
        if goal == NOWHERE:
            continue
        here, time = node[vehicle], at_node[vehicle]
        remaining = times.to_from[goal, here]
        while time < now and remaining > 0:
            here = _next_node(here, goal, hops, times.to_from)
            time += (remaining - times.to_from[goal, here]) * times.tick
            remaining = times.to_from[goal, here]
        if remaining == 0 and time <= now:
            here, heading[vehicle] = goal, NOWHERE
        node[vehicle], at_node[vehicle] = here, time


@inlined_kernel
def _next_node(here: int, goal: int, hops: Hops, to_from: Ticks) -> int:
    remaining = to_from[goal, here]
    for hop in range(hops.offsets[here], hops.offsets[here + 1]):
        if to_from[goal, hops.node[hop]] + hops.ticks[hop] == remaining:
            return int(hops.node[hop])
    # With `max_nodes`, a shortest path may pass between the near stops.
    first_on_the_way = goal
    for node in range(len(to_from)):
        left = to_from[goal, node]
        nearer = to_from[goal, first_on_the_way] < left < remaining
        if nearer and left + to_from[node, here] == remaining:
            first_on_the_way = node
    return first_on_the_way
