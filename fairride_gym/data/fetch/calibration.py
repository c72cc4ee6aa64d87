"""How much longer recorded trips took than a network says."""

from pathlib import Path

import numpy as np

from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.readers.driving import driving_seconds
from fairride_gym.data.readers.trips.options import DEFAULT_MAX_SNAP_DISTANCE, ReadOptions
from fairride_gym.data.readers.trips.scan import Rows, TripScan
from fairride_gym.data.readers.trips.sources import list_sources
from fairride_gym.data.trips import SECONDS_PER_DAY, Trips
from fairride_gym.errors import InputError

_HOURS = (17, 19)  # those of a default episode
_PLAUSIBLE_SECONDS = (60, 7200)  # beyond these, a meter was left running or stopped at once
_FEWEST_TRIPS, _SAMPLE = 20, 3000


def travel_time_factor(network: RoadNetwork, trips: Path, zones: Path) -> float:
    """Recorded over shortest travel time, each summed over a sample of weekday evening trips."""
    options = ReadOptions({}, None, None, DEFAULT_MAX_SNAP_DISTANCE)
    scan = TripScan(list_sources(trips), network, zones, options, durations=True)
    batches = [_timed_evening_trips(rows) for rows in scan]
    if sum(len(rows.time) for rows in batches) < _FEWEST_TRIPS:
        raise InputError(
            f"{trips.name} has under {_FEWEST_TRIPS} weekday evening trips on {network.name}, "
            "too few to time the roads by. Choose another month."
        )
    rows = Rows(*map(np.concatenate, zip(*batches, strict=True)))
    sample = slice(None, None, 1 + len(rows.time) // _SAMPLE)
    evening = Trips(*rows[:4], 0.0, scan.places.zone_start, scan.places.zone_nodes)
    return float(rows.duration[sample].sum() / driving_seconds(network, evening, sample).sum())


def _timed_evening_trips(rows: Rows) -> Rows:
    day, second = np.divmod(rows.time, SECONDS_PER_DAY)
    keep = np.is_busday(day.astype("datetime64[D]"))
    keep &= (second >= _HOURS[0] * 3600) & (second < _HOURS[1] * 3600)
    keep &= (rows.duration >= _PLAUSIBLE_SECONDS[0]) & (rows.duration <= _PLAUSIBLE_SECONDS[1])
    keep &= rows.origin != rows.destination  # within one zone, the distance is anyone's guess
    return Rows._make(column[keep] for column in rows)
