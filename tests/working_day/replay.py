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
        "wages": day.state.responses.wage.copy(),
        "traffic": Traffic(config.traffic, config.start_seconds),
        "starts": ids[day.state.fleet.node],
        "place": lambda nodes: day.network.positions[order[np.searchsorted(ids[order], nodes)]],
    }
    return lambda: SimpleNamespace(
        **given,
        trips=SimpleNamespace(**day.trip_log()),
        requests=SimpleNamespace(**day.request_log()),
        shifts=SimpleNamespace(**day.shift_log()),
        summary=day.summary(detailed=True),
    )


def replay(day, *more_checks):
    """The names of the rules that the day breaks."""
    trips = day.trips
    network_seconds = day.roads.seconds(trips.origin, trips.destination)
    direct = day.traffic.arrival(trips.requested_at, network_seconds) - trips.requested_at
    checks = [
        *_check_limits(day, network_seconds, direct),
        *_check_shifts(day),
        *_check_requests(day),
        *_check_driving(day),
        *_check_money(day, direct),
        *_check_summary(day, direct),
        *more_checks,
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
    left_at = _left_at(shifts)
    yield "after leaving", trips.assigned_at <= left_at[trips.vehicle]
    in_the_shift = (shifts.login <= left_at) & (left_at < shifts.planned_end)
    yield "leaving", in_the_shift | np.isinf(left_at)
    last = np.minimum(shifts.planned_end, left_at)
    np.maximum.at(last, trips.vehicle, trips.dropped_off_at)
    yield "logout", shifts.logout == last


def _left_at(shifts):
    """Infinite for a driver who stayed."""
    left_at = getattr(shifts, "left_at", np.full(len(shifts.login), np.nan))
    return np.where(np.isnan(left_at), np.inf, left_at)


def _check_requests(day):
    """Each counts once, and is declined at most once in each batch that it waits in vain."""
    requests = day.requests
    rules = day.rules
    outcomes = ["served", "lost", *["cancelled"] * (rules.cancellation is not None)]
    yield "counted once", len(requests.outcome) == day.n_requests
    yield "counted once", np.isin(requests.outcome, outcomes)
    served = requests.outcome == "served"
    yield "counted once", np.array_equal(requests.requested_at[served], day.trips.requested_at)
    if rules.acceptance is None:
        return
    first_batch = requests.requested_at // rules.period + 1
    last_batch = np.maximum((requests.requested_at + rules.max_queue) // rules.period, first_batch)
    last_in_vain = np.where(served, requests.assigned_at / rules.period - 1, last_batch)
    yield "declines", requests.declines <= last_in_vain - first_batch + 1
    yield "declines", requests.declines.sum() == day.shifts.declines.sum()


def check_offers(day, offers):
    """Each (time, request, vehicle) that the executor chose was served, declined or cancelled."""
    requests = day.requests
    by_request = np.zeros(day.n_requests, int)
    by_vehicle = np.zeros(len(day.starts), int)
    last_offer = {request: (time, vehicle) for time, request, vehicle in offers}
    for time, request, vehicle in offers:
        if requests.outcome[request] == "lost" or (time, vehicle) != last_offer[request]:
            by_request[request] += 1
            by_vehicle[vehicle] += 1
    yield "offered twice", len({offer[1:] for offer in offers}) == len(offers)
    yield "declines", by_request == getattr(requests, "declines", 0)
    yield "declines", by_vehicle == getattr(day.shifts, "declines", 0)
    for request in np.flatnonzero(requests.outcome != "lost"):
        ride = (requests.assigned_at[request], requests.vehicle[request])
        is_cancelled = requests.outcome[request] == "cancelled"
        yield "not offered", request in last_offer and (is_cancelled or last_offer[request] == ride)


def check_the_rule_of_leaving(day, earnings_before):
    """`earnings_before` has all drivers' earnings as each batch was about to be decided."""
    trips = day.trips
    shifts = day.shifts
    period = day.rules.period
    kept = np.exp(-period / 3600)
    for vehicle, wage in enumerate(day.wages):
        recent_pay = 2 * wage
        counted = 0.0
        due = np.inf
        for number, earnings in enumerate(earnings_before):
            now = (number + 1) * period
            if not shifts.login[vehicle] <= now < shifts.planned_end[vehicle]:
                continue
            is_new = (trips.vehicle == vehicle) & (trips.assigned_at == now)
            earned = earnings[vehicle] + trips.utility[is_new].sum()
            recent_pay = kept * recent_pay + (1 - kept) * (earned - counted) / period
            counted = earned
            if recent_pay < wage:
                due = now
                break
        yield "rule of leaving", _left_at(shifts)[vehicle] == due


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
    planned = np.maximum(shifts.logout, shifts.planned_end) - shifts.login  # also if one left
    earnings = shifts.income if day.rules.shifts is None else shifts.income / planned * 3600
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
    n_cancelled = np.sum(day.requests.outcome == "cancelled")
    if day.rules.log_off is not None:
        expected["logged_off_share"] = np.isfinite(_left_at(shifts)).mean()
    if day.rules.acceptance is not None:
        n_declines = shifts.declines.sum()
        expected["declined_share"] = n_declines / (n_declines + n_cancelled + len(direct))
    if day.rules.cancellation is not None:
        expected["cancelled_share"] = n_cancelled / day.n_requests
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
