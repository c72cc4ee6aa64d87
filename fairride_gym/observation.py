"""What the agent sees: the dispatcher's description, then those that the settings add."""

import math
import numbers
import operator
import reprlib
from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from fairride_gym._util.arrays import Observation
from fairride_gym.config import Config
from fairride_gym.data.recorded import SECONDS_PER_DAY
from fairride_gym.errors import MAX_EPISODE_SECONDS, InputError
from fairride_gym.io.hours import MOST_FACTOR
from fairride_gym.simulation.describing import (
    DEMAND_SECONDS,
    MAX_DEMAND,
    MAX_HOURS,
    UPPER_BOUNDS,
    hour_of_pay,
    recent_periods,
)
from fairride_gym.simulation.dispatcher import Dispatcher
from fairride_gym.simulation.shifts import Shifts
from fairride_gym.simulation.weighing import areas_of

OBSERVATION_NAMES = tuple(UPPER_BOUNDS)
_TURNOVER_SECONDS = 1800.0
_LARGEST = float(np.finfo(np.float32).max)
_OF_THE_CLOCK = {"time_of_day": 1.0, "traffic": MOST_FACTOR, "traffic_in_an_hour": MOST_FACTOR}
_OF_SHIFTS = {
    "on_shift_share": 1.0,
    "arrived_share": 1.0,
    "leaving_share": 1.0,
    "hourly_pace": MAX_HOURS,
    "hourly_worst": MAX_HOURS,
}
_SHARES = OBSERVATION_NAMES[: OBSERVATION_NAMES.index("efficient_fairness")]
_OF_THE_BATCH = ("efficient_fairness", "optimal_fairness", "batch_mean")
_OF_THE_FLEET = ("fleet_min", "fleet_p5", "fleet_mean")
_EARNINGS = operator.itemgetter(*map(OBSERVATION_NAMES.index, _OF_THE_BATCH + _OF_THE_FLEET))
_MOST_RATIO = 3.0
_MOST_LOG_MINUTES = math.log1p(MAX_EPISODE_SECONDS / 60)
HALF_GAP = 1 / 6  # hours of pay: a gap of about one trip is observed as 0.5
RELATIVE_BOUNDS = {
    **{name: UPPER_BOUNDS[name] for name in _SHARES},
    "log_time_left": 1.0,
    "optimal_fairness_ratio": _MOST_RATIO,
    "worst_ratio": 1.0,
    **dict.fromkeys(("efficient_gap", "batch_gap", "worst_gap", "p5_gap"), 1.0),
}


def upper_bounds(config: Config) -> dict[str, float]:
    """The built-in entries, in order. Every lower bound is 0."""
    absolute = config.observation == "absolute"
    areas = range(config.n_areas or 0)
    return {
        **(UPPER_BOUNDS if absolute else RELATIVE_BOUNDS),
        **{f"area_{area}_demand": MAX_DEMAND * len(areas) for area in areas},
        **{f"area_{area}_supply": float(len(areas)) for area in areas},
        **(_OF_THE_CLOCK if absolute and _has_hours(config) else {}),
        **(_OF_SHIFTS if absolute and config.shifts is not None else {}),
        **({"online_share": 1.0} if config.log_off else {}),
    }


def observation_space(config: Config) -> tuple[tuple[str, ...], gym.Space[Any]]:
    """The entries' names and their space. The user's features come last, and have no bounds."""
    bounds = {name: (0.0, high) for name, high in upper_bounds(config).items()}
    for name in config.features or ():
        if name in bounds:
            raise InputError(f"The observation already has an entry {name!r}. Rename your feature.")
        bounds[name] = -np.inf, np.inf
    low = np.array([least for least, _ in bounds.values()], np.float32)
    high = np.array([most for _, most in bounds.values()], np.float32)
    return tuple(bounds), gym.spaces.Box(low, high)


def observe(dispatcher: Dispatcher) -> tuple[Observation, float, float]:
    """With the drivers' mean and least utility, which it works out anyway and the reward needs."""
    basics, mean, least = dispatcher.describe()
    config = dispatcher.config
    absolute = config.observation == "absolute"
    parts = [basics if absolute else _relative(dispatcher, basics.tolist())]
    if config.n_areas:
        parts.extend(_by_area(dispatcher))
    if absolute and _has_hours(config):
        of_shifts = _of_shifts(dispatcher, dispatcher.shifts, least) if dispatcher.shifts else []
        parts.append(np.array(_of_the_clock(dispatcher) + of_shifts, np.float32))
    if config.log_off:
        parts.append(np.array([_online_share(dispatcher)], np.float32))
    if config.features:
        parts.append(_of_features(dispatcher, config.features))
    observation = np.concatenate(parts) if len(parts) > 1 else parts[0]
    return observation, mean, least


