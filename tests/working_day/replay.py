"""Replays a trip log and a shift log in real time. It shares no code with the simulator."""

from types import SimpleNamespace

import numpy as np

SLACK = 1e-5  # seconds or dollars


class Traffic:
    """Hour by hour, with no second clock. `start` is in seconds after midnight."""

    def __init__(self, factors, start):
        self.factors, self.start = np.array(factors or [1.0] * 24), start

    def arrival(self, departure, network_seconds):
        time, left = departure + self.start, np.array(network_seconds, float)
        while (left > 0).any():
            hour = time // 3600
            factor, rest_of_hour = self.factors[hour.astype(int) % 24], (hour + 1) * 3600 - time
            ends_here = left * factor <= rest_of_hour
            time = np.where(ends_here, time + left * factor, (hour + 1) * 3600)
            left = np.where(ends_here, 0.0, left - rest_of_hour / factor)
        return time - self.start


def witness(day, roads):
    """Note what a fresh day is given. Returns a function that adds what it reports in the end."""
    ids, config = day.network.node_ids, day.config
    order = np.argsort(ids)
    given = {
        "roads": roads,
        "n_requests": (day.requests.time < config.length).sum(),
        "rules": config,
        "traffic": Traffic(config.traffic, config.start_seconds),
        "starts": ids[day.state.fleet.node],
        "place": lambda nodes: day.network.positions[order[np.searchsorted(ids[order], nodes)]],
    }
    return lambda: SimpleNamespace(
        **given,
        trips=SimpleNamespace(**day.trip_log()),
        shifts=SimpleNamespace(**day.shift_log()),
        summary=day.summary(detailed=True),
    )


def replay(day):
    """The names of the rules that the day breaks."""
    trips = day.trips
    network_seconds = day.roads.seconds(trips.origin, trips.destination)
    direct = day.traffic.arrival(trips.requested_at, network_seconds) - trips.requested_at
    checks = [
        *_check_limits(day, network_seconds, direct),
        *_check_shifts(day),
        *_check_driving(day),
        *_check_money(day, direct),
        *_check_summary(day, direct),
    ]
    return {rule for rule, holds in checks if not np.all(holds)}


def _check_limits(day, network_seconds, direct):
    trips, rules = day.trips, day.rules
    batch_end = (trips.requested_at // rules.period + 1) * rules.period
    age = trips.assigned_at - trips.requested_at
    was_queued = (trips.assigned_at > batch_end) & (age <= rules.max_queue)
    yield (
        "batch",
        ((trips.assigned_at == batch_end) | was_queued) & (trips.assigned_at % rules.period == 0),
    )
    yield "batch", trips.assigned_at <= trips.picked_up_at
    yield "wait", trips.picked_up_at - trips.requested_at <= rules.max_wait + SLACK
    yield "delay", trips.dropped_off_at - trips.requested_at - direct <= rules.max_delay + SLACK
    if not rules.pooling:
        due = day.traffic.arrival(trips.picked_up_at, network_seconds)
        yield "ride", abs(trips.dropped_off_at - due) < SLACK
    order = np.argsort(trips.vehicle, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(trips.vehicle[order])) + 1):
        yield from _check_one_vehicle(trips, own, rules)


def _check_one_vehicle(trips, own, rules):
    """In the tables, a row is a trip, and a column another of the vehicle's."""
    assigned, pickup = trips.assigned_at[own], trips.picked_up_at[own]
    drop_off, now = trips.dropped_off_at[own], assigned[:, None]
    yield "one a period", len(np.unique(assigned)) == len(own)
    held = (assigned < now) & (drop_off > now)
    is_full = held.sum(axis=1) > rules.pooling  # so the trip must follow them, back to back
    last = np.where(held, drop_off, 0).max(axis=1, initial=0)
    yield (
        "requests held",
        (last <= np.minimum(assigned + rules.back_to_back, pickup) + SLACK)[is_full],
    )
    aboard = (pickup <= pickup[:, None]) & (pickup[:, None] < drop_off)
    yield "seats", aboard @ trips.passengers[own] <= rules.capacity
    yield "seats", aboard.sum(axis=1) <= 1 + rules.pooling


def _check_shifts(day):
    trips, shifts = day.trips, day.shifts
    yield "before login", trips.assigned_at >= shifts.login[trips.vehicle]
    yield "after the end", trips.assigned_at <= shifts.planned_end[trips.vehicle]
    last = shifts.planned_end.copy()
    np.maximum.at(last, trips.vehicle, trips.dropped_off_at)
    yield "logout", shifts.logout == last


