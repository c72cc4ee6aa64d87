"""Sending long-idle vehicles to where requests have just gone unserved."""

import numpy as np

from fairride_gym.arrays import Indices
from fairride_gym.data.travel_times import TravelTimes
from fairride_gym.jit import kernel
from fairride_gym.simulation.state import NOWHERE, UNSERVED, Fleet, World

IDLE_SECONDS = 300.0


def send_to_missed_requests(world: World, batch: slice, now: float) -> None:
    """The built-in rebalancer. `batch` holds the requests that have just been decided."""
    network, requests, fleet, rides, rules = world
    missed = (rides.vehicle[batch] == UNSERVED) & (requests.passengers[batch] <= rules.capacity)
    _send_idle_vehicles(fleet, requests.origin[batch][missed], now, network.travel_times)


@kernel
def _send_idle_vehicles(fleet: Fleet, missed: Indices, now: float, times: TravelTimes) -> None:
    """Each `missed` pickup draws one vehicle. The poorest choose first, and take the nearest."""
    idle = np.flatnonzero(fleet.idle_at <= now - IDLE_SECONDS)
    goals, n_goals = missed.copy(), len(missed)
    for vehicle in idle[np.argsort(fleet.earned[idle], kind="mergesort")][:n_goals]:
        nearest, ticks = 0, times.to_from[goals[0], fleet.node[vehicle]]
        for goal in range(1, n_goals):
            if times.to_from[goals[goal], fleet.node[vehicle]] < ticks:
                nearest, ticks = goal, times.to_from[goals[goal], fleet.node[vehicle]]
        fleet.heading[vehicle] = goals[nearest]
        fleet.at_node[vehicle], fleet.idle_at[vehicle] = now, now + ticks * times.tick
        n_goals -= 1
        goals[nearest] = goals[n_goals]


@kernel
def driving_between(fleet: Fleet, begin: float, end: float) -> float:
    """The seconds that rebalancing vehicles will drive in the period from `begin` to `end`."""
    total = 0.0
    for vehicle in range(len(fleet.node)):
        if fleet.heading[vehicle] != NOWHERE and fleet.n_stops[vehicle] == 0:
            total += min(fleet.idle_at[vehicle], end) - begin
    return total
