"""What there is to show of a day at one moment."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fairride_gym.arrays import Floats, Indices
from fairride_gym.simulation import Dispatcher, movement
from fairride_gym.simulation.state import NOWHERE, UNSERVED


class Snapshot(NamedTuple):
    clock: str
    vehicles: Indices  # (vehicles,) the node that each stands at, or reaches next
    earned: Floats  # (vehicles,) h
    requests: Indices  # the pickup nodes of the batch to be decided
    lambdas: list[float]  # so far
    service_rate: float

    def figures(self) -> dict[str, str]:
        return {
            "mean earnings": f"{self.earned.mean() / 60:.0f} min",
            "worst driver": f"{self.earned.min() / 60:.0f} min",
            "requests served": f"{self.service_rate:.0%}",
        }


def earnings_scale(snapshots: Sequence[Snapshot]) -> float:
    """The top of the colour scale, in seconds: twice the mean, in whole minutes."""
    mean = float(np.mean([snapshot.earned.mean() for snapshot in snapshots]))
    return 2 * 60.0 * max(round(mean / 60), 1)


class Observer:
    """Takes snapshots of one day.

    The simulator puts a single ride's vehicle at the drop-off at once, so its way there is driven
    again here, from the place where it was last known to be free.
    """

    def __init__(self, day: Dispatcher) -> None:
        self.day = day
        self._free_node = np.full_like(day.fleet.node, NOWHERE)
        self._free_time = np.zeros_like(day.fleet.earned)

    def snapshot(self) -> Snapshot:
        day = self.day
        first, last = day.first_request[day.period : day.period + 2]
        minutes = int(day.config.start_seconds + day.now) // 60
        return Snapshot(
            clock=f"{minutes // 60 % 24:02d}:{minutes % 60:02d}",
            vehicles=day.fleet.node.copy() if day.config.pooling else self._single_ride_nodes(),
            earned=day.utilities,
            requests=day.requests.origin[first:last],
            lambdas=list(day.lambdas),
            service_rate=day.summary()["service_rate"],
        )

    def _single_ride_nodes(self) -> Indices:
        day = self.day
        rides, requests, network = day.rides, day.requests, day.network
        served = np.flatnonzero(rides.vehicle != UNSERVED)
        finished = rides.dropped_off_at[served] <= day.now
        unseen = rides.dropped_off_at[served] > self._free_time[rides.vehicle[served]]
        dropped = served[finished & unseen]  # in order of time, so a vehicle's last one counts
        self._free_node[rides.vehicle[dropped]] = requests.destination[dropped]
        free = day.fleet.free_at <= day.now
        self._free_node[free], self._free_time[free] = day.fleet.node[free], day.now

        ride = served[~finished]
        vehicle, pickup, due = rides.vehicle[ride], requests.origin[ride], rides.picked_up_at[ride]
        on_the_way = due > day.now
        set_off = self._free_node[vehicle]
        node = np.where(on_the_way & (set_off != NOWHERE), set_off, pickup)
        at_node = due - network.seconds_between(node, pickup)
        heading = np.where(on_the_way, pickup, requests.destination[ride])
        movement.drive(node, at_node, heading, day.now, network.hops, network.travel_times)
        nodes = day.fleet.node.copy()
        nodes[vehicle] = node
        return nodes
