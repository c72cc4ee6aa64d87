"""What `fairride check` says of episodes: which hours, how many vehicles, and what is filtered."""

from typing import Any, NamedTuple

import numpy as np

from fairride_gym import Config
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.recorded import SECONDS_PER_DAY, PooledDemand, RecordedDemand, Trips
from fairride_gym.data.requests import apply_filters
from fairride_gym.io.calibration.routes import Router
from fairride_gym.io.trips.report import TripReport, doubt_size

_DEFAULT_START_HOUR = 17
_SAMPLE = 500
_LARGE_LOSS = 1 / 3  # more than an episode warns at, since an id may have milder filters
_MOST_NODES_TO_FILTER = 20_000  # the filters need the table of all travel times
# Times the vehicles that the trips keep busy. Manhattan's 1,200 to 3,600 span about this much.
_SHORTAGE, _SURPLUS = 0.5, 1.5


class FleetAdvice(NamedTuple):
    start: str  # of two busy hours
    requests_an_hour: float  # in those hours
    mean_trip_seconds: float
    n_vehicles: tuple[int, int]  # from shortage to surplus


def episode_facts(
    roads: RoadNetwork, trips: Trips, report: TripReport, config: Config, warnings: list[str]
) -> dict[str, Any]:
    """The advised hours and fleet, and what the filters remove on the date with most trips."""
    demand = (PooledDemand if config.pool_dates else RecordedDemand)(roads, trips)
    advice = _advise(roads, demand, trips, report)
    window = int(advice.start[:2]) * 3600, 7200
    counts = demand.trips_by_date(*window)
    if doubt := doubt_size(counts, advice.start, 120, pooled=config.pool_dates):
        warnings.append(doubt)
    if doubt or roads.n_nodes > _MOST_NODES_TO_FILTER:
        return {"suggested": advice._asdict(), "filters": None}
    date = max(counts, key=counts.__getitem__)
    requests = demand.draw(np.random.default_rng(0), date, *window, 1)
    n_requests, n_short = len(requests.time), int((requests.duration < config.min_trip_time).sum())
    n_kept = len(apply_filters(requests, roads, config.min_trip_time, config.min_nearby_share).time)
    removed = {"min_trip_time": n_short, "min_nearby_share": n_requests - n_short - n_kept}
    if n_requests - n_kept > _LARGE_LOSS * n_requests:
        cure = " ".join(f"--set {name}=0" for name, count in removed.items() if count)
        warnings.append(
            f"an episode's filters remove {1 - n_kept / n_requests:.0%} of its trips. To keep "
            f"them, lower the filters, or switch them off with {cure}"
        )
    filters = {"date": date, "requests": n_requests, "kept": n_kept, "removed": removed}
    return {"suggested": advice._asdict(), "filters": filters}


def _advise(
    network: RoadNetwork, demand: RecordedDemand, trips: Trips, report: TripReport
) -> FleetAdvice:
    """Advice for the default evening or, if that is under half as busy, the busiest two hours."""
    hourly = np.array(report.requests_an_hour)
    if isinstance(demand, PooledDemand) or hourly.max() < 1:  # where the report's are too coarse
        n_days = len(demand.pools if isinstance(demand, PooledDemand) else report.dates)
        hours = (trips.time % SECONDS_PER_DAY // 3600).astype(np.intp)
        hourly = np.bincount(hours, minlength=24) / n_days
    two_hours = hourly[:-1] + hourly[1:]
    hour = _DEFAULT_START_HOUR
    if two_hours[hour] < two_hours.max() / 2:
        hour = int(np.argmax(np.where(hourly[:-1] > 0, two_hours, 0))) if hourly[:-1].any() else 22
    rate = float(hourly[hour : hour + 2].max())

    since_start = trips.time % SECONDS_PER_DAY - hour * 3600
    rows = np.flatnonzero((since_start >= 0) & (since_start < 7200)).astype(np.int32)
    router = Router(network, trips, rows[:: 1 + len(rows) // _SAMPLE])
    seconds = float(router.seconds(network.edge_seconds)[router.pair].mean())
    busy = rate * seconds / 3600  # Little's law
    low, high = (max(1, round(float(f"{share * busy:.2g}"))) for share in (_SHORTAGE, _SURPLUS))
    return FleetAdvice(f"{hour:02}:00", rate, round(seconds, 1), (low, high))
