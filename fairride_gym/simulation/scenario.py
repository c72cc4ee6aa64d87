"""A city with its demand and settings, from which episodes are drawn."""

import copy
import dataclasses
from collections.abc import Iterable, Sequence
from importlib import metadata
from typing import Any, Self

import numpy as np

from fairride_gym._util.arrays import Indices
from fairride_gym._util.console import notify
from fairride_gym.config import Config, Role
from fairride_gym.config.checks import city_number
from fairride_gym.data.cities import POOLS, check_in_pool, generated_city
from fairride_gym.data.generated import GeneratedDemand
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.recorded import RecordedDemand
from fairride_gym.data.requests import Requests, apply_filters
from fairride_gym.data.stand_in import StandIn
from fairride_gym.data.synthetic_city import synthetic_city
from fairride_gym.errors import MAX_VEHICLES, InputError, check_limit
from fairride_gym.io.hours import load_traffic
from fairride_gym.simulation import conditions
from fairride_gym.simulation.calendar import Calendar
from fairride_gym.simulation.dispatcher import Dispatcher
from fairride_gym.simulation.own_city import OwnCity, load_own_city, refuse_timed
from fairride_gym.simulation.shifts import plan_shifts

_MOST_DRAWS = 20  # of an episode, while none of its requests passes the filters