def _check_driving(day):
    """There is time for every leg, and a leg begun before its request is booked as rebalancing."""
    trips, shifts, size = day.trips, day.shifts, len(day.starts)
    vehicle = np.concatenate([np.arange(size), trips.vehicle, trips.vehicle])
    node = np.concatenate([day.starts, trips.origin, trips.destination])
    time = np.concatenate([shifts.login, trips.picked_up_at, trips.dropped_off_at])
    known = np.concatenate([shifts.login, trips.assigned_at, trips.assigned_at])
    order = np.lexsort((known, time, vehicle))
    same = vehicle[order][:-1] == vehicle[order][1:]
    before, after = order[:-1][same], order[1:][same]
    takes_time = time[after] > time[before]  # stops at one moment may be in either order
    before, after = before[takes_time], after[takes_time]
    leg = day.roads.seconds(node[before], node[after])
    yield "speed", day.traffic.arrival(time[before], leg) <= time[after] + SLACK

    holding = _seconds_within(day, trips.assigned_at, trips.dropped_off_at)
    yield "rebalancing", shifts.rebalancing <= shifts.logout - shifts.login - holding + SLACK
    if not day.rules.pooling:
        too_soon = day.traffic.arrival(np.maximum(known[after], time[before]), leg) - time[after]
        factors = day.traffic.factors
        ahead = np.bincount(vehicle[after], np.maximum(too_soon - SLACK, 0), size)
        yield "rebalancing", ahead * factors.min() / factors.max() <= shifts.rebalancing + SLACK


def _check_money(day, direct):
    trips, shifts, rules = day.trips, day.shifts, day.rules

    def each_driver(amounts):
        return np.bincount(trips.vehicle, amounts, len(day.starts))

    holding = _seconds_within(day, trips.assigned_at, trips.dropped_off_at)
    cost = rules.driving_cost / 60 if rules.fare else rules.driving_cost
    as_empty = rules.charge_rebalancing and not rules.fare  # a fare charges all driving alike
    moving = (cost + as_empty) * shifts.rebalancing
    costs = cost * holding + moving
    yield "loss", trips.utility >= 0
    trips_paid = each_driver(trips.utility) - moving
    yield "income", abs(shifts.income - trips_paid) < SLACK
    if rules.fare:
        base, per_minute, per_km = rules.fare
        km = np.hypot(*(day.place(trips.origin) - day.place(trips.destination)).T) / 1000
        meter = base + per_minute * direct / 60 + per_km * km
        yield "fare", abs(trips.fare - meter) <= 0.005 + SLACK
        yield "income", abs(shifts.income - (each_driver(trips.fare) - costs)) < SLACK
    elif not rules.pooling:
        empty = holding - each_driver(trips.dropped_off_at - trips.picked_up_at)
        paid = each_driver(rules.trip_value * direct) - empty
        yield "income", abs(shifts.income - (paid - costs)) < SLACK


def _check_summary(day, direct):
    trips, shifts, weight = day.trips, day.shifts, day.rules.fairness_weight
    online = shifts.logout - shifts.login
    earnings = shifts.income if day.rules.shifts is None else shifts.income / online * 3600
    aboard = _seconds_within(day, trips.picked_up_at, trips.dropped_off_at)
    expected = {
        "efficiency": shifts.income.sum(),
        "mean_utility": earnings.mean(),
        "fairness": earnings.min(),
        "welfare": (1 - weight) * earnings.mean() + weight * earnings.min(),
        "mean_wait": np.mean(trips.picked_up_at - trips.requested_at),
        "mean_delay": np.mean(trips.dropped_off_at - trips.requested_at - direct),
        "mean_rebalancing": shifts.rebalancing.mean(),
        "occupied_share": aboard.sum() / online.sum(),
        "requests": day.n_requests,
        "service_rate": len(direct) / day.n_requests,
    }
    for name, value in expected.items():
        yield f"summary: {name}", abs(day.summary[name] - value) < SLACK


def _timeline(trips, begin, end):
    """Each vehicle's events in order, with how many of its spans are open after each."""
    vehicle, time = np.tile(trips.vehicle, 2), np.append(begin, end)
    change = np.repeat([1, -1], len(begin))
    order = np.lexsort((change, time, vehicle))
    return vehicle[order], time[order], np.cumsum(change[order])


def _seconds_within(day, begin, end):
    """(vehicles,) the time that at least one of a vehicle's spans covers."""
    vehicle, time, n_open = _timeline(day.trips, begin, end)
    return np.bincount(vehicle[:-1], np.diff(time) * (n_open[:-1] > 0), len(day.starts))
