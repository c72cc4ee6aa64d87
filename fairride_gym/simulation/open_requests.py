"""Which requests are open in a period, and what becomes of them."""

import numpy as np

from fairride_gym._util.jit import brief_kernel, inner_kernel
from fairride_gym.simulation.state import UNSERVED, State


@brief_kernel
def collect(state: State) -> None:
    batch, first_request = state.batch, state.periods.first_request
    batch.requests = np.arange(first_request[batch.period], first_request[batch.period + 1])
    batch.bonus = np.zeros(len(batch.requests))


@inner_kernel
def settle(state: State) -> tuple[int, int]:
    """After the rides have started: how many requests leave, and how many of them are served."""
    batch, periods, vehicle, n_served = state.batch, state.periods, state.rides.vehicle, 0
    batch.settled = batch.requests
    for request in batch.requests:
        n_served += vehicle[request] != UNSERVED
    period, n_settled = batch.period, len(batch.settled)
    periods.settled_before[period + 1] = periods.settled_before[period] + n_settled
    periods.served_before[period + 1] = periods.served_before[period] + n_served
    return n_settled, n_served
