"""What there is to show of a day at one moment."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fairride_gym.arrays import Floats, Indices
from fairride_gym.config import Config
from fairride_gym.simulation import Dispatcher, movement
from fairride_gym.simulation.state import UNSERVED


class Unit(NamedTuple):
    """What earnings are shown in."""

    name: str
    size: float  # in the env's own unit

    def show(self, earnings: float) -> str:
        return f"{earnings / self.size:.0f} {self.name}"


MINUTES, DOLLARS = Unit("min", 60.0), Unit("$", 1.0)


def unit_of_pay(config: Config) -> Unit:
    return DOLLARS if config.fare else MINUTES


def unit_of_earnings(config: Config) -> Unit:
    unit = unit_of_pay(config)
    return unit if config.shifts is None else unit._replace(name=f"{unit.name}/h")


class Snapshot(NamedTuple):
    clock: str
    vehicles: Indices  # (online vehicles,) the node that each stands at, or reaches next
    earned: Floats  # (online vehicles,) as in `Dispatcher.utilities`
    requests: Indices  # the pickup nodes of the batch to be decided
    lambdas: list[float]  # so far
    service_rate: float
    values: Floats | None = None  # (nodes,) of a free vehicle at each, if places have a value
    unit: Unit = MINUTES

    def figures(self) -> dict[str, str]:
        anybody = len(self.earned) > 0
        return {
            "mean earnings": self.unit.show(self.earned.mean()) if anybody else "–",
            "worst driver": self.unit.show(self.earned.min()) if anybody else "–",
            "requests served": f"{self.service_rate:.0%}",
        }


def earnings_scale(snapshots: Sequence[Snapshot]) -> float:
    """The top of the colour scale: twice the mean, rounded to the unit shown."""
    mean = float(np.mean([each.earned.sum() / max(len(each.earned), 1) for each in snapshots]))
    size = snapshots[0].unit.size
    return 2 * size * max(round(mean / size), 1)


def take_snapshot(day: Dispatcher) -> Snapshot:
    first, last = day.first_request[day.period : day.period + 2]
    minutes = int(day.config.start_seconds + day.now) // 60
    nodes = day.fleet.node if day.config.pooling else _single_ride_nodes(day)
    shifts = day.shift_log()
    online = (shifts["login"] <= day.now) & (day.now <= shifts["logout"])
    return Snapshot(
        clock=f"{minutes // 60 % 24:02d}:{minutes % 60:02d}",
        vehicles=nodes[online],
        earned=day.utilities[online],
        requests=day.requests.origin[first:last],
        lambdas=list(day.lambdas),
        service_rate=day.served_before[-1] / max(first, 1),
        values=day.valuation.value_of_nodes(),
        unit=unit_of_earnings(day.config),
    )


def _single_ride_nodes(day: Dispatcher) -> Indices:
    """The simulator puts a busy vehicle at its drop-off at once, so its way is driven here."""
    rides, requests, network = day.rides, day.requests, day.network
    now = day.world.clock.road_now
    ride = np.flatnonzero((rides.vehicle != UNSERVED) & (rides.dropped_off_at > now))
    pickup, due = requests.origin[ride], rides.picked_up_at[ride]
    on_the_way = due > now
    node = np.where(on_the_way, rides.set_off_from[ride], pickup)
    at_node = due - network.seconds_between(node, pickup)
    heading = np.where(on_the_way, pickup, requests.destination[ride])
    movement.drive(node, at_node, heading, now, network.hops, network.travel_times)
    nodes = day.fleet.node.copy()
    nodes[rides.vehicle[ride]] = node
    return nodes
