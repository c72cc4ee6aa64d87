"""Which requests are open in a period. Each is *settled* once: when it is served, or lost."""

import numpy as np

from fairride_gym._util.stages import stage
from fairride_gym.simulation.state import UNSERVED, State


@stage
def collect(state: State) -> None:
    """The batch's requests are the queue, oldest first, and then those made in this period.

    A request may wait for the next batch if it will then be no older than `max_queue`, and a
    vehicle at its door could still serve it.
    """
    batch = state.batch
    periods = state.periods
    rules = state.rules
    requests = state.requests
    queue = batch.queue
    first_new = periods.first_request[batch.number]
    following = batch.number + 1
    size = len(queue) + periods.first_request[following] - first_new
    ids = np.empty(size, np.intp)
    for row in range(size):
        ids[row] = queue[row] if row < len(queue) else first_new + row - len(queue)

    waits = np.zeros(size, np.bool_)
    if rules.max_queue and following + 1 < len(periods.end):  # after the last period, all are lost
        for row, request in enumerate(ids):
            waits[row] = (
                periods.end[following] - requests.time[request] <= rules.max_queue
                and periods.road_end[following] <= state.terms.direct_pickup_by[request]
                and requests.passengers[request] <= rules.capacity
            )
    batch.requests = ids
    batch.waits = waits
    batch.bonus = np.zeros(size)
    batch.has_chances = False
    batch.is_solved = False


@stage
def settle(state: State) -> None:
    """Once the rides have started, a request that has none is queued if it may wait, or lost."""
    batch = state.batch
    periods = state.periods
    served_by = state.rides.vehicle
    waits = batch.waits
    settled = np.empty(len(waits), np.intp)
    queue = np.empty(len(waits), np.intp)
    n_settled = 0
    n_queued = 0
    n_served = 0
    for row, request in enumerate(batch.requests):
        is_served = served_by[request] != UNSERVED
        stays = waits[row] & (not is_served)
        settled[n_settled] = request  # written to both lists, and counted in one
        queue[n_queued] = request
        n_settled += 1 - stays
        n_queued += stays
        n_served += is_served
    batch.settled = settled[:n_settled]
    batch.queue = queue[:n_queued]
    periods.settled_before[batch.number + 1] = periods.settled_before[batch.number] + n_settled
    periods.served_before[batch.number + 1] = periods.served_before[batch.number] + n_served
