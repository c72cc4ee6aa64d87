"""Every setting of an environment, and which go together. The defaults are `FairRide-v0`'s."""

import copy
import dataclasses
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Self, get_args

from fairride_gym._util.arrays import Floats
from fairride_gym.config.checks import CHECKS, as_builtin
from fairride_gym.config.roles import Role as Role
from fairride_gym.data.cities import check_in_pool
from fairride_gym.data.recorded import SECONDS_PER_DAY
from fairride_gym.errors import (
    MAX_EPISODE_SECONDS,
    MAX_VEHICLES,
    InputError,
    check_limit,
    suggest,
    warn,
)
from fairride_gym.io.trips.sources import DEFAULT_MAX_SNAP_DISTANCE
from fairride_gym.matching.executors import Executor

RewardFunction = Callable[[Floats, Floats], float]
Rebalancer = Callable[[Any], Any]  # from a `View` to vehicles and their goals
Feature = Callable[[Any], float]  # from a `View` to one entry of the observation
Response = Callable[[Any], Any]  # from a `View` to the vehicles that leave, or each edge's chance

# Roles that several settings share
_READS_TRIPS = Role.TRIPS | Role.NEEDS_TRIPS
_OWN_FUNCTION = Role.FUNCTION | Role.LOADS_NOTHING
_SHAPES_MATCHING = Role.DISPATCH | Role.CHANGES_ACTION
_SHAPES_SPACES = Role.DISPATCH | Role.CHANGES_SPACES

USUAL_START = "17:00"
_USUAL_FLEET = (1200, 3600)
_MEANT_BY = {  # words of the field, whose settings are spelled nothing like them
    "patience": "Riders wait up to max_wait seconds for a pickup, and max_queue for a match.",
}


