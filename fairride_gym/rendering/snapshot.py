"""What there is to show of an episode at one moment, and which way up."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fairride_gym._util.arrays import Floats, Indices
from fairride_gym.config import Config
from fairride_gym.simulation import Dispatcher, moving
from fairride_gym.simulation.state import UNSERVED


class Unit(NamedTuple):
    """What earnings are shown in."""

    name: str
    size: float  # in the env's own unit

    def show(self, earnings: float) -> str:
        return f"{earnings / self.size:.0f} {self.name}"


MINUTES = Unit("min", 60.0)
DOLLARS = Unit("$", 1.0)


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


def take_snapshot(dispatcher: Dispatcher) -> Snapshot:
    state = dispatcher.state
    done = dispatcher.periods_done
    minutes = int(dispatcher.config.start_seconds + dispatcher.now) // 60
    nodes = state.fleet.node if dispatcher.config.pooling else _single_ride_nodes(dispatcher)
    shifts = dispatcher.shift_log()
    online = (shifts["login"] <= dispatcher.now) & (dispatcher.now <= shifts["logout"])
    return Snapshot(
        clock=f"{minutes // 60 % 24:02d}:{minutes % 60:02d}",
        vehicles=nodes[online],
        earned=dispatcher.utilities[online],
        requests=dispatcher.requests.origin[state.batch.requests],
        lambdas=list(dispatcher.lambdas),
        service_rate=state.periods.served_before[done] / max(state.periods.settled_before[done], 1),
        values=dispatcher.value_of_nodes(),
        unit=unit_of_earnings(dispatcher.config),
    )


def _single_ride_nodes(dispatcher: Dispatcher) -> Indices:
    """The simulator puts a busy vehicle at its drop-off at once, so its way is driven here."""
    rides = dispatcher.state.rides
    requests = dispatcher.requests
    network = dispatcher.network
    now = dispatcher.state.batch.road_now
    ride = np.flatnonzero((rides.vehicle != UNSERVED) & (rides.dropped_off_at > now))
    # Of a vehicle's rides, the first is the one under way.
    ride = ride[np.argsort(rides.picked_up_at[ride], kind="stable")]
    ride = ride[np.unique(rides.vehicle[ride], return_index=True)[1]]
    pickup = requests.origin[ride]
    due = rides.picked_up_at[ride]
    on_the_way = due > now
    node = np.where(on_the_way, rides.set_off_from[ride], pickup)
    at_node = due - network.seconds_between(node, pickup)
    heading = np.where(on_the_way, pickup, requests.destination[ride])
    moving.drive(node, at_node, heading, now, network.hops, network.travel_times)
    nodes = dispatcher.state.fleet.node.copy()
    nodes[rides.vehicle[ride]] = node
    return nodes


_LONG = 1.8  # a city is turned if it spreads this many times as far one way as the other


def upright(positions: Floats) -> tuple[Floats, float]:
    """The positions with the long axis vertical, and the anticlockwise turn in degrees."""
    (across, along), axes = np.linalg.eigh(np.cov(positions.T))
    east, north = axes[:, 1] * np.copysign(1, axes[1, 1])
    angle = np.arctan2(east, north)
    if along < _LONG**2 * across or abs(np.degrees(angle)) < 10:
        return positions, 0.0
    cos = np.cos(angle)
    sin = np.sin(angle)
    return positions @ np.array([[cos, sin], [-sin, cos]]), float(np.degrees(angle))