class Scenario:
    """Loads what a `Config` names, once, and starts an episode for any seed.

    Attributes:
        cities: with `city="any"`, the generated cities that episodes are drawn from; else empty.
        dates: the recorded dates that episodes are drawn from; empty if the demand is synthetic.
        all_dates: what `dates` would be without the settings `dates` and `split`.
    """

    def __init__(self, config: Config | None = None) -> None:
        self.config = config = config or Config()
        if "city" not in vars(config):  # a pickle from before they named their version
            _check_version("1.1.0 or earlier")
        self.cities: tuple[int, ...] = ()
        self.dates: tuple[str, ...] = ()
        self.all_dates: tuple[str, ...] = ()
        self._calendar: Calendar | None = None
        self._timed_dates: frozenset[str] = frozenset()
        self._demand: GeneratedDemand | RecordedDemand
        self._scale = config.demand_scale or 1.0
        self._is_first_episode = True
        if config.draws_cities:
            self.cities = tuple(POOLS[config.split or "train"])
        elif config.has_own_roads:
            self._take(load_own_city(config))
        elif config.city is None:
            self._network, self._demand = synthetic_city()
        else:
            self._network, self._demand = generated_city(int(config.city))
        self._shifts = plan_shifts(self.config)
        self._day_config = self.config
        if config.traffic is not None:  # read once, and not again for every episode
            is_derived = config.has_own_roads and config.network is None
            factors = load_traffic(config.traffic, self.network if is_derived else config.network)
            self._day_config = dataclasses.replace(self.config, traffic=factors)

    def _take(self, city: OwnCity) -> None:
        self.config = city.config
        self._network = city.network
        self._demand = city.demand
        self._calendar = city.calendar
        self._timed_dates = city.timed_dates
        if city.calendar:
            self.all_dates = city.calendar.all_dates
            self.dates = city.calendar.dates

    @property
    def network(self) -> RoadNetwork:
        """The roads."""
        if self.cities:
            raise InputError(
                "With city='any', each episode has its own roads. Read env.dispatcher.network "
                "after a reset, or set city to a number."
            )
        return self._network

    def of(self, dispatcher: Dispatcher) -> "Scenario":
        """The scenario of that episode's city and hour: this one, unless they were drawn."""
        return Scenario(dispatcher.config) if self.cities else self

    def with_config(self, config: Config) -> "Scenario":
        """A scenario for other settings. The city is loaded again only if it may differ."""
        names = {field.name for field in dataclasses.fields(config)}
        names -= set(Config.names(Role.LOADS_NOTHING))
        if not all(_is_same(getattr(self.config, name), getattr(config, name)) for name in names):
            return Scenario(config)
        twin = self._sharing_the_city()
        twin.config = config
        twin._day_config = dataclasses.replace(config, traffic=self._day_config.traffic)
        return twin

    @property
    def description(self) -> str:
        """The city in a few words, for titles. It says so if anything is synthetic."""
        if self.cities:
            return "generated cities"
        if not self.config.has_own_roads:
            return self.network.name
        return f"{self.network.name}, {'recorded trips' if self.dates else 'synthetic demand'}"

    @property
    def trips_key(self) -> str | None:
        """Identifies the recorded trips by their content. None if the demand is synthetic."""
        return self._demand.key if self.dates and isinstance(self._demand, RecordedDemand) else None

    def cut_short(self, dates: Sequence[str]) -> list[str]:
        """Those of `dates` whose episodes run into a date that the trips lack."""
        return self._calendar.cut_short(dates) if self._calendar else []

    def playable(self, dates: Sequence[str]) -> tuple[str, ...]:
        """`dates`, less those on which no request passes the filters."""
        return self._calendar.playable(dates) if self._calendar else ()

    def check_held_out(self, dates: Iterable[str]) -> None:
        """Refuse to test on a date whose durations have timed the stand-in roads."""
        if self._calendar:
            refuse_timed(self._calendar.dates_played(dates), self._timed_dates)

    def recorded_dates(self, dates: Iterable[str]) -> set[str]:
        """`dates` or, with `pool_dates`, all those that were pooled into them."""
        return self._calendar.recorded(dates) if self._calendar else set(dates)

    def requests(
        self, seed: int | np.random.Generator | None = None, date: str | None = None
    ) -> Requests:
        """One episode's requests, before the paper's filters. Without a `date`, one is drawn."""
        self.network  # noqa: B018, which refuses if the city is not fixed
        rng = np.random.default_rng(seed)
        return self._draw(rng, self._choose_date(rng, date), self._scale)

    def start_day(
        self,
        seed: int | np.random.Generator | None = None,
        date: str | None = None,
        city: int | None = None,
    ) -> Dispatcher:
        """Draw an episode's requests and fleet. All of its randomness is drawn here.

        A `date` or a `city` takes the place of the one that would be drawn.
        """
        rng = np.random.default_rng(seed)
        scenario = self
        if self.cities:
            drawn = self.cities[rng.integers(len(self.cities))]
            number = drawn if city is None else city_number("The option city", city)
            check_in_pool(number, self.config.split)
            scenario = Scenario(conditions.draw_conditions(rng, self._day_config, number))
        elif city is not None and city != self.config.city:
            raise InputError(
                f"Every episode is played in {self.network.name}. To choose a city for each, set "
                "city='any' and give no network."
            )
        dispatcher = scenario._start(rng, date, with_warnings=self._is_first_episode)
        self._is_first_episode = False
        return dispatcher

    def _start(self, rng: np.random.Generator, date: str | None, with_warnings: bool) -> Dispatcher:
        config = self._day_config
        network = self.network
        # Drawn even for a fixed fleet, so that a seed gives the same requests at every fleet size.
        luck = rng.random()
        tie_seed = int(rng.integers(2**62))
        date, drawn, requests = self._draw_until_not_empty(rng, date)
        needed = 0.0
        if with_warnings or config.n_vehicles is None:
            on_duty = self._shifts.on_duty if self._shifts else 1.0
            needed = conditions.occupied_vehicles(requests, config) / on_duty
        n_vehicles = conditions.fleet_size(config, luck, needed)
        check_limit(n_vehicles, MAX_VEHICLES, "vehicles", "Lower supply or demand_scale.")
        if with_warnings:
            conditions.warn_of_idle_fleet(config, n_vehicles, needed, len(requests.time))
            if date:
                conditions.warn_of_lost_trips(config, drawn, len(requests.time))
        pickups = self._starting_places(rng, date, requests)
        origins = pickups[rng.integers(len(pickups), size=n_vehicles)]
        shifts = self._shifts.draw(rng, n_vehicles) if self._shifts else None
        # Last and from a stream of its own, so that the rest of the episode is the same without.
        requests, jam = self._with_surprise(tie_seed, date, requests)
        starts = network.node_ids[origins]
        return Dispatcher(
            network, requests, starts, config, tie_seed, date=date, shifts=shifts, jam=jam
        )

    def _starting_places(
        self, rng: np.random.Generator, date: str | None, requests: Requests
    ) -> Indices:
        """The episode's pickups. Where a stand-in spreads them over areas, they are drawn anew.

        In a thin sample, most vehicles would otherwise stand just where a rider will appear.
        """
        is_spread = isinstance(self._demand, RecordedDemand) and self._demand.has_zones
        if is_spread and isinstance(self.network, StandIn):
            again = self._filtered(self._draw(rng, date, self._scale))
            return again.origin if len(again.origin) else requests.origin
        return requests.origin

    def _with_surprise(
        self, seed: int, date: str | None, requests: Requests
    ) -> tuple[Requests, conditions.Surprise | None]:
        """The requests with those of a surge, and the jam."""
        if not self.config.surprise:
            return requests, None
        rng = np.random.default_rng(seed)
        begin, end, factor = surprise = conditions.draw_surprise(rng, self.config)
        if self.config.surprise == "jam":
            return requests, surprise
        extra = self._filtered(self._draw(rng, date, (factor - 1) * self._scale))
        in_surge = np.arange(*extra.time.searchsorted([begin, end]))
        return Requests.merged([requests, extra.take(in_surge)]), None

    def _draw_until_not_empty(
        self, rng: np.random.Generator, wanted: str | None
    ) -> tuple[str | None, Requests, Requests]:
        """The date, and its requests before and after the filters."""
        for attempt in range(_MOST_DRAWS):
            date = self._choose_date(rng, wanted)
            drawn = self._draw(rng, date, self._scale)
            requests = self._filtered(drawn)
            if len(requests.time):
                if attempt:
                    notify("redrawing an episode in which no request passes the filters")
                return date, drawn, requests
        raise InputError(
            f"None of {date or 'this episode'}'s {len(drawn.time)} requests passes the filters. "
            "Lower min_trip_time and min_nearby_share (0 is off), or choose a longer or busier "
            "time."
        )

    def _choose_date(self, rng: np.random.Generator, wanted: str | None) -> str | None:
        if self._calendar is None:
            if wanted is not None:
                raise InputError("Synthetic demand has no dates. Choose an episode by its seed.")
            return None
        drawn = self.dates[int(rng.random() * len(self.dates))]
        if wanted is None and len(self.dates) > 1 and not (self.config.split or self.config.dates):
            notify(
                f"drawing from all {len(self.dates)} dates, those that `evaluate` tests on too; "
                "to train a model, set split='train'"
            )
        return drawn if wanted is None else self._calendar.known(wanted)

    def _draw(self, rng: np.random.Generator, date: str | None, scale: float) -> Requests:
        window = (self.config.start_seconds, self.config.length, scale)
        if isinstance(self._demand, GeneratedDemand):
            return self._demand.draw(rng, *window)
        return self._demand.draw(rng, str(date), *window)

    def _filtered(self, requests: Requests) -> Requests:
        config = self.config
        return apply_filters(requests, self.network, config.min_trip_time, config.min_nearby_share)

    def __reduce__(self) -> tuple[Any, ...]:
        # The tables are mapped again, not copied.
        return _unpickled, (metadata.version("fairride"), type(self), self.config)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = self._sharing_the_city()
        twin.config, twin._day_config = copy.deepcopy((self.config, self._day_config), memo)
        return twin

    def _sharing_the_city(self) -> Self:
        twin = object.__new__(type(self))  # `copy.copy` would load it again
        vars(twin).update(vars(self))
        return twin


def _unpickled(version: str, kind: type[Scenario], config: Config) -> Scenario:
    """An env's scenario is loaded before its episode, whose classes differ between versions."""
    _check_version(version)
    return kind(config)


def _check_version(version: str) -> None:
    if version != (ours := metadata.version("fairride")):
        raise InputError(
            f"This was pickled by FairRide {version}, and this is {ours}. A pickled env opens only "
            "in the version that made it. Make it again with gym.make, from its id and settings."
        )


def _is_same(old: Any, new: Any) -> bool:
    """Tables count as the same only if they are one object."""
    if isinstance(old, tuple) and isinstance(new, tuple):
        return len(old) == len(new) and all(map(_is_same, old, new))
    return old is new or (
        type(old) is type(new) and isinstance(new, str | int | float) and old == new
    )
