"""`rebalancing="selective"`: poor, idle drivers go only to where demand stays unmet.

Chasing every lost request, as `rebalancing=True` does, costs more than it brings in a thin market.
"""

import numpy as np

from fairride_gym._util.arrays import Floats, Indices, Singles
from fairride_gym._util.jit import inner_kernel, kernel
from fairride_gym._util.portable import decay
from fairride_gym.simulation.rebalancing import (
    lost_pickups,
    nearest_of,
    poorest_of_the_idle,
    set_off,
)
from fairride_gym.simulation.shifts import mean_of_those_online
from fairride_gym.simulation.state import State

LEAST_UNMET = 15.0  # requests around a pickup, for it to draw a vehicle
POOR_SHARE = 0.95  # of the mean utility. Only drivers below it go.
LEAST_TIME_LEFT = 720.0  # seconds of a driver's shift, on arrival
_MEMORY = 900.0  # seconds in which unmet demand fades to 1 / e
_RADIUS = 150.0  # seconds. An area this far from a pickup counts 1 / e for it.


@kernel
def send_to_unmet_demand(
    state: State, unmet: Floats, area: Indices, seconds_from_centres: Singles
) -> None:
    """A request that has just been lost draws one vehicle, if enough demand is unmet around it.

    Those who have stood for long go, the poorest first, each to the nearest such pickup.
    `unmet` has each area's recently lost requests, less the vehicles sent there.
    """
    batch = state.batch
    fleet = state.fleet
    kept = decay(state.rules.period / _MEMORY)
    for each in range(len(unmet)):
        unmet[each] *= kept
    goals = lost_pickups(state)
    for goal in goals:
        unmet[area[goal]] += 1
    if len(goals) == 0:
        return

    traffic = state.periods.traffic[batch.number]
    idle_since = state.periods.long_ago[batch.number]
    poor_below = POOR_SHARE * mean_of_those_online(state, state.roster.utilities)
    for vehicle in poorest_of_the_idle(state, idle_since, poor_below, len(goals)):
        while len(goals):
            nearest = nearest_of(goals, fleet.node[vehicle], state.times)
            goal = goals[nearest]
            drive = state.times.to_from[goal, fleet.node[vehicle]] * state.times.tick * traffic
            if batch.now + drive + LEAST_TIME_LEFT > state.roster.end[vehicle]:
                break
            goals[nearest] = goals[-1]
            goals = goals[:-1]
            if _around(unmet, seconds_from_centres[goal], traffic) >= LEAST_UNMET:
                set_off(state, vehicle, goal)
                unmet[area[goal]] -= 1
                break


@inner_kernel
def _around(unmet: Floats, road_seconds: Singles, traffic: float) -> float:
    """The sum of all areas' unmet demand, each the less the further it is."""
    shares = np.empty(len(unmet))  # apart from the sum, so that it is vectorised
    for each in range(len(unmet)):
        shares[each] = unmet[each] * decay(road_seconds[each] * (traffic / _RADIUS))
    total = 0.0
    for share in shares:
        total += share
    return total
