"""What there is to show of a day at one moment."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fairride_gym.arrays import Floats, Indices
from fairride_gym.simulation import Dispatcher, movement
from fairride_gym.simulation.state import UNSERVED


class Snapshot(NamedTuple):
    clock: str
    vehicles: Indices  # (vehicles,) the node that each stands at, or reaches next
    earned: Floats  # (vehicles,) h
    requests: Indices  # the pickup nodes of the batch to be decided
    lambdas: list[float]  # so far
    service_rate: float
    values: Floats | None = None  # (nodes,) of a free vehicle at each, if places have a value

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


def take_snapshot(day: Dispatcher) -> Snapshot:
    first, last = day.first_request[day.period : day.period + 2]
    minutes = int(day.config.start_seconds + day.now) // 60
    return Snapshot(
        clock=f"{minutes // 60 % 24:02d}:{minutes % 60:02d}",
        vehicles=day.fleet.node.copy() if day.config.pooling else _single_ride_nodes(day),
        earned=day.utilities,
        requests=day.requests.origin[first:last],
        lambdas=list(day.lambdas),
        service_rate=day.summary()["service_rate"],
        values=day.valuation.value_of_nodes(),
    )


def _single_ride_nodes(day: Dispatcher) -> Indices:
    """The simulator puts a busy vehicle at its drop-off at once, so its way is driven here."""
    rides, requests, network = day.rides, day.requests, day.network
    ride = np.flatnonzero((rides.vehicle != UNSERVED) & (rides.dropped_off_at > day.now))
    pickup, due = requests.origin[ride], rides.picked_up_at[ride]
    on_the_way = due > day.now
    node = np.where(on_the_way, rides.set_off_from[ride], pickup)
    at_node = due - network.seconds_between(node, pickup)
    heading = np.where(on_the_way, pickup, requests.destination[ride])
    movement.drive(node, at_node, heading, day.now, network.hops, network.travel_times)
    nodes = day.fleet.node.copy()
    nodes[rides.vehicle[ride]] = node
    return nodes
