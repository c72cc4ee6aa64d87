"""A city with its demand and settings, from which days are drawn."""

import copy
import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np

from fairride_gym._util.console import notify
from fairride_gym.config import Config
from fairride_gym.data.coarse import CoarseNetwork
from fairride_gym.data.generated import GeneratedDemand
from fairride_gym.data.recorded import PooledDemand, RecordedDemand
from fairride_gym.data.requests import Requests, apply_filters
from fairride_gym.data.synthetic_city import synthetic_city
from fairride_gym.errors import InputError
from fairride_gym.io import read_network, read_trips
from fairride_gym.io.hours import load_traffic
from fairride_gym.simulation.calendar import Calendar
from fairride_gym.simulation.dispatcher import Dispatcher
from fairride_gym.simulation.parts import plan_shifts

_MOST_DRAWS = 20  # of a day, while none of its requests passes the filters


class Scenario:
    """Loads what a `Config` names, once, and starts a day for any seed.

    Attributes:
        network: the roads.
        dates: the recorded dates that days are drawn from; empty if the demand is synthetic.
        all_dates: what `dates` would be without the settings `dates` and `split`.
    """

    def __init__(self, config: Config | None = None) -> None:
        self.config = config = config or Config()
        self.dates: tuple[str, ...] = ()
        self.all_dates: tuple[str, ...] = ()
        self._calendar: Calendar | None = None
        self._demand: GeneratedDemand | RecordedDemand
        self._load_city(config)
        self._shifts, self._day_config = plan_shifts(config), config
        if config.traffic is not None:  # read once, and not again for every day
            factors = load_traffic(config.traffic, config.network)
            self._day_config = dataclasses.replace(config, traffic=factors)

    def _load_city(self, config: Config) -> None:
        if config.network is None:
            self.network, self._demand = synthetic_city()
            return
        self.network = roads = read_network(
            config.network, columns=config.network_columns, units=config.network_units
        )
        if config.max_nodes and roads.n_nodes > config.max_nodes:
            self.network = CoarseNetwork(roads, config.max_nodes)
        self.network.travel_times  # noqa: B018, so that too large a network is refused at once
        if config.trips is None:
            self._demand = GeneratedDemand.around_centre(self.network)
            return
        trips = read_trips(
            config.trips,
            roads,
            zones=config.zones,
            columns=config.columns,
            timezone=config.timezone,
            date_order=config.date_order,
            max_snap_distance=config.max_snap_distance,
        )
        if isinstance(self.network, CoarseNetwork):
            trips = self.network.at_stops(trips)
        self._demand = (PooledDemand if config.pool_dates else RecordedDemand)(self.network, trips)
        self._calendar = Calendar(self._demand, config, self._has_requests)
        self.all_dates, self.dates = self._calendar.all_dates, self._calendar.dates

    @property
    def description(self) -> str:
        """The city in a few words, for titles. It says so if anything is synthetic."""
        if self.config.network is None:
            return self.network.name
        return f"{self.network.name}, {'recorded trips' if self.dates else 'synthetic demand'}"

    def cut_short(self, dates: Sequence[str]) -> list[str]:
        """Those of `dates` whose episodes run into a date that the trips lack."""
        return self._calendar.cut_short(dates) if self._calendar else []

    def playable(self, dates: Sequence[str]) -> tuple[str, ...]:
        """`dates`, less those on which no request passes the filters."""
        return self._calendar.playable(dates) if self._calendar else ()

    def recorded_dates(self, dates: Iterable[str]) -> set[str]:
        """`dates` or, with `pool_dates`, all those that were pooled into them."""
        pools = self._demand.pools if isinstance(self._demand, PooledDemand) else {}
        return {member for date in dates for member in pools.get(date, (date,))}

    def requests(
        self, seed: int | np.random.Generator | None = None, date: str | None = None
    ) -> Requests:
        """One day's requests, before the paper's filters. Without a `date`, one is drawn."""
        rng = np.random.default_rng(seed)
        return self._draw(rng, self._choose_date(rng, date), self.config.demand_scale)

    def start_day(
        self, seed: int | np.random.Generator | None = None, date: str | None = None
    ) -> Dispatcher:
        """Draw a day's requests and fleet. All of the day's randomness is drawn here."""
        rng, config = np.random.default_rng(seed), self.config
        # Drawn even for a fixed fleet, so that a seed is the same day at every fleet size.
        low, high = config.fleet_range
        n_vehicles, tie_seed = low + int(rng.random() * (high - low + 1)), int(rng.integers(2**62))
        date, requests = self._draw_until_not_empty(rng, date)
        starts = self.network.node_ids[
            requests.origin[rng.integers(len(requests.origin), size=n_vehicles)]
        ]
        shifts = self._shifts.draw(rng, n_vehicles) if self._shifts else None
        return Dispatcher(
            self.network, requests, starts, self._day_config, tie_seed, date=date, shifts=shifts
        )

    def _draw_until_not_empty(
        self, rng: np.random.Generator, wanted: str | None
    ) -> tuple[str | None, Requests]:
        for attempt in range(_MOST_DRAWS):
            date = self._choose_date(rng, wanted)
            drawn = self._draw(rng, date, self.config.demand_scale)
            requests = self._filtered(drawn)
            if len(requests.time):
                if attempt:
                    notify("a day on which no request passes the filters is drawn again")
                return date, requests
        raise InputError(
            f"None of {date or 'this day'}'s {len(drawn.time)} requests passes the filters. Lower "
            "min_trip_time and min_nearby_share (0 is off), or choose a longer or busier time."
        )

    def _choose_date(self, rng: np.random.Generator, wanted: str | None) -> str | None:
        if self._calendar is None:
            if wanted is not None:
                raise InputError("Synthetic demand has no dates. Choose a day by its seed.")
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

    def _has_requests(self, date: str) -> bool:
        return len(self._filtered(self._draw(np.random.default_rng(0), date, 1)).time) > 0

    def __reduce__(self) -> tuple[type[Self], tuple[Config]]:
        return type(self), (self.config,)  # the tables are mapped again, not copied

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        vars(twin).update(vars(self))  # the city and its trips are shared
        twin.config, twin._day_config = copy.deepcopy((self.config, self._day_config), memo)
        return twin
