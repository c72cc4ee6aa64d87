"""What differs between episodes besides their requests: the hour, traffic, surprises, the fleet."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from fairride_gym.config import Config
from fairride_gym.data import new_york
from fairride_gym.data.requests import Requests
from fairride_gym.errors import warn

ANY_SUPPLY = (0.6, 2.0)  # from shortage to surplus
_HOURS = (6, 22)  # at which an episode may start
_DEMAND_SCALES = (0.25, 1.25)
_MOST_CONGESTION = 1.25  # times New York's delay at each hour
_CHANCE = 0.2  # of a surge, and likewise of a jam
_FACTORS = {"surge": (1.6, 2.6), "jam": (1.4, 2.2)}  # on the requests, and on travel times
_FAR_TOO_MANY = 10  # vehicles for each that the trips keep occupied
_LARGE_LOSS = 0.25  # of the recorded trips
_TOO_FEW_TO_JUDGE = 30  # vehicles, or trips


class Surprise(NamedTuple):
    """A stretch of the episode, in seconds from its start, that nothing announces."""

    begin: float
    end: float
    factor: float


def draw_conditions(rng: np.random.Generator, config: Config, city: int) -> Config:
    """The settings of one episode of `city="any"`. Those that were given stay."""
    # All are drawn in any case, so that giving one setting does not change the others.
    hour = rng.integers(*_HOURS)
    scale = round(rng.uniform(*_DEMAND_SCALES), 2)
    congestion = rng.uniform(0, _MOST_CONGESTION)
    luck = rng.random()
    drawn = {
        "start": f"{hour:02}:00",
        "demand_scale": scale,
        "traffic": tuple(round(1 + congestion * (each - 1), 2) for each in new_york.TRAFFIC),
        "surprise": "surge" if luck < _CHANCE else "jam" if luck < 2 * _CHANCE else False,
    }
    unset: dict[str, Any] = {n: value for n, value in drawn.items() if getattr(config, n) is None}
    return dataclasses.replace(config, city=city, split=None, **unset)


def draw_surprise(rng: np.random.Generator, config: Config) -> Surprise:
    """It starts in the first 60% of the episode, and lasts for 15 to 35% of it."""
    begin, length = config.length * rng.uniform([0.1, 0.15], [0.6, 0.35])
    factor = round(rng.uniform(*_FACTORS[str(config.surprise)]), 2)
    return Surprise(float(begin // 1), float((begin + length) // 1 + 1), factor)


def occupied_vehicles(requests: Requests, config: Config) -> float:
    """How many vehicles the trips would keep occupied, each in the traffic of its hour."""
    seconds = requests.duration
    if config.traffic is not None:
        hours = ((config.start_seconds + requests.time) // 3600).astype(np.intp)
        seconds = seconds * np.take(config.traffic, hours, mode="wrap")
    return float(seconds.sum()) / config.length


def fleet_size(config: Config, luck: float, needed: float) -> int:
    """`luck`, from 0 to 1, places it in its range. A supply of 1 is `needed` vehicles."""
    if config.n_vehicles is not None:
        low, high = config.fleet_range
        return low + int(luck * (high - low + 1))
    supply = np.array(ANY_SUPPLY if config.supply == "any" else config.supply)
    least = float(supply.min())
    most = float(supply.max())
    return max(round((least + luck * (most - least)) * needed), 1)


def fitting_fleet(needed: float) -> list[int]:
    """The range of `n_vehicles` that `supply="any"` gives."""
    return [max(round(supply * needed), 1) for supply in ANY_SUPPLY]


def warn_of_idle_fleet(config: Config, n_vehicles: int, needed: float, n_requests: int) -> None:
    if config.n_vehicles and n_vehicles > max(_FAR_TOO_MANY * needed, _TOO_FEW_TO_JUDGE):
        warn(
            f"The episode has {n_vehicles:,} vehicles for {n_requests:,} requests, so most drivers "
            f"will earn little or nothing, whatever λ is. Set n_vehicles={fitting_fleet(needed)}, "
            "or n_vehicles=None and supply='any' to fit the fleet to each episode."
        )


def warn_of_lost_trips(config: Config, recorded: Requests, n_kept: int) -> None:
    doubt = filter_losses(config, recorded, n_kept)[1]
    if doubt and len(recorded.time) >= _TOO_FEW_TO_JUDGE:
        warn(doubt)


def filter_losses(config: Config, recorded: Requests, n_kept: int) -> tuple[dict[str, int], str]:
    """How many of the trips each filter removes, and a warning if that is many."""
    n_trips = len(recorded.time)
    n_short = int((recorded.duration < config.min_trip_time).sum())
    losses = {"min_trip_time": n_short, "min_nearby_share": n_trips - n_kept - n_short}
    if n_trips - n_kept <= _LARGE_LOSS * n_trips:
        return losses, ""
    causes = [f"{n:,} by {name}={getattr(config, name):g}" for name, n in losses.items() if n]
    cure = " and ".join(f"{name}=0" for name, n in losses.items() if n)
    return losses, (
        f"The filters remove {1 - n_kept / n_trips:.0%} of the episode's {n_trips:,} recorded "
        f"trips: {' and '.join(causes)}. To keep them, set {cure}."
    )
