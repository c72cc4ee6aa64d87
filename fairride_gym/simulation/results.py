"""A day's results: the summary, the trip log and the shift log."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairride_gym._util.arrays import Floats, Indices, Positions
from fairride_gym.simulation.metrics import METRICS, Tally
from fairride_gym.simulation.riders import count_by_area
from fairride_gym.simulation.roster import Roster
from fairride_gym.simulation.state import UNSERVED, World

Log = dict[str, NDArray[Any]]


def summarise(
    world: World,
    roster: Roster,
    *,
    n_decided: int,
    fairness_weight: float,
    rebalancing_seconds: float,
    detailed: bool,
) -> dict[str, float]:
    served, pickup, drop_off = _served(world)
    asked = world.requests.time[served]
    tally = Tally(
        earnings=np.sort(roster.utilities),
        income=float(np.sort(world.fleet.earned).sum()),
        wait=pickup - asked,
        delay=drop_off - asked - world.direct_rides[served],
        n_requests=n_decided,
        fairness_weight=fairness_weight,
        rebalancing_seconds=rebalancing_seconds,
    )
    if detailed:
        vehicle = world.rides.vehicle[served]
        until = _logouts(np.minimum(roster.end, world.clock.now), vehicle, drop_off)
        tally = tally._replace(
            by_area=count_by_area(world, slice(n_decided)),
            occupied_seconds=_occupied_seconds(vehicle, pickup, drop_off, world.rules.pooling),
            online_seconds=float(np.maximum(until - roster.login, 0.0).sum()),
        )
    return {
        name: metric.measure(tally)
        for name, metric in METRICS.items()
        if detailed or not metric.is_detail
    }


def trip_log(world: World, fares: Floats | None) -> Log:
    network, requests, _, rides, *_ = world
    served, pickup, drop_off = _served(world)
    log = {
        "vehicle": rides.vehicle[served].astype(np.int64),
        "origin": network.node_ids[requests.origin[served]],
        "destination": network.node_ids[requests.destination[served]],
        "passengers": requests.passengers[served].astype(np.int64),
        "requested_at": requests.time[served],
        "assigned_at": world.clock.to_real(rides.assigned_at[served]),
        "picked_up_at": pickup,
        "dropped_off_at": drop_off,
        "utility": rides.utility[served],
    }
    return log if fares is None else log | {"fare": fares[served]}


def shift_log(world: World, roster: Roster, rebalancing_seconds: Floats) -> Log:
    served, _, drop_off = _served(world)
    return {
        "login": roster.login.copy(),
        "planned_end": roster.end.copy(),
        "logout": _logouts(roster.end, world.rides.vehicle[served], drop_off),
        "income": world.fleet.earned.copy(),
        "rebalancing": rebalancing_seconds.copy(),
    }


def _served(world: World) -> tuple[Positions, Floats, Floats]:
    """The served requests, with the real times of their pickups and drop-offs."""
    rides, to_real = world.rides, world.clock.to_real
    served = np.flatnonzero(rides.vehicle != UNSERVED)
    return served, to_real(rides.picked_up_at[served]), to_real(rides.dropped_off_at[served])


def _logouts(end: Floats, vehicle: Indices, drop_off: Floats) -> Floats:
    logout = end.copy()
    np.maximum.at(logout, vehicle, drop_off)
    return logout


def _occupied_seconds(vehicle: Indices, pickup: Floats, drop_off: Floats, shared: bool) -> float:
    """With anybody aboard: time with two parties counts once."""
    if shared and len(vehicle):
        apart = vehicle * (drop_off.max() + 1)  # puts all vehicles on one line of time
        order = np.argsort(pickup + apart)
        pickup, drop_off = (pickup + apart)[order], np.maximum.accumulate((drop_off + apart)[order])
        pickup[1:] = np.maximum(pickup[1:], drop_off[:-1])
    return float((drop_off - pickup).sum())
