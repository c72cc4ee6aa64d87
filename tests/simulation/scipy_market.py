"""The market of docs/model.md at λ = 0, with dense matrices and SciPy's matching.

It takes an episode's requests, starting places and travel times, and no code of the simulator.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment


class SciPyMarket:
    def __init__(self, env):
        """`env` has just been reset."""
        self.config = env.config
        self.requests = env.dispatcher.requests
        self.seconds_between = env.dispatcher.network.seconds_between
        self.node = env.view().vehicles.node_number.copy()
        self.drop_off = np.zeros(len(self.node))
        self.earnings = np.zeros(len(self.node))
        self.is_served = np.zeros(len(self.requests.time), bool)
        self.now = self.config.period

    def batch(self):
        """The available vehicles, the open requests, and each pair's pay, or NaN for no edge."""
        config = self.config
        age = self.now - self.requests.time
        is_open = (age > 0) & (age <= max(config.period, config.max_queue)) & ~self.is_served
        requests = np.flatnonzero(is_open & (self.requests.passengers <= config.capacity))
        vehicles = np.flatnonzero(self.drop_off <= self.now + config.back_to_back)
        approach = self.seconds_between(self.node[vehicles, None], self.requests.origin[requests])
        until_free = np.maximum(self.drop_off[vehicles, None] - self.now, 0)
        wait = age[requests] + until_free + approach
        pay = self.requests.duration[requests] - approach
        is_edge = (wait <= min(config.max_wait, config.max_delay)) & (pay >= 0)
        return vehicles, requests, np.where(is_edge, pay, np.nan)

    def best_matching(self):
        """Its vehicles, its requests and its total pay."""
        vehicles, requests, pay = self.batch()
        rows, columns = linear_sum_assignment(np.nan_to_num(pay), maximize=True)
        is_edge = ~np.isnan(pay[rows, columns])
        return vehicles[rows[is_edge]], requests[columns[is_edge]], np.nansum(pay[rows, columns])

    def carry_out(self, vehicles, requests):
        approach = self.seconds_between(self.node[vehicles], self.requests.origin[requests])
        ride = self.requests.duration[requests]
        self.drop_off[vehicles] = np.maximum(self.drop_off[vehicles], self.now) + approach + ride
        self.node[vehicles] = self.requests.destination[requests]
        self.earnings[vehicles] += ride - approach
        self.is_served[requests] = True
        self.now += self.config.period

    def play(self):
        for _ in range(self.config.n_periods):
            vehicles, requests, _ = self.best_matching()
            self.carry_out(vehicles, requests)
