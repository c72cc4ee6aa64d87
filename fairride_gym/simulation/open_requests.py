"""Which requests are open in a period. Each is *settled* once: when it is served, or lost."""

import numpy as np

from fairride_gym._util.stages import stage
from fairride_gym.simulation.state import UNSERVED, State


@stage
def collect(state: State) -> None:
    """The queue, oldest first, and then the period's own requests."""
    batch, periods, rules, requests = state.batch, state.periods, state.rules, state.requests
    queue, first, period = batch.queue, periods.first_request[batch.period], batch.period
    size = len(queue) + periods.first_request[period + 1] - first
    ids, waits = np.empty(size, np.intp), np.zeros(size, np.bool_)
    for row in range(size):
        ids[row] = queue[row] if row < len(queue) else first + row - len(queue)
    if rules.max_queue and period + 2 < len(periods.end):  # after the last period, all are lost
        for row, request in enumerate(ids):
            waits[row] = (
                periods.end[period + 1] - requests.time[request] <= rules.max_queue
                and periods.road_end[period + 1] <= state.terms.direct_pickup_by[request]
                and requests.passengers[request] <= rules.capacity
            )
    batch.requests, batch.waits, batch.bonus = ids, waits, np.zeros(size)
    batch.is_solved = False


@stage
def settle(state: State) -> None:
    """After the rides have started: which requests leave, and which go on waiting."""
    batch, periods, waits = state.batch, state.periods, state.batch.waits
    settled, queue = np.empty(len(waits), np.intp), np.empty(len(waits), np.intp)
    served_by, n_settled, n_queued, n_served = state.rides.vehicle, 0, 0, 0
    for row, request in enumerate(batch.requests):
        is_served = served_by[request] != UNSERVED
        stays = waits[row] & (not is_served)
        settled[n_settled] = queue[n_queued] = request
        n_settled += 1 - stays
        n_queued += stays
        n_served += is_served
    batch.settled, batch.queue, period = settled[:n_settled], queue[:n_queued], batch.period
    periods.settled_before[period + 1] = periods.settled_before[period] + n_settled
    periods.served_before[period + 1] = periods.served_before[period] + n_served