def _relative(dispatcher: Dispatcher, basics: list[float]) -> Observation:
    """Ratios and gaps in place of earnings, which grow with the episode."""
    config = dispatcher.config
    efficient, optimal, batch_mean, worst, p5, mean = _EARNINGS(basics)
    later = 0.0  # puts the fleet on the scale of the threshold
    if config.fairness_in == "forecast":
        forecast = dispatcher.state.batch.forecast
        later = float(np.add.reduce(forecast)) / max(len(forecast), 1) / hour_of_pay(config)
    scale = max(mean + later, 1e-9)
    minutes_left = basics[0] * config.length / 60
    gaps = (
        optimal - efficient,  # efficient_gap
        batch_mean - optimal,  # batch_gap
        mean - worst,  # worst_gap
        mean - p5,  # p5_gap
    )
    entries = basics[: len(_SHARES)]
    entries += (
        math.log1p(minutes_left) / _MOST_LOG_MINUTES,  # log_time_left
        min(optimal / scale, _MOST_RATIO),  # optimal_fairness_ratio
        min(max(worst + later, 0.0) / scale, 1.0),  # worst_ratio
        *[gap / (gap + HALF_GAP) if gap > 0 else 0.0 for gap in gaps],
    )
    return np.array(entries, np.float32)


def _of_features(dispatcher: Dispatcher, features: Mapping[str, Any]) -> Observation:
    view = dispatcher.view()
    values = []
    for name, feature in features.items():
        value = feature(view)
        number = value[()] if isinstance(value, np.ndarray) else value
        if not isinstance(number, numbers.Real | np.bool_) or not abs(float(number)) <= _LARGEST:
            raise InputError(
                f"Your feature {name!r} returned {reprlib.repr(value)} at {view.now:g} s, with "
                f"{len(view.requests.id)} requests in the batch. Return one finite number. "
                "A batch can be empty, and the one after the last step always is."
            )
        values.append(number)
    return np.array(values, np.float32)


def _has_hours(config: Config) -> bool:
    return config.shifts is not None or config.traffic is not None or config.draws_cities


def _of_the_clock(dispatcher: Dispatcher) -> list[float]:
    config = dispatcher.config
    now = dispatcher.now
    seconds = config.start_seconds + now
    traffic = min(dispatcher.state.periods.traffic.item(dispatcher.periods_done), MOST_FACTOR)
    # From the hourly table and not from the clock, which would announce a jam.
    expected = config.traffic[(int(seconds // 3600) + 1) % 24] if config.traffic else 1.0
    return [seconds / SECONDS_PER_DAY % 1, traffic, expected]


def _of_shifts(dispatcher: Dispatcher, shifts: Shifts, least: float) -> list[float]:
    unit = hour_of_pay(dispatcher.config)
    n_on_shift, n_arrived, n_ending = shifts.comings_and_goings(dispatcher.now, _TURNOVER_SECONDS)
    shares = [min(count / max(n_on_shift, 1), 1.0) for count in (n_arrived, n_ending)]
    hourly = [min(max(pay / unit, 0.0), MAX_HOURS) for pay in (shifts.pace, least)]
    return [n_on_shift / len(shifts.end), *shares, *hourly]


def _online_share(dispatcher: Dispatcher) -> float:
    """Of the drivers whose shift is under way, the share that has not left."""
    n_on_shift = len(dispatcher.state.roster.end)
    if dispatcher.shifts:
        n_on_shift, _, _ = dispatcher.shifts.comings_and_goings(dispatcher.now, 0.0)
    n_online: float = dispatcher.state.notes["n_online"].item()
    return n_online / n_on_shift if n_on_shift else 1.0


def _by_area(dispatcher: Dispatcher) -> Observation:
    """Each area's recent requests, and its vehicles that are free or nearly so.

    Both are scaled by the number of areas, so that an average one looks like the whole city.
    """
    config = dispatcher.config
    state = dispatcher.state
    done = dispatcher.periods_done
    now = dispatcher.now
    areas = areas_of(dispatcher.network, config)
    first_request = state.periods.first_request
    since = max(done - recent_periods(config.period), 0)
    seconds = (min(done + 1, config.n_periods) - since) * config.period
    origins = dispatcher.requests.origin[first_request[since] : first_request[done + 1]]
    online = (state.roster.login <= now) & (now <= state.roster.until)
    nodes = state.fleet.node[online]
    free_at = state.fleet.free_at[online]
    soon = state.periods.soon[done]
    n_online = max(len(nodes), 1)
    asked = np.bincount(areas.of_node.take(origins), minlength=len(areas)) / n_online
    free = np.bincount(areas.of_node.take(nodes[free_at <= soon]), minlength=len(areas)) / n_online
    demand = np.minimum(asked * DEMAND_SECONDS / seconds, MAX_DEMAND)
    return np.array([demand * len(areas), free * len(areas)], np.float32)
