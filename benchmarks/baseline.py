"""The single-ride step in plain NumPy and SciPy: the benchmark's yardstick and the tests' oracle.

It shares no code with the simulator. Matrices are dense, vehicles × requests, with NaN for no edge.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching


def best_assignment(utility, history, threshold=0.0):
    """Each vehicle's request (-1 = idle) in the most efficient assignment above `threshold`."""
    allowed = history[:, None] + utility >= threshold
    # A bonus above any possible total gets every vehicle below the threshold matched.
    bonus = (history < threshold) * (1 + np.nansum(np.fmax.reduce(utility, axis=0, initial=0)))
    weights = np.where(allowed, utility + bonus[:, None], 0.0)
    vehicles, requests = linear_sum_assignment(weights, maximize=True)
    real = allowed[vehicles, requests]
    request_of = np.full(len(history), -1)
    request_of[vehicles[real]] = requests[real]
    return request_of


def gains(utility, request_of):
    busy = np.flatnonzero(request_of >= 0)
    gain = np.zeros(len(request_of))
    gain[busy] = utility[busy, request_of[busy]]
    return gain


def optimal_fairness(utility, history):
    """Fopt, by binary search over the values that it can take."""
    if len(history) == 0:
        return 0.0
    after = history[:, None] + utility
    ceiling = np.fmax(history, np.fmax.reduce(after, axis=1, initial=0)).min()
    poor = history <= ceiling
    after, history = after[poor], history[poor]
    levels = np.unique(np.concatenate([history, after[after <= ceiling]]))
    low, high = 0, len(levels) - 1
    while low < high:
        middle = (low + high + 1) // 2
        graph = csr_array(after[history < levels[middle]] >= levels[middle])
        if (maximum_bipartite_matching(graph, perm_type="column") >= 0).all():
            low = middle
        else:
            high = middle - 1
    return float(levels[low])


def reassign(utility, history, start, fair, threshold):
    request_of = start.copy()
    holder = {request: vehicle for vehicle, request in enumerate(start.tolist()) if request >= 0}
    for vehicle in np.flatnonzero(history + gains(utility, start) < threshold):
        if request_of[vehicle] == fair[vehicle]:
            continue
        holder.pop(request_of[vehicle], None)
        while vehicle is not None:
            request = request_of[vehicle] = fair[vehicle]
            if request < 0:
                break
            holder[request], vehicle = vehicle, holder.get(request)
    return request_of


class BaselineEnv:
    """Plays the day that a FairRide env has just been reset to."""

    def __init__(self, network):
        times = network.travel_times
        self.seconds = (times.to_from * np.float32(times.tick)).astype(np.float32)  # [to, from]

    def reset(self, dispatcher):
        self.config, self.requests = dispatcher.config, dispatcher.requests
        self.node = dispatcher.state.fleet.node.copy()
        self.free_at, self.history = np.zeros(len(self.node)), np.zeros(len(self.node))
        self.period, self.rng = 0, np.random.default_rng(0)
        return self.prepare()

    def build_batch(self):
        config, requests = self.config, self.requests
        self.now = (self.period + 1) * config.period
        self.batch = np.arange(
            *np.searchsorted(requests.time, [self.now - config.period, self.now])
        )
        available = self.rng.permutation(np.flatnonzero(self.free_at <= self.now))
        empty = self.seconds[np.ix_(requests.origin[self.batch], self.node[available])].T
        utility = config.trip_value * requests.duration[self.batch] - empty
        patience = requests.time[self.batch] + min(config.max_wait, config.max_delay) - self.now
        edge = (empty <= patience) & (utility >= 0)
        edge &= requests.passengers[self.batch] <= config.capacity
        counted = edge.any(axis=1) if config.fairness_scope == "reachable" else slice(None)
        self.vehicles, self.empty = available[counted], empty[counted]
        self.utility = np.where(edge[counted], utility[counted], np.nan)

    def prepare(self):
        """Build and solve the next batch, and describe it as the env's observation does."""
        self.build_batch()
        utility, history = self.utility, self.history[self.vehicles]
        self.efficient = best_assignment(utility, history)
        self.best_fairness = optimal_fairness(utility, history)
        best = gains(utility, self.efficient)
        lowest = (history + best).min() if len(history) else 0.0
        self.fair = self.efficient
        if lowest < self.best_fairness:
            self.fair = best_assignment(utility, history, self.best_fairness)
        self.fairest = reassign(utility, history, self.efficient, self.fair, self.best_fairness)
        cost = best.sum() - gains(utility, self.fairest).sum()
        supply = [len(history), len(self.batch), np.count_nonzero(self.free_at <= self.now + 120)]
        earnings = [*_describe(self.history), *_describe(history)]
        return np.array([*supply, *earnings, lowest, self.best_fairness, cost], dtype=np.float32)

    def step(self, lam):
        request_of = self.fairest
        if lam < 1:
            history, threshold = self.history[self.vehicles], lam * self.best_fairness
            request_of = reassign(self.utility, history, self.efficient, self.fair, threshold)
        self.apply(request_of)
        return self.prepare()

    def apply(self, request_of):
        rows = np.flatnonzero(request_of >= 0)
        columns = request_of[rows]
        vehicles, served = self.vehicles[rows], self.batch[columns]
        self.history[vehicles] += self.utility[rows, columns]
        self.free_at[vehicles] = (
            self.requests.duration[served] + self.empty[rows, columns] + self.now
        )
        self.node[vehicles] = self.requests.destination[served]
        self.period += 1


def _describe(earnings):
    ordered = np.sort(earnings) if len(earnings) else np.zeros(1)
    n = len(ordered)
    tail = ordered[: n // 20 + 1].mean()
    return ordered[0], tail, ordered[n // 20], ordered[n // 10], ordered.mean(), ordered.std()
