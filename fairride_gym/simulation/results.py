"""An episode's results: the summary, and the logs of requests, trips and shifts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairride_gym._util.arrays import Floats, Indices, Positions
from fairride_gym.config import Config
from fairride_gym.data.network import RoadNetwork
from fairride_gym.simulation.metrics import METRICS, Tally
from fairride_gym.simulation.state import NOBODY, UNSERVED, State
from fairride_gym.simulation.weighing import service_areas

Log = dict[str, NDArray[Any]]


def summarise(
    state: State,
    network: RoadNetwork,
    config: Config,
    *,
    periods_done: int,
    detailed: bool,
) -> dict[str, float]:
    roster = state.roster
    periods = state.periods
    served, pickup, drop_off = _served(state)
    asked = state.requests.time[served]
    tally = Tally(
        earnings=np.sort(roster.utilities),
        income=float(np.sort(state.fleet.earnings).sum()),
        wait=pickup - asked,
        delay=drop_off - asked - state.terms.direct_ride[served],
        n_requests=int(periods.settled_before[periods_done]),
        fairness_weight=config.fairness_weight,
        rebalancing_seconds=float(state.notes[0]["rebalancing"]),
        n_left=int(np.count_nonzero(roster.until < roster.end)),
        n_declines=int(np.count_nonzero(state.responses.declined_by != NOBODY)),
        n_cancelled=int(np.count_nonzero(state.responses.is_cancelled)),
    )
    if detailed:
        vehicle = state.rides.vehicle[served]
        until = _logouts(np.minimum(roster.until, periods.end[periods_done]), vehicle, drop_off)
        tally = tally._replace(
            by_area=count_by_area(state, network, periods_done),
            occupied_seconds=_occupied_seconds(vehicle, pickup, drop_off, state.rules.pooling),
            online_seconds=float(np.maximum(until - roster.login, 0.0).sum()),
        )
    return {
        name: metric.measure(tally)
        for name, metric in METRICS.items()
        if detailed or not metric.is_detail
        if metric.setting is None or getattr(config, metric.setting) is not None
    }


def count_by_area(state: State, network: RoadNetwork, periods_done: int) -> Floats:
    """(2, areas) how many settled requests start in each area, and how many were served."""
    areas = service_areas(network)
    made = np.arange(state.periods.first_request[periods_done])
    settled = made[~np.isin(made, state.batch.requests)]
    area = areas.of_node.take(state.requests.origin[settled])
    served = area[state.rides.vehicle[settled] != UNSERVED]
    return np.array([np.bincount(each, minlength=len(areas)) for each in (area, served)], float)


def request_log(state: State, network: RoadNetwork) -> Log:
    """Only a served request has a vehicle and the times of a ride. The others have −1 and NaN."""
    n_made = state.periods.first_request[state.batch.number + 1]
    requests = state.requests.take(np.arange(n_made))
    rides = state.rides
    served, pickup, drop_off = _served(state)

    def if_served(values: Floats) -> Floats:
        column = np.full(n_made, np.nan)
        column[served] = values
        return column

    outcome = np.full(n_made, "lost", "U9")
    outcome[state.batch.requests] = "open"
    outcome[served] = "served"
    outcome[np.flatnonzero(state.responses.is_cancelled)] = "cancelled"
    log = {
        "requested_at": requests.time,
        "origin": network.node_ids[requests.origin],
        "destination": network.node_ids[requests.destination],
        "area": service_areas(network).of_node[requests.origin].astype(np.int64),
        "passengers": requests.passengers.astype(np.int64),
        "duration": state.terms.direct_ride[:n_made].copy(),
        "outcome": outcome,
        "vehicle": rides.vehicle[:n_made].astype(np.int64),
        "assigned_at": if_served(state.clock.to_real(rides.assigned_at[served])),
        "picked_up_at": if_served(pickup),
        "dropped_off_at": if_served(drop_off),
    }
    if len(state.responses.declined_by):
        log["declines"] = (state.responses.declined_by[:n_made] != NOBODY).sum(axis=1)
    return log


def trip_log(state: State, network: RoadNetwork, with_fares: bool) -> Log:
    requests = state.requests
    rides = state.rides
    served, pickup, drop_off = _served(state)
    log = {
        "vehicle": rides.vehicle[served].astype(np.int64),
        "origin": network.node_ids[requests.origin[served]],
        "destination": network.node_ids[requests.destination[served]],
        "passengers": requests.passengers[served].astype(np.int64),
        "requested_at": requests.time[served],
        "assigned_at": state.clock.to_real(rides.assigned_at[served]),
        "picked_up_at": pickup,
        "dropped_off_at": drop_off,
        "utility": rides.pay[served],
    }
    return log | {"fare": state.terms.quote[served]} if with_fares else log


def shift_log(state: State) -> Log:
    roster = state.roster
    served, _, drop_off = _served(state)
    log: Log = {
        "login": roster.login.copy(),
        "planned_end": roster.end.copy(),
        "logout": _logouts(roster.until, state.rides.vehicle[served], drop_off),
        "income": state.fleet.earnings.copy(),
        "rebalancing": state.fleet.rebalanced.copy(),
    }
    if state.rules.may_leave:
        log["left_at"] = np.where(roster.until < roster.end, roster.until, np.nan)
    declined_by = state.responses.declined_by
    if len(declined_by):
        log["declines"] = np.bincount(declined_by[declined_by != NOBODY], minlength=len(roster.end))
    return log


def _served(state: State) -> tuple[Positions, Floats, Floats]:
    """The served requests, with the real times of their pickups and drop-offs."""
    rides = state.rides
    to_real = state.clock.to_real
    served = np.flatnonzero(rides.vehicle != UNSERVED)
    return served, to_real(rides.picked_up_at[served]), to_real(rides.dropped_off_at[served])


def _logouts(end: Floats, vehicle: Indices, drop_off: Floats) -> Floats:
    logout = end.copy()
    # An array from a cached kernel has its own copy of the dtype, which would make this slow.
    np.maximum.at(logout, vehicle, drop_off.view(float))
    return logout


def _occupied_seconds(vehicle: Indices, pickup: Floats, drop_off: Floats, shared: bool) -> float:
    """With anybody aboard: time with two parties counts once."""
    if shared and len(vehicle):
        apart = vehicle * (drop_off.max() + 1)  # puts all vehicles on one line of time
        order = np.argsort(pickup + apart)
        pickup = (pickup + apart)[order]
        drop_off = np.maximum.accumulate((drop_off + apart)[order])
        pickup[1:] = np.maximum(pickup[1:], drop_off[:-1])
    return float((drop_off - pickup).sum())
