"""Which hours of a source of trips to simulate, and with how many vehicles."""

from typing import NamedTuple

import numpy as np

from fairride_gym._util.arrays import Floats
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.recorded import SECONDS_PER_DAY, PooledDemand, RecordedDemand, Trips
from fairride_gym.io.calibration.routes import Router
from fairride_gym.io.trips.report import TripReport, doubt_size

_DEFAULT_START_HOUR = 17
_SAMPLE = 500
# Times the vehicles that the trips keep busy. Manhattan's 1,200 to 3,600 span about this much.
_SHORTAGE, _SURPLUS = 0.5, 1.5


class FleetAdvice(NamedTuple):
    start: str  # of two busy hours
    requests_an_hour: float  # in those hours
    mean_trip_seconds: float
    n_vehicles: tuple[int, int]  # from shortage to surplus


def advise_episodes(
    network: RoadNetwork, trips: Trips, report: TripReport, *, pooled: bool
) -> tuple[FleetAdvice, str | None]:
    """The advice, and a doubt if its two hours have too few trips on every date."""
    demand = (PooledDemand if pooled else RecordedDemand)(network, trips)
    hourly = np.array(report.requests_an_hour)
    if isinstance(demand, PooledDemand) or hourly.max() < 1:  # where the report's are too coarse
        n_days = len(demand.pools if isinstance(demand, PooledDemand) else report.dates)
        hours = (trips.time % SECONDS_PER_DAY // 3600).astype(np.intp)
        hourly = np.bincount(hours, minlength=24) / n_days
    advice = _advise_fleet(network, trips, hourly)
    counts = demand.trips_by_date(int(advice.start[:2]) * 3600, 7200)
    return advice, doubt_size(counts, advice.start, 120, pooled=pooled)


def _advise_fleet(network: RoadNetwork, trips: Trips, hourly: Floats) -> FleetAdvice:
    """Advice for the default evening or, if that is under half as busy, the busiest two hours."""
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
