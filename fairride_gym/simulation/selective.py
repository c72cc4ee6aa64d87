"""`rebalancing="selective"`: poor, idle drivers go only to where demand stays unmet.

Chasing every lost request costs more than it brings where requests are few.
"""

import numpy as np

from fairride_gym._util.arrays import Floats, Indices, Singles
from fairride_gym._util.jit import kernel
from fairride_gym._util.portable import decay
from fairride_gym.simulation.state import UNSERVED, State

KNOBS = np.array([8.0, 0.9, 600.0, 300.0, 900.0, 150.0, 1e9])


@kernel
def send_to_unmet_demand(
    state: State, unmet: Floats, area: Indices, seconds_from_centres: Singles, knobs: Floats
) -> None:
    batch, fleet, times, requests = state.batch, state.fleet, state.times, state.requests
    kept = decay(state.rules.period / knobs[4])
    for each in range(len(unmet)):
        unmet[each] *= kept
    goals = np.empty(len(batch.settled), np.intp)
    n_goals = 0
    for request in batch.settled:
        fits = requests.passengers[request] <= state.rules.capacity
        if fits and state.rides.vehicle[request] == UNSERVED:
            goals[n_goals] = requests.origin[request]
            unmet[area[goals[n_goals]]] += 1
            n_goals += 1
    if n_goals == 0:
        return
    traffic = state.periods.traffic[batch.period]
    utilities = state.roster.utilities
    mean = 0.0
    for each in utilities:
        mean += each / len(utilities)
    idle = np.empty(len(utilities), np.intp)
    n_idle = 0
    for vehicle in range(len(utilities)):
        if (
            fleet.idle_at[vehicle] <= batch.road_now - knobs[3] / traffic
            and utilities[vehicle] < knobs[1] * mean
        ):
            idle[n_idle] = vehicle
            n_idle += 1
    while n_idle and n_goals:
        poorest = 0
        for place in range(n_idle):
            if utilities[idle[place]] < utilities[idle[poorest]]:
                poorest = place
        vehicle = idle[poorest]
        n_idle -= 1
        idle[poorest] = idle[n_idle]
        while n_goals:
            nearest = 0
            for place in range(n_goals):
                if (
                    times.to_from[goals[place], fleet.node[vehicle]]
                    < times.to_from[goals[nearest], fleet.node[vehicle]]
                ):
                    nearest = place
            goal = goals[nearest]
            drive = times.to_from[goal, fleet.node[vehicle]] * times.tick
            if (
                batch.now + drive * traffic + knobs[2] > state.roster.end[vehicle]
                or drive * traffic > knobs[6]
            ):
                break
            n_goals -= 1
            goals[nearest] = goals[n_goals]
            around = 0.0
            for each in range(len(unmet)):
                around += unmet[each] * decay(seconds_from_centres[goal, each] * traffic / knobs[5])
            if around >= knobs[0]:
                fleet.heading[vehicle] = goal
                fleet.at_node[vehicle] = batch.road_now
                fleet.idle_at[vehicle] = batch.road_now + drive
                unmet[area[goal]] -= 1
                break
