"""The check of each setting on its own. A check returns the value in its one standard form."""

import datetime
import math
import numbers
import os
import pkgutil
import re
import reprlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from fairride_gym.data import new_york
from fairride_gym.data.new_york import Fare
from fairride_gym.data.splits import STAGES
from fairride_gym.errors import MAX_NODES, InputError, suggest
from fairride_gym.matching.executors import EXECUTORS

Check = Callable[[str, Any], Any]

# Of any amount of money. Beyond these, earnings would overflow or vanish in the observation.
_LEAST_AMOUNT = 1e-12
_MOST_AMOUNT = 1e12
_PLAIN = frozenset({type(None), bool, int, float, str})  # most values, and quick to tell
_MOST_OPTIONS = 2**22  # an observation then has 370 MB


def as_builtin(value: Any) -> Any:
    """Python's own number, list or dict for one of NumPy, Hydra or the like. The rest is kept."""
    if type(value) in _PLAIN or callable(value) or isinstance(value, tuple | bytes):
        return value
    if isinstance(value, np.generic | np.ndarray):
        # A list of finer datetimes would be one of integers, and a record has named columns.
        return value.tolist() if value.ndim < 2 and value.dtype.kind in "biufUO" else value
    if isinstance(value, str):
        return value
    if isinstance(value, Mapping) and not isinstance(value, dict):
        return {key: _nested_builtin(each) for key, each in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, list):
        return [as_builtin(each) for each in value]
    return value


def _nested_builtin(value: Any) -> Any:
    """An array in a mapping is a table's column, which stays as it is."""
    return value if isinstance(value, np.ndarray) else as_builtin(value)


def _refuse(name: str, value: object, wanted: str) -> NoReturn:
    raise InputError(f"{name} must be {wanted}, not {reprlib.repr(value)}.")


def _number(
    low: float, high: float = math.inf, *, above: bool = False, whole: bool = False
) -> Check:
    wanted = f"a {'whole ' * whole}number {'above' if above else 'from'} {low}"
    wanted += f" to {high:,g}" if high < math.inf else "" if above else " up"

    def check(name: str, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            _refuse(name, value, wanted)
        number = math.inf if isinstance(value, int) and value.bit_length() > 1000 else float(value)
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


def _only_a_function(name: str, value: Any) -> None:
    _refuse(name, value, "a function, or its name as 'module:function'")


def _features(name: str, value: Any) -> dict[str, Any] | None:
    if not isinstance(value, Mapping) or not all(isinstance(key, str) and key for key in value):
        _refuse(name, value, "a dict of names and functions, such as {'idle_share': idle_share}")
    function = _function_or(_only_a_function)
    return {key: function(f"The feature {key!r}", each) for key, each in value.items()} or None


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
    fare = Fare(*(_number(0, _MOST_AMOUNT)(f"Each rate of {name}", rate) for rate in rates))
    if max(fare) < _LEAST_AMOUNT:
        _refuse(name, value, "above 0 in at least one rate")
    return fare


def _or_range(number: Check) -> Check:
    def check(name: str, value: Any) -> Any:
        if not isinstance(value, list | tuple):
            return number(name, value)
        if len(value) != 2 or number(name, value[0]) > number(name, value[1]):
            _refuse(name, value, "a number or [low, high]")
        return number(name, value[0]), number(name, value[1])

    return check


def _any_or(check_other: Check) -> Check:
    def check(name: str, value: Any) -> Any:
        if isinstance(value, str) and value != "any":
            _refuse(name, value, "a number, 'any' or None")
        return value if isinstance(value, str | None) else check_other(name, value)

    return check


def _surprise(name: str, value: Any) -> Any:
    if not (value is None or value is False or str(value) in ("surge", "jam")):
        _refuse(name, value, "'surge', 'jam' or false")
    return value


def _lookahead(name: str, value: Any) -> Any:
    """A flag, the shipped network's name, or the path of another."""
    if isinstance(value, str | os.PathLike) and os.fspath(value).endswith(".npz"):
        return _source(name, value)
    return _flag_or("learned", name, value)


def _rebalancing(name: str, value: Any) -> Any:
    return _flag_or("selective", name, value)


def _flag_or(word: str, name: str, value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if not isinstance(value, str) or value != word:
        _refuse(name, value, f"true or false, or '{word}'")
    return value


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


city_number = _number(0, whole=True)

CHECKS: dict[str, Check] = {
    "city": _any_or(city_number),
    "network": _source,
    "max_nodes": _optional(_number(2, MAX_NODES, whole=True)),
    "trips": _source,
    "zones": _source,
    "max_snap_distance": _number(0, above=True),
    "dates": _dates,
    "split": _optional(_one_of(*STAGES)),
    "pool_dates": _flag,
    "start": _optional(_clock),
    "n_periods": _number(1, whole=True),
    "period": _number(1),
    "n_vehicles": _optional(_or_range(_number(1, whole=True))),
    "supply": _any_or(_or_range(_number(0, 100, above=True))),
    "demand_scale": _optional(_number(0, above=True)),
    "surprise": _surprise,
    "min_trip_time": _number(0),
    "min_nearby_share": _number(0, 1),
    "shifts": _shifts,
    "traffic": _traffic,
    "fare": _fare,
    "charge_rebalancing": _flag,
    "driving_cost": _number(0, _MOST_AMOUNT),
    "max_wait": _number(0, above=True),
    "max_delay": _number(0, above=True),
    "max_queue": _number(0),
    "back_to_back": _number(0),
    "capacity": _number(1, 255, whole=True),
    "trip_value": _number(_LEAST_AMOUNT, _MOST_AMOUNT),
    "pooling": _flag,
    "log_off": _optional(_function_or(_number(0, above=True))),
    "acceptance": _optional(_function_or(_number(0, 1))),
    "cancellation": _optional(_function_or(_number(0, 1))),
    "rebalancing": _function_or(_rebalancing),
    "lookahead": _lookahead,
    "rider_weight": _number(0, _MOST_AMOUNT),
    "fairness_scope": _one_of("reachable", "available"),
    "fairness_in": _one_of("pay", "forecast"),
    "executor": _function_or(_one_of(*EXECUTORS)),
    "periods_per_step": _number(1, whole=True),
    "n_areas": _optional(_number(1, 1024, whole=True)),
    "max_options": _optional(_number(2, _MOST_OPTIONS, whole=True)),
    "lam": _number(0, 1),
    "observation": _one_of("absolute", "relative"),
    "features": _optional(_features),
    "fairness_weight": _number(0, 1),
    "reward": _optional(_function_or(_only_a_function)),
}
