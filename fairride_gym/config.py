"""Every setting of an environment, checked in one place. The defaults are `FairRide-v0`'s."""

import dataclasses
import datetime
import functools
import math
import numbers
import os
import pkgutil
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, NoReturn, Self

import numpy as np

from fairride_gym.arrays import Floats
from fairride_gym.data import new_york
from fairride_gym.data.fare import Fare
from fairride_gym.data.readers import DEFAULT_MAX_SNAP_DISTANCE
from fairride_gym.data.splits import STAGES
from fairride_gym.data.trips import SECONDS_PER_DAY
from fairride_gym.errors import InputError, suggest
from fairride_gym.limits import MAX_EPISODE_SECONDS, MAX_NODES, MAX_VEHICLES, check_limit
from fairride_gym.matching.executors import EXECUTORS, Executor

RewardFunction = Callable[[Floats, Floats], float]
Rebalancer = Callable[[Any], Any]  # from a `View` to vehicles and their goals


@dataclasses.dataclass(frozen=True, kw_only=True)
class Config:
    """The settings that `gym.make` takes as keywords. docs/environment.md describes each."""

    # The settings that may name files
    PATHS: ClassVar = ("network", "trips", "zones", "shifts", "traffic")

    # The city
    network: Any = None
    network_columns: dict[str, str | None] | None = None
    network_units: dict[str, str] | None = None
    max_nodes: int | None = None
    trips: Any = None
    zones: Any = None
    columns: dict[str, str | None] | None = None
    timezone: str | None = None
    date_order: str | None = None
    max_snap_distance: float = DEFAULT_MAX_SNAP_DISTANCE  # metres
    # The day
    dates: Sequence[str] | None = None
    split: str | None = None
    pool_dates: bool = False
    start: str = "17:00"
    n_periods: int = 240
    period: float = 30  # seconds
    n_vehicles: int | Sequence[int] = (1200, 3600)
    demand_scale: float = 1
    min_trip_time: float = 150  # seconds
    min_nearby_share: float = 0.002
    # A working day
    shifts: Any = None
    traffic: Any = None
    fare: Any = None  # a `Fare`, once it is checked
    driving_cost: float = 0  # dollars a minute
    # The rules of dispatch
    max_wait: float = 420  # Ω, seconds
    max_delay: float = 840  # Γ, seconds
    capacity: int = 4  # χ
    trip_value: float = 1  # c
    pooling: bool = False
    rebalancing: bool | str | Rebalancer = False
    lookahead: bool = False
    rider_weight: float = 0  # dollars
    fairness_scope: str = "reachable"
    executor: str | Executor = "reassign"
    # The action
    periods_per_step: int = 1
    n_areas: int | None = None
    # The objective
    fairness_weight: float = 0.2
    reward: str | RewardFunction | None = None

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Self:
        """Like `Config(**settings)`, but an unknown name gets a suggestion."""
        known = [field.name for field in dataclasses.fields(cls)]
        for name in settings:
            if name not in known:
                raise InputError(f"There is no setting {name!r}. {suggest(name, known)}")
        return cls(**settings)

    def __post_init__(self) -> None:
        for name, check in _CHECKS.items():
            object.__setattr__(self, name, check(name, getattr(self, name)))
        if self.network is None and self.trips is not None:
            raise InputError("trips need the roads that they were made on. Give a network too.")
        if self.network is None and (self.network_columns or self.network_units):
            raise InputError("network_columns and network_units describe a network. Give one too.")
        if self.network is None and self.max_nodes:
            raise InputError(
                "max_nodes cuts down a network of your own. Give one, or leave it out."
            )
        of_any_times = ("timezone", "date_order") if self.shifts is None else ()
        for name in ("zones", "columns", "dates", "pool_dates", *of_any_times):
            if self.trips is None and getattr(self, name) not in (None, False):
                raise InputError(f"{name} applies to recorded trips. Give trips, or leave it out.")
        if self.dates and self.split:
            raise InputError("dates and split both choose the dates. Give one of them.")
        if self.n_areas and self.lookahead:
            raise InputError(
                "With n_areas the agent sets the areas' values, and with lookahead the dispatcher "
                "does. Set lookahead=False, or leave out n_areas."
            )
        if self.fare and self.trip_value != 1:
            raise InputError("trip_value and fare both say what a trip is worth. Give one of them.")
        check_limit(self.fleet_range[1], MAX_VEHICLES, "vehicles", "Lower n_vehicles.")
        check_limit(self.length, MAX_EPISODE_SECONDS, "seconds in an episode", "Lower n_periods.")

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # frozen, and `trips` may be a large table

    @property
    def length(self) -> float:
        """An episode's length in seconds."""
        return self.n_periods * self.period

    @property
    def start_seconds(self) -> int:
        """`start`, in seconds after midnight."""
        return sum(
            int(part) * unit
            for part, unit in zip(self.start.split(":"), (3600, 60, 1), strict=False)
        )

    @property
    def midnights(self) -> int:
        """How many midnights an episode passes."""
        return math.ceil((self.start_seconds + self.length) / SECONDS_PER_DAY) - 1

    @property
    def n_steps(self) -> int:
        """Steps in an episode."""
        return -(-self.n_periods // self.periods_per_step)

    @property
    def fleet_range(self) -> tuple[int, int]:
        """The smallest and the largest fleet."""
        size = self.n_vehicles
        return (size, size) if isinstance(size, int) else (size[0], size[1])

    @property
    def is_working_day(self) -> bool:
        """Whether any setting of docs/working-day.md is on."""
        tables = self.shifts is not None or self.traffic is not None
        return tables or bool(self.fare or self.driving_cost or self.rider_weight)

    @functools.cached_property
    def second_worth(self) -> float:
        """What a second of a typical trip pays. It scales the constants that are in seconds."""
        return float(self.fare.of(minutes=10.0, km=2.0)) / 600 if self.fare else 1.0

    @property
    def dollar(self) -> float:
        """A dollar in the unit of pay. Drivers who get no fare take a minute for one."""
        return 1.0 if self.fare else 60.0


Check = Callable[[str, Any], Any]


def _refuse(name: str, value: object, wanted: str) -> NoReturn:
    raise InputError(f"{name} must be {wanted}, not {value!r}.")


def _number(
    low: float, high: float = math.inf, *, above: bool = False, whole: bool = False
) -> Check:
    wanted = f"a {'whole ' * whole}number {'above' if above else 'from'} {low}"
    wanted += f" to {high}" if high < math.inf else "" if above else " up"

    def check(name: str, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            _refuse(name, value, wanted)
        number = float(value)
        inside = (
            math.isfinite(number) and (low < number if above else low <= number) and number <= high
        )
        if not inside or (whole and not number.is_integer()):
            _refuse(name, value, wanted)
        return int(number) if whole else number

    return check


def _flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        _refuse(name, value, "true or false")
    return bool(value)


def _one_of(*choices: str) -> Check:
    def check(name: str, value: Any) -> Any:
        if value not in choices:
            raise InputError(f"{name} cannot be {value!r}. {suggest(str(value), choices)}")
        return value

    return check


def _optional(check: Check) -> Check:
    return lambda name, value: None if value is None else check(name, value)


def _function_or(check_other: Check) -> Check:
    def check(name: str, value: Any) -> Any:
        if isinstance(value, str) and ":" in value:
            try:
                value = pkgutil.resolve_name(value)
            except (ImportError, AttributeError, ValueError) as error:
                raise InputError(
                    f"{name} {value!r} cannot be imported ({error}). Put its module on PYTHONPATH."
                ) from error
        return value if callable(value) else check_other(name, value)

    return check


def _nothing(name: str, value: Any) -> None:
    if value is not None:
        _refuse(name, value, "a function, or its name as 'module:function'")


def _source(name: str, value: Any) -> Any:
    """Paths become absolute, so that they mean the same in a worker or a resumed run."""
    if isinstance(value, list | tuple):
        return tuple(_source(name, item) for item in value)
    if isinstance(value, numbers.Real) or (isinstance(value, str) and not value):
        _refuse(name, value, "a path")
    is_path = isinstance(value, str | os.PathLike)
    return str(Path(value).expanduser().absolute()) if is_path else value


def _table_or_name(name: str, value: Any) -> Any:
    """None, true, the name of the built-in profile, a path or a table."""
    if value is None or isinstance(value, bool | np.bool_):
        return True if value else None
    if isinstance(value, str) and re.sub(r"[\W_]", "", value.lower()) in ("newyork", "nyc"):
        return new_york.NAME
    if isinstance(value, numbers.Real | list | tuple | np.ndarray):
        _refuse(name, value, f"'{new_york.NAME}', a path, or a table with named columns")
    return _source(name, value)


def _shifts(name: str, value: Any) -> Any:
    source = _table_or_name(name, value)
    return new_york.NAME if source is True else source


def _traffic(name: str, value: Any) -> Any:
    if hasattr(value, "to_dict") and np.ndim(value) == 1:  # a pandas Series
        value = value.to_dict()
    if isinstance(value, Mapping) and all(np.ndim(each) == 0 for each in value.values()):
        return {"hour": list(map(str, value)), "factor": list(map(str, value.values()))}
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        value = [value] * 24
    if not isinstance(value, list | tuple | np.ndarray):
        return _table_or_name(name, value)
    if len(value) != 24:
        raise InputError(f"{name} has {len(value)} factors. Give 24: one an hour, from midnight.")
    return tuple(_number(0, above=True)(f"Each factor of {name}", each) for each in value)


def _fare(name: str, value: Any) -> Fare | None:
    if value is None or value is False:
        return None
    if value is True or (isinstance(value, str) and value == new_york.NAME):
        return new_york.FARE
    rates = value
    if isinstance(value, Mapping) and set(value) <= set(Fare._fields):
        rates = [value.get(field, 0) for field in Fare._fields]
    if not isinstance(rates, list | tuple | np.ndarray) or len(rates) != 3:
        _refuse(name, value, f"[base, per_minute, per_km], a dict of these, or '{new_york.NAME}'")
    fare = Fare(*(_number(0)(f"Each rate of {name}", rate) for rate in rates))
    if not any(fare):
        _refuse(name, value, "above 0 in at least one rate")
    return fare


def _fleet(name: str, value: Any) -> Any:
    size = _number(1, whole=True)
    if not isinstance(value, list | tuple):
        return size(name, value)
    if len(value) != 2 or size(name, value[0]) > size(name, value[1]):
        _refuse(name, value, "a number or [low, high]")
    return size(name, value[0]), size(name, value[1])


def _clock(name: str, value: Any) -> str:
    if not re.fullmatch(r"([01]?\d|2[0-3])(:[0-5]\d){1,2}", str(value)):
        _refuse(name, value, "a time of day such as '17:00'")
    return str(value)


def iso_date(name: str, value: Any) -> str:
    """A date as YYYY-MM-DD."""
    try:
        return str(datetime.datetime.fromisoformat(str(value)).date())
    except ValueError:
        _refuse(name, value, "written like '2016-03-29'")


def _dates(name: str, value: Any) -> tuple[str, ...] | None:
    if value is None:
        return None
    if isinstance(value, str):
        value = value.strip("[]").split(",")  # as typed at a shell, which eats quotes
    listed = value if isinstance(value, list | tuple | set | np.ndarray) else [value]
    if len(listed) == 0:
        _refuse(name, value, "a list of at least one date")
    return tuple(sorted({iso_date(name, str(date).strip(" '\"")) for date in listed}))


_CHECKS: dict[str, Check] = {
    "network": _source,
    "max_nodes": _optional(_number(2, MAX_NODES, whole=True)),
    "trips": _source,
    "zones": _source,
    "max_snap_distance": _number(0, above=True),
    "dates": _dates,
    "split": _optional(_one_of(*STAGES)),
    "pool_dates": _flag,
    "start": _clock,
    "n_periods": _number(1, whole=True),
    "period": _number(1),
    "n_vehicles": _fleet,
    "demand_scale": _number(0, above=True),
    "min_trip_time": _number(0),
    "min_nearby_share": _number(0, 1),
    "shifts": _shifts,
    "traffic": _traffic,
    "fare": _fare,
    "driving_cost": _number(0),
    "max_wait": _number(0, above=True),
    "max_delay": _number(0, above=True),
    "capacity": _number(1, 255, whole=True),
    "trip_value": _number(0, above=True),
    "pooling": _flag,
    "rebalancing": _function_or(_flag),
    "lookahead": _flag,
    "rider_weight": _number(0),
    "fairness_scope": _one_of("reachable", "available"),
    "executor": _function_or(_one_of(*EXECUTORS)),
    "periods_per_step": _number(1, whole=True),
    "n_areas": _optional(_number(1, 1024, whole=True)),
    "fairness_weight": _number(0, 1),
    "reward": _function_or(_nothing),
}
