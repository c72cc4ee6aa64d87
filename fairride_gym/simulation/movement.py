"""Driving along shortest paths, node by node."""

from fairride_gym.arrays import Floats, Indices
from fairride_gym.data.network import Hops
from fairride_gym.data.travel_times import TravelTimes
from fairride_gym.jit import kernel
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
            hop = hops.start[here]
            while times.to_from[goal, hops.node[hop]] + hops.ticks[hop] != remaining:
                hop += 1
            here = hops.node[hop]
            time += hops.ticks[hop] * times.tick
            remaining = times.to_from[goal, here]
        if remaining == 0 and time <= now:
            here, heading[vehicle] = goal, NOWHERE
        node[vehicle], at_node[vehicle] = here, time
