"""Replays a trip log against the rules of dispatch. It shares no code with the simulator.

Edges take whole ticks and a tick is a power of two, so driving times are compared exactly.
"""

from collections import Counter
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
from scipy.sparse import csgraph, csr_array

SLACK = 1e-6  # seconds, for sums that hold a request's time, a trip value or a mean


class Roads:
    """Shortest travel times between node ids, with each edge rounded to the nearest tick."""

    def __init__(self, sources, targets, seconds, tick):
        self.ids, ends = np.unique(np.concatenate([sources, targets]), return_inverse=True)
        fastest = {}
        for edge, time in zip(map(tuple, ends.reshape(2, -1).T), seconds, strict=True):
            fastest[edge] = min(round(time / tick) * tick, fastest.get(edge, np.inf))
        graph = csr_array(
            (list(fastest.values()), tuple(np.array(list(fastest)).T)), shape=(len(self.ids),) * 2
        )
        self.table = csgraph.dijkstra(graph)

    def seconds(self, origin, destination):
        return self.table[np.searchsorted(self.ids, origin), np.searchsorted(self.ids, destination)]


@dataclass
class Day:
    """What was given to the simulator, and what it reported."""

    roads: Roads
    rules: SimpleNamespace  # the settings, by their public names
    starts: np.ndarray  # each vehicle's first node
    requests: list  # (time, origin, destination, passengers) of all, served or not
    log: dict
    earnings: np.ndarray
    rebalancing_seconds: float


def audit(day):
    """The names of the rules that the day breaks."""
    log = SimpleNamespace(**day.log)
    checks = list(_check_requests(day, log))
    earned = np.bincount(log.vehicle, log.utility, len(day.starts))
    checks.append(("earnings", abs(earned - day.earnings) < SLACK))

    head_start = 0.0
    by_vehicle = np.lexsort((log.assigned_at, log.vehicle))
    for rows in np.split(by_vehicle, np.flatnonzero(np.diff(log.vehicle[by_vehicle])) + 1):
        if len(rows):
            trips = SimpleNamespace(**{name: column[rows] for name, column in day.log.items()})
            checks += [*_check_load(day, trips), *_check_pay(day, trips), _check_legs(day, trips)]
            head_start += _head_start(day, trips)
    checks.append(("unreported driving", head_start <= day.rebalancing_seconds + SLACK))
    return {rule for rule, holds in checks if not np.all(holds)}


def empty_seconds(trips):
    """How long one vehicle holds a request with nobody aboard."""
    times = np.unique([trips.assigned_at, trips.picked_up_at, trips.dropped_off_at])
    holding = _during(times[:-1], trips.assigned_at, trips.dropped_off_at).any(axis=1)
    carrying = _during(times[:-1], trips.picked_up_at, trips.dropped_off_at).any(axis=1)
    return np.diff(times)[holding & ~carrying].sum()


def _during(moments, begin, end):
    """(moments, spans) whether each moment falls in each span."""
    return (begin <= moments[:, None]) & (moments[:, None] < end)


def _check_requests(day, log):
    rules, direct = day.rules, day.roads.seconds(log.origin, log.destination)
    served = zip(log.requested_at, log.origin, log.destination, log.passengers, strict=True)
    yield "unknown request", Counter(served) <= Counter(day.requests)
    yield "batch", log.assigned_at == (log.requested_at // rules.period + 1) * rules.period
    yield "order", (log.assigned_at <= log.picked_up_at) & (log.picked_up_at <= log.dropped_off_at)
    yield "wait", log.picked_up_at - log.requested_at <= rules.max_wait + SLACK
    yield "delay", log.dropped_off_at - log.requested_at - direct <= rules.max_delay + SLACK
    yield "utility", (log.utility >= 0) & (log.utility <= rules.trip_value * direct + SLACK)
    yield "seats", log.passengers <= rules.capacity
    if not rules.pooling:
        yield "detour", log.dropped_off_at - log.picked_up_at <= direct


def _check_load(day, trips):
    aboard = _during(trips.picked_up_at, trips.picked_up_at, trips.dropped_off_at)
    held = _during(trips.assigned_at, trips.assigned_at, trips.dropped_off_at)
    yield "seats", aboard @ trips.passengers <= day.rules.capacity
    yield "requests held", held.sum(axis=1) <= (2 if day.rules.pooling else 1)
    yield "one a period", np.diff(trips.assigned_at) > 0


def _check_legs(day, trips):
    """Between any two stops there is time to drive. Stops at one moment may be in either order."""
    node = np.concatenate([[day.starts[trips.vehicle[0]]], trips.origin, trips.destination])
    time = np.concatenate([[0.0], trips.picked_up_at, trips.dropped_off_at])
    in_time = day.roads.seconds(node[:, None], node) <= time - time[:, None]
    return "speed", in_time | in_time.T


def _head_start(day, trips):
    """The driving that the vehicle must have done while it held no request."""
    total, node, free_at = 0.0, day.starts[trips.vehicle[0]], 0.0
    for trip, assigned in enumerate(trips.assigned_at):
        if assigned >= free_at:
            allowed = trips.picked_up_at[trip] - assigned
            total += max(day.roads.seconds(node, trips.origin[trip]) - allowed, 0.0)
        if trips.dropped_off_at[trip] >= free_at:
            node, free_at = trips.destination[trip], trips.dropped_off_at[trip]
    return total


def _check_pay(day, trips):
    value = day.rules.trip_value * day.roads.seconds(trips.origin, trips.destination)
    charged = value - trips.utility
    # The log keeps only the last plan, which tells a trip's charge if no pickup was planned anew.
    replanned = np.append(trips.picked_up_at[:-1] > trips.assigned_at[1:], False)
    waiting_until = np.maximum.accumulate(np.append(0.0, trips.picked_up_at[:-1]))
    known = ~replanned & (waiting_until <= trips.assigned_at)
    busy_until = np.maximum.accumulate(np.append(0.0, trips.dropped_off_at[:-1]))
    empty = np.maximum(trips.picked_up_at - np.maximum(trips.assigned_at, busy_until), 0.0)
    yield "utility", abs(charged - empty)[known] < SLACK
    yield "utility", charged.sum() >= empty_seconds(trips) - SLACK
