"""The `softmin` executor: it weighs the fleet's total against a smooth form of its lowest earnings.

Welfare is a mix of the mean and the minimum, so this aims straight at it. Who will end up poorest
is not known, so each driver counts by a *need* that falls with that driver's prospects.
"""

import numpy as np

from fairride_gym._util.arrays import Floats
from fairride_gym._util.jit import inner_kernel
from fairride_gym._util.portable import decay
from fairride_gym._util.stages import stage
from fairride_gym.matching.graph import Edges
from fairride_gym.matching.hungarian import most_efficient
from fairride_gym.simulation.choosing import take
from fairride_gym.simulation.state import State

# The *softness* is the lead, in seconds of pay, at which a driver's need has fallen to 1 / e. It
# grows with the root of the time left, as luck does.
_FINAL_SOFTNESS = 180.0
_ADDED_BY_AN_HOUR = 200.0
_MOST_HOURS = 2.0
_MOST_LEAD = 300.0  # in units of softness, so that the rich still weigh more than nothing


@stage
def choose(state: State) -> None:
    """The matching with the largest sum of (1 − λ²) · w + λ² · need · s · (1 − exp(−w / s)).

    Here w is an edge's weight and s the softness. An edge that weighs 0 or less is never taken.
    """
    batch = state.batch
    rules = state.rules
    hours_left = min((rules.length - batch.now) / 3600, _MOST_HOURS)
    softness = rules.second_worth * (_FINAL_SOFTNESS + _ADDED_BY_AN_HOUR * np.sqrt(hours_left))
    need = _needs(state, softness)
    share = state.notes[0]["lam"] ** 2

    offsets, vehicle_row, _, weight = batch.edges
    lift = np.empty(len(weight))  # apart from the look-up of needs, so that it is vectorised
    for edge in range(len(weight)):
        lift[edge] = share * softness * (1 - decay(max(weight[edge], 0.0) / softness))
    gain = np.empty(len(weight))
    for edge in range(len(weight)):
        gain[edge] = (1 - share) * weight[edge] + need[vehicle_row[edge]] * lift[edge]
    best = most_efficient(Edges(offsets, vehicle_row, gain, gain), len(need))
    take(state, best.vehicles.partner)


@inner_kernel
def _needs(state: State, softness: float) -> Floats:
    """(vehicle rows,) exp(−prospects / softness), scaled to a mean of 1 over all who are online.

    Prospects are the standing plus the forecast. Those outside the batch get its mean forecast.
    """
    batch = state.batch
    roster = state.roster
    prospects = roster.standing.copy()
    if state.rules.is_weighted:
        mean_forecast = 0.0
        for forecast in batch.forecast:
            mean_forecast += forecast / len(batch.forecast)
        for row, vehicle in enumerate(batch.vehicles):
            prospects[vehicle] += batch.forecast[row] - mean_forecast

    lowest = np.inf
    n_online = 0
    for each in range(len(prospects)):
        is_online = (roster.login[each] <= batch.now) & (batch.now <= roster.until[each])
        prospects[each] = prospects[each] if is_online else np.inf
        lowest = min(lowest, prospects[each])
        n_online += is_online
    needs = np.empty(len(prospects))
    for each in range(len(prospects)):
        needs[each] = decay(min((prospects[each] - lowest) / softness, _MOST_LEAD))
    total = 0.0
    for need in needs:
        total += need

    of_rows = np.empty(len(batch.vehicles))
    for row, vehicle in enumerate(batch.vehicles):
        of_rows[row] = needs[vehicle] * n_online / total
    return of_rows
