"""A city with its demand and settings, from which days are drawn."""

from typing import Any, Self

import numpy as np

from fairride_gym.config import Config, iso_date
from fairride_gym.data.generated import GeneratedDemand
from fairride_gym.data.pooled import PooledDemand
from fairride_gym.data.readers import read_network, read_trips
from fairride_gym.data.readers.trips.rhythm import doubt_size
from fairride_gym.data.recorded import RecordedDemand
from fairride_gym.data.requests import Requests, apply_filters
from fairride_gym.data.synthetic_city import synthetic_city
from fairride_gym.errors import InputError
from fairride_gym.notices import notify
from fairride_gym.simulation.dispatcher import Dispatcher

_STRAY_SHARE = 0.05  # a date with fewer trips than this share of the busiest one's is no real day


class Scenario:
    """Loads what a `Config` names, once, and starts a day for any seed.

    Attributes:
        network: the roads.
        dates: the recorded dates that days are drawn from; empty if the demand is synthetic.
        all_dates: what `dates` would be without the setting of that name.
        pools: with `pool_dates`, the recorded dates that each of `all_dates` stands for.
    """

    def __init__(self, config: Config | None = None) -> None:
        self.config = config = config or Config()
        self.dates: tuple[str, ...] = ()
        self.all_dates: tuple[str, ...] = ()
        self.pools: dict[str, tuple[str, ...]] = {}
        self._demand: GeneratedDemand | RecordedDemand
        if config.network is None:
            self.network, self._demand = synthetic_city()
            return
        self.network = read_network(
            config.network, columns=config.network_columns, units=config.network_units
        )
        if config.trips is None:
            self._demand = GeneratedDemand.around_centre(self.network)
            return
        trips = read_trips(
            config.trips,
            self.network,
            zones=config.zones,
            columns=config.columns,
            timezone=config.timezone,
            date_order=config.date_order,
            max_snap_distance=config.max_snap_distance,
        )
        self._demand = (PooledDemand if config.pool_dates else RecordedDemand)(self.network, trips)
        self.pools = self._demand.pools if isinstance(self._demand, PooledDemand) else {}
        self.all_dates = self._full_dates(self._demand)
        self.dates = tuple(map(self._known, config.dates)) if config.dates else self.all_dates

    @property
    def description(self) -> str:
        """The city in a few words, for titles. It says so if anything is synthetic."""
        if self.config.network is None:
            return self.network.name
        return f"{self.network.name}, {'recorded trips' if self.dates else 'synthetic demand'}"

    def requests(
        self, seed: int | np.random.Generator | None = None, date: str | None = None
    ) -> Requests:
        """One day's requests, before the paper's filters. Without a `date`, one is drawn."""
        rng, config = np.random.default_rng(seed), self.config
        window = (config.start_seconds, config.length, config.demand_scale)
        if isinstance(self._demand, GeneratedDemand):
            if date is not None:
                raise InputError("Synthetic demand has no dates. Choose a day by its seed.")
            return self._demand.draw(rng, *window)
        drawn = self.dates[int(rng.random() * len(self.dates))]
        return self._demand.draw(rng, drawn if date is None else self._known(date), *window)

    def start_day(
        self, seed: int | np.random.Generator | None = None, date: str | None = None
    ) -> Dispatcher:
        """Draw a day's requests and fleet. All of the day's randomness is drawn here."""
        rng, config = np.random.default_rng(seed), self.config
        # Drawn even for a fixed fleet, so that a seed is the same day at every fleet size.
        low, high = config.fleet_range
        n_vehicles, tie_seed = low + int(rng.random() * (high - low + 1)), int(rng.integers(2**62))
        drawn = self.requests(rng, date)
        requests = apply_filters(drawn, self.network, config.min_trip_time, config.min_nearby_share)
        if len(requests.time) == 0:
            raise InputError(
                f"None of this day's {len(drawn.time)} requests passes the filters. Lower "
                "min_trip_time and min_nearby_share (0 is off), or choose a longer or busier time."
            )
        starts = requests.origin[rng.integers(len(requests.origin), size=n_vehicles)]
        return Dispatcher(self.network, requests, self.network.node_ids[starts], config, tie_seed)

    def _full_dates(self, demand: RecordedDemand) -> tuple[str, ...]:
        config = self.config
        counts = demand.trips_by_date(config.start_seconds, config.length)
        self._dates_with_trips = tuple(counts)
        if not counts:
            raise InputError(
                f"No trip falls in the {config.length / 60:g} minutes from start='{config.start}'. "
                f"The busiest hour in the data begins at start='{demand.busiest_hour():02d}:00'."
            )
        if doubt := doubt_size(counts, config.start, config.length / 60, pooled=config.pool_dates):
            notify(f"warning: {doubt}")
        enough = _STRAY_SHARE * max(counts.values())
        dates = tuple(date for date, count in counts.items() if count >= enough)
        if len(dates) < len(counts):
            notify(f"leaving out {len(counts) - len(dates)} date(s) with only a few stray trips")
        return dates

    def _known(self, date: str) -> str:
        date, known = iso_date("A date", date), self._dates_with_trips
        if date not in known:
            choice = ", ".join(known) if len(known) <= 8 else f"{known[0]} to {known[-1]}"
            raise InputError(
                f"There are no trips on {date} from start='{self.config.start}'. "
                f"Choose from: {choice}."
            )
        return date

    def __reduce__(self) -> tuple[type[Self], tuple[Config]]:
        return type(self), (self.config,)  # the tables are mapped again, not copied

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self
