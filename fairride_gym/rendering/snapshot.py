"""What there is to show of an episode at one moment, and which way up."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fairride_gym._util.arrays import Flags, Floats, Indices
from fairride_gym.config import Config
from fairride_gym.simulation import Dispatcher, moving
from fairride_gym.simulation.state import NOBODY, UNSERVED

_RECENT_SECONDS = 300.0  # for which a declined or cancelled request stays on the map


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


class Response(NamedTuple):
    """Drivers who left, or requests that were declined or cancelled."""

    share: float  # as in the summary
    nodes: Indices  # where those drivers stopped, or the pickups of the recent requests


def responses_of(config: Config) -> list[str]:
    """The names of those that can happen under these settings."""
    settings = {
        "left": config.log_off,
        "declined": config.acceptance,
        "cancelled": config.cancellation,
    }
    return [name for name, setting in settings.items() if setting is not None]


class Snapshot(NamedTuple):
    clock: str
    vehicles: Indices  # (online vehicles,) the node that each stands at, or reaches next
    earned: Floats  # (online vehicles,) as in `Dispatcher.utilities`
    requests: Indices  # the pickup nodes of the batch to be decided
    lambdas: list[float]  # so far
    service_rate: float
    values: Floats | None = None  # (nodes,) of a free vehicle at each, if places have a value
    unit: Unit = MINUTES
    responses: Mapping[str, Response] = {}
    earned_by_leavers: Floats = np.zeros(0)  # who are gone, though their shift is not over

    @property
    def all_earned(self) -> Floats:
        """Leavers count, or driving the poorest away would look like a gain."""
        return np.append(self.earned, self.earned_by_leavers)

    def figures(self) -> dict[str, str]:
        earned = self.all_earned
        anybody = len(earned) > 0
        return {
            "mean earnings": self.unit.show(earned.mean()) if anybody else "–",
            "worst driver": self.unit.show(earned.min()) if anybody else "–",
            "requests served": f"{self.service_rate:.0%}",
            **{name: f"{response.share:.0%}" for name, response in self.responses.items()},
        }


def earnings_scale(snapshots: Sequence[Snapshot]) -> float:
    """The top of the colour scale: twice the mean, rounded to the unit shown."""
    fleets = [each.all_earned for each in snapshots]
    mean = float(np.mean([earned.sum() / max(len(earned), 1) for earned in fleets]))
    size = snapshots[0].unit.size
    return 2 * size * max(round(mean / size), 1)


def take_snapshot(dispatcher: Dispatcher) -> Snapshot:
    state = dispatcher.state
    done = dispatcher.periods_done
    minutes = int(dispatcher.config.start_seconds + dispatcher.now) // 60
    nodes = state.fleet.node if dispatcher.config.pooling else _single_ride_nodes(dispatcher)
    shifts = dispatcher.shift_log()
    online = (shifts["login"] <= dispatcher.now) & (dispatcher.now <= shifts["logout"])
    has_left = (shifts["logout"] < dispatcher.now) & (dispatcher.now <= shifts["planned_end"])
    return Snapshot(
        clock=f"{minutes // 60 % 24:02d}:{minutes % 60:02d}",
        vehicles=nodes[online],
        earned=dispatcher.utilities[online],
        requests=dispatcher.requests.origin[state.batch.requests],
        lambdas=list(dispatcher.lambdas),
        service_rate=state.periods.served_before[done] / max(state.periods.settled_before[done], 1),
        values=dispatcher.value_of_nodes(),
        unit=unit_of_earnings(dispatcher.config),
        responses=_responses(dispatcher, has_left),
        earned_by_leavers=dispatcher.utilities[has_left],
    )


def _responses(dispatcher: Dispatcher, has_left: Flags) -> dict[str, Response]:
    names = responses_of(dispatcher.config)
    if not names:
        return {}
    summary = dispatcher.summary()
    state = dispatcher.state
    origin = dispatcher.requests.origin
    is_recent = dispatcher.requests.time >= dispatcher.now - _RECENT_SECONDS
    responses = {}
    if "left" in names:
        responses["left"] = Response(summary["logged_off_share"], state.fleet.node[has_left])
    if "declined" in names:
        was_declined = is_recent & (state.responses.declined_by[:, 0] != NOBODY)
        responses["declined"] = Response(summary["declined_share"], origin[was_declined])
    if "cancelled" in names:
        was_cancelled = is_recent & state.responses.is_cancelled
        responses["cancelled"] = Response(summary["cancelled_share"], origin[was_cancelled])
    return responses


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