@dataclasses.dataclass(frozen=True, kw_only=True)
class Config:
    """The settings that `gym.make` takes as keywords. docs/environments.md describes each."""

    PATHS: ClassVar[tuple[str, ...]]  # the settings that may name files

    # The roads
    city: Annotated[int | str | None, Role.NETWORK] = None
    network: Annotated[Any, Role.NETWORK | Role.PATH] = None
    network_columns: Annotated[dict[str, str | None] | None, Role.NETWORK] = None
    network_units: Annotated[dict[str, str] | None, Role.NETWORK] = None
    max_nodes: Annotated[int | None, Role.NETWORK] = None
    # Recorded trips
    trips: Annotated[Any, Role.TRIPS | Role.PATH] = None
    zones: Annotated[Any, _READS_TRIPS | Role.PATH] = None
    columns: Annotated[dict[str, str | None] | None, _READS_TRIPS] = None
    units: Annotated[dict[str, str] | None, _READS_TRIPS] = None
    where: Annotated[dict[str, Any] | None, _READS_TRIPS] = None
    timezone: Annotated[str | None, _READS_TRIPS | Role.READS_TIMES] = None
    date_order: Annotated[str | None, _READS_TRIPS | Role.READS_TIMES] = None
    max_snap_distance: Annotated[float, Role.TRIPS] = DEFAULT_MAX_SNAP_DISTANCE  # metres
    # The episode
    dates: Annotated[Sequence[str] | None, Role.DATES | Role.NEEDS_TRIPS | Role.ONLY_TRAINS] = None
    split: Annotated[str | None, Role.DATES | Role.ONLY_TRAINS] = None
    pool_dates: Annotated[bool, Role.DATES | Role.NEEDS_TRIPS] = False
    start: Annotated[str | None, Role.MARKET] = None  # 17:00, unless city="any" chooses it
    n_periods: Annotated[int, Role.MARKET] = 240
    period: Annotated[float, Role.MARKET] = 30  # seconds
    n_vehicles: Annotated[int | Sequence[int] | None, Role.MARKET] = None  # 1,200 to 3,600
    supply: Annotated[float | Sequence[float] | str | None, Role.MARKET] = None
    demand_scale: Annotated[float | None, Role.MARKET] = None  # 1, unless city="any" draws it
    surprise: Annotated[str | bool | None, Role.MARKET] = None
    min_trip_time: Annotated[float, Role.MARKET] = 150  # seconds
    min_nearby_share: Annotated[float, Role.MARKET] = 0.002
    # A working day
    shifts: Annotated[Any, Role.MARKET | Role.PATH] = None
    traffic: Annotated[Any, Role.MARKET | Role.PATH] = None
    fare: Annotated[Any, Role.MARKET] = None  # a `Fare`, once it is checked
    driving_cost: Annotated[float, Role.MARKET] = 0  # dollars a minute
    charge_rebalancing: Annotated[bool, Role.MARKET] = False  # as the empty drive to a pickup
    # The rules of the market
    max_wait: Annotated[float, Role.MARKET] = 420  # Ω, seconds
    max_delay: Annotated[float, Role.MARKET] = 840  # Γ, seconds
    max_queue: Annotated[float, Role.MARKET] = 0  # seconds
    back_to_back: Annotated[float, Role.MARKET] = 0  # seconds
    capacity: Annotated[int, Role.MARKET] = 4  # χ
    trip_value: Annotated[float, Role.MARKET] = 1  # c
    pooling: Annotated[bool, Role.MARKET | Role.COMPARABLE | Role.CHANGES_ACTION] = False
    # How drivers and riders respond
    log_off: Annotated[float | str | Response | None, Role.MARKET | _OWN_FUNCTION] = None
    acceptance: Annotated[float | str | Response | None, Role.MARKET | _OWN_FUNCTION] = None
    cancellation: Annotated[float | str | Response | None, Role.MARKET | _OWN_FUNCTION] = None
    # The dispatcher
    executor: Annotated[str | Executor, _SHAPES_MATCHING | _OWN_FUNCTION] = "reassign"
    lookahead: Annotated[bool | str, _SHAPES_MATCHING | Role.LOADS_NOTHING] = False
    fairness_in: Annotated[str, _SHAPES_MATCHING] = "pay"
    fairness_scope: Annotated[str, Role.DISPATCH] = "reachable"
    rider_weight: Annotated[float, Role.DISPATCH] = 0  # dollars
    rebalancing: Annotated[bool | str | Rebalancer, Role.DISPATCH | _OWN_FUNCTION] = False
    # The action
    periods_per_step: Annotated[int, Role.DISPATCH] = 1
    n_areas: Annotated[int | None, _SHAPES_SPACES] = None
    max_options: Annotated[int | None, _SHAPES_SPACES] = None
    lam: Annotated[float, Role.DISPATCH | Role.LOADS_NOTHING] = 0.5  # with `max_options`
    # The observation
    observation: Annotated[str, _SHAPES_SPACES] = "absolute"
    features: Annotated[Mapping[str, str | Feature] | None, _SHAPES_SPACES | _OWN_FUNCTION] = None
    # The objective
    fairness_weight: Annotated[float, Role.OBJECTIVE | Role.LOADS_NOTHING] = 0.2
    reward: Annotated[
        str | RewardFunction | None, Role.OBJECTIVE | Role.ONLY_TRAINS | _OWN_FUNCTION
    ] = None

    @classmethod
    @functools.cache
    def names(cls, roles: Role) -> tuple[str, ...]:
        """The settings that have any of these roles."""
        return tuple(name for name, role in _roles().items() if role & roles)

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Self:
        """Like `Config(**settings)`, but an unknown name gets a suggestion."""
        known = [field.name for field in dataclasses.fields(cls)]
        for name in settings:
            if name not in known:
                advice = _MEANT_BY.get(name) or suggest(name, known)
                raise InputError(f"There is no setting {name!r}. {advice}")
        return cls(**settings)

    def __post_init__(self) -> None:
        for name in _roles():
            object.__setattr__(self, name, as_builtin(getattr(self, name)))
        no_traffic = self.traffic is False
        for name, check in CHECKS.items():
            object.__setattr__(self, name, check(name, getattr(self, name)))
        if no_traffic and self.draws_cities:  # None would have it drawn
            vars(self)["traffic"] = (1.0,) * 24
        self._fill_in_what_is_not_drawn()
        self._check_the_city()
        self._check_combinations()
        self._check_the_dispatcher()

    def _fill_in_what_is_not_drawn(self) -> None:
        # Shifts are given for certain hours, so with them the start is never chosen.
        chooses_start = self.draws_cities or (self.city == "any" and self.trips is not None)
        usual = {
            "start": None if chooses_start and self.shifts is None else USUAL_START,
            "n_vehicles": None if self.supply else _USUAL_FLEET,
            "demand_scale": None if self.draws_cities else 1.0,
        }
        vars(self).update({name: each for name, each in usual.items() if vars(self)[name] is None})

    def _check_the_city(self) -> None:
        if isinstance(self.city, int) and self.has_own_roads:
            other = "trips" if self.network is None else "network"
            raise InputError(f"city and {other} both choose the roads. Give one of them.")
        if isinstance(self.city, int):
            check_in_pool(self.city, self.split)
        if self.n_areas and self.draws_cities:
            raise InputError(
                "With n_areas the action values the areas of one city, but city='any' changes the "
                "city in each episode. Set city to a number, lookahead=False and fairness_in='pay'."
            )
        if self.network is None and (self.network_columns or self.network_units):
            raise InputError("network_columns and network_units describe a network. Give one too.")
        if self.max_nodes and not self.has_own_roads:
            raise InputError("max_nodes reduces a network of your own. Give one, or leave it out.")
        for name in self.names(Role.NEEDS_TRIPS) if self.trips is None else ():
            reads_shifts = self.shifts is not None and name in self.names(Role.READS_TIMES)
            if getattr(self, name) not in (None, False) and not reads_shifts:
                raise InputError(f"{name} applies to recorded trips. Give trips, or leave it out.")
        if self.dates and self.split:
            raise InputError("dates and split both choose the dates. Give one of them.")

    def _check_combinations(self) -> None:
        if self.n_vehicles and self.supply not in (None, "any"):
            warn(
                f"n_vehicles={self.n_vehicles}, which you or the id set, takes the place of "
                f"supply={self.supply}. To use supply, set n_vehicles=None."
            )
        if self.n_areas and self.lookahead:
            raise InputError(
                "With n_areas the agent sets the areas' values, and with lookahead the dispatcher "
                "does. Set lookahead=False, or leave out n_areas."
            )
        if self.fairness_in == "forecast" and not self.lookahead:
            raise InputError(
                "fairness_in='forecast', which you or the id set, needs lookahead's forecast. "
                "Set fairness_in='pay' too, or set lookahead=True."
            )
        if self.fare and self.trip_value != 1:
            raise InputError("trip_value and fare both say what a trip is worth. Give one of them.")
        if 0 < self.max_queue <= self.period:
            warn(
                f"max_queue={self.max_queue:g} changes nothing, since a request is older than one "
                f"period ({self.period:g} s) at its second batch. Raise max_queue, or set it to 0."
            )
        check_limit(self.fleet_range[1], MAX_VEHICLES, "vehicles", "Lower n_vehicles.")
        check_limit(self.length, MAX_EPISODE_SECONDS, "seconds in an episode", "Lower n_periods.")

    def _check_the_dispatcher(self) -> None:
        if isinstance(self.lookahead, str) and (self.pooling or self.shifts is not None):
            raise InputError(
                f"lookahead={self.lookahead!r}, which you or the id set, values single rides by "
                "drivers who work to the episode's end. With pooling or shifts, set lookahead=True."
            )
        if self.max_options is None and self.lam != Config.lam:
            raise InputError(
                "lam applies only with max_options, as in FairRide-Dispatch-v0. Here λ is the "
                "action, so leave out lam."
            )
        if self.max_options and self.executor != "welfare":
            raise InputError(
                "With max_options the agent values each option, and the welfare executor matches "
                "on those values. Set executor='welfare', or max_options=None."
            )
        if self.max_options and (self.n_areas or self.periods_per_step != 1):
            raise InputError(
                "With max_options the agent values the options of every batch. Leave out n_areas "
                "and periods_per_step, or set max_options=None."
            )

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Only the user's functions are copied: they may have a memory, and the rest is frozen."""
        twin = memo[id(self)] = copy.copy(self)  # first, since a function may lead back here
        for name in self.PATHS:  # so that a large table is shared wherever else it is held
            memo[id(getattr(self, name))] = getattr(self, name)
        copies = {name: _copied(name, each, memo) for name, each in self.functions.items()}
        vars(twin).update(self._settings_with(copies))
        return twin

    @property
    def functions(self) -> dict[str, Callable[..., Any]]:
        """The user's own, each under its setting's name, or under "features.<name>"."""
        given = {name: getattr(self, name) for name in self.names(Role.FUNCTION)}
        given |= {f"features.{name}": each for name, each in (self.features or {}).items()}
        return {name: each for name, each in given.items() if callable(each)}

    def with_functions(self, functions: Mapping[str, Callable[..., Any]]) -> Self:
        """The same settings, with these in place of the `functions` of the same names."""
        return dataclasses.replace(self, **self._settings_with(functions))

    def _settings_with(self, functions: Mapping[str, Callable[..., Any]]) -> dict[str, Any]:
        settings: dict[str, Any] = {"features": self.features and dict(self.features)}
        for name, function in functions.items():
            setting, _, feature = name.partition(".")
            (settings["features"] if feature else settings)[feature or setting] = function
        return settings

    @property
    def has_own_roads(self) -> bool:
        """Whether the roads are the user's network, or a stand-in that is derived from trips."""
        return self.network is not None or self.trips is not None

    @property
    def draws_cities(self) -> bool:
        """Whether each episode is played in a generated city that is drawn for it."""
        return self.city == "any" and not self.has_own_roads

    @property
    def length(self) -> float:
        """An episode's length in seconds."""
        return self.n_periods * self.period

    @functools.cached_property
    def start_seconds(self) -> int:
        """`start`, in seconds after midnight."""
        parts = (self.start or USUAL_START).split(":")
        return sum(int(part) * unit for part, unit in zip(parts, (3600, 60, 1), strict=False))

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
        """The smallest and the largest fleet. `supply` may give any."""
        size = self.n_vehicles or (1, MAX_VEHICLES)
        return (size, size) if isinstance(size, int) else (size[0], size[1])

    @property
    def is_working_day(self) -> bool:
        """Whether any of shifts, traffic, fare, driving_cost and rider_weight is on."""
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


@functools.cache
def _roles() -> dict[str, Role]:
    return {field.name: get_args(field.type)[1] for field in dataclasses.fields(Config)}


Config.PATHS = Config.names(Role.PATH)


def _copied(name: str, function: Callable[..., Any], memo: dict[int, Any]) -> Any:
    if id(function) in memo:  # from Python 3.14 on, `deepcopy` looks there for no function
        return memo[id(function)]
    known = set(memo)
    try:
        return copy.deepcopy(function, memo)
    except (TypeError, RuntimeError, copy.Error) as error:  # it holds a lock, a file or the like
        for half_made in memo.keys() - known - {id(memo)}:
            del memo[half_made]
        warn(
            f"Your function for {name} cannot be copied ({error}), so the env and its copy share "
            "it and whatever it remembers. Give it a __deepcopy__ method."
        )
        return memo.setdefault(id(function), function)
