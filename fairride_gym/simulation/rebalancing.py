"""Sending long-idle vehicles to where requests have just gone unserved, and what that costs."""

import numpy as np

from fairride_gym._util.arrays import Floats, Indices, Positions
from fairride_gym._util.jit import kernel
from fairride_gym.data.travel_times import TravelTimes
from fairride_gym.simulation.state import NOWHERE, UNSERVED, Fleet, World

IDLE_SECONDS = 300.0


def send_to_missed_requests(world: World, batch: slice, standing: Floats) -> None:
    """The built-in rebalancer. `batch` holds the requests that have just been decided."""
    network, requests, fleet, rides, rules, clock, _ = world
    missed = (rides.vehicle[batch] == UNSERVED) & (requests.passengers[batch] <= rules.capacity)
    times = clock.to_road(clock.now - IDLE_SECONDS), clock.road_now, network.travel_times
    _send_idle_vehicles(fleet, standing, requests.origin[batch][missed], *times)


class Mileage:
    """Books the driving of any rebalancer, a period at a time.

    Args:
        shift_end: (vehicles,) when each stops, wherever it is.
        cost: what the driver pays for a second.

    Attributes:
        seconds: (vehicles,) driven so far. `total` is their sum.
    """

    def __init__(self, world: World, shift_end: Floats, cost: float) -> None:
        self._world, self._shift_end, self._cost = world, shift_end, cost
        self.seconds, self.total = np.zeros(len(shift_end)), 0.0

    def book(self, until: float) -> None:
        fleet, clock = self._world.fleet, self._world.clock
        vehicles, arrival = _on_their_way(fleet)
        period = clock.to_real(arrival), self._shift_end, clock.now, until
        self.total += _book(vehicles, *period, self._cost, self.seconds, fleet.earned)


@kernel
def _send_idle_vehicles(
    fleet: Fleet,
    standing: Floats,
    missed: Indices,
    idle_since: float,
    now: float,
    times: TravelTimes,
) -> None:
    """Each `missed` pickup draws one vehicle. The poorest choose first, and take the nearest."""
    if len(missed) == 0:
        return
    idle, n_idle = np.empty(len(standing), np.intp), 0
    for vehicle in range(len(standing)):
        if fleet.idle_at[vehicle] <= idle_since:
            idle[n_idle], n_idle = vehicle, n_idle + 1
    idle = idle[:n_idle]
    goals, n_goals = missed.copy(), len(missed)
    for vehicle in idle[np.argsort(standing[idle], kind="mergesort")][:n_goals]:
        nearest, ticks = 0, times.to_from[goals[0], fleet.node[vehicle]]
        for goal in range(1, n_goals):
            if times.to_from[goals[goal], fleet.node[vehicle]] < ticks:
                nearest, ticks = goal, times.to_from[goals[goal], fleet.node[vehicle]]
        fleet.heading[vehicle] = goals[nearest]
        fleet.at_node[vehicle], fleet.idle_at[vehicle] = now, now + ticks * times.tick
        n_goals -= 1
        goals[nearest] = goals[n_goals]


@kernel
def _on_their_way(fleet: Fleet) -> tuple[Positions, Floats]:
    """The vehicles that are rebalancing, and when each arrives."""
    vehicles, count = np.empty(len(fleet.node), np.intp), 0
    for vehicle in range(len(fleet.node)):
        if fleet.heading[vehicle] != NOWHERE and fleet.n_stops[vehicle] == 0:
            vehicles[count], count = vehicle, count + 1
    return vehicles[:count], fleet.idle_at[vehicles[:count]]


@kernel
def _book(
    vehicles: Positions,
    arrival: Floats,
    shift_end: Floats,
    begin: float,
    end: float,
    cost: float,
    seconds: Floats,
    earned: Floats,
) -> float:
    total = 0.0
    for place, vehicle in enumerate(vehicles):
        driven = min(arrival[place], shift_end[vehicle], end) - begin
        seconds[vehicle] += driven
        earned[vehicle] -= cost * driven
        total += driven
    return total
