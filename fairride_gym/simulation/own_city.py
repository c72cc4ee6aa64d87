"""Loading a user's city: its network, its trips, or both."""

import dataclasses
import functools
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from fairride_gym.config import Config, Role
from fairride_gym.data.cities import demand_level
from fairride_gym.data.coarse import CoarseNetwork
from fairride_gym.data.generated import GeneratedDemand
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.recorded import PooledDemand, RecordedDemand
from fairride_gym.data.requests import apply_filters
from fairride_gym.data.splits import last_third
from fairride_gym.errors import InputError
from fairride_gym.io import inspect_stand_in, read_network, read_trips
from fairride_gym.io.trips.report import judge_parties
from fairride_gym.simulation.calendar import Calendar


class OwnCity(NamedTuple):
    config: Config  # with the start that suits the trips, if none was given
    network: RoadNetwork
    demand: GeneratedDemand | RecordedDemand
    calendar: Calendar | None = None
    timed_dates: frozenset[str] = frozenset()  # whose durations gave stand-in roads their speed


def load_own_city(config: Config) -> OwnCity:
    if config.network is None:
        return _on_a_stand_in(config)
    roads = read_network(config.network, columns=config.network_columns, units=config.network_units)
    return _on(roads, config)


def refuse_timed(test_dates: Iterable[str], timed_dates: frozenset[str]) -> None:
    if shared := timed_dates.intersection(test_dates):
        raise InputError(
            f"The stand-in roads are fitted to the durations of {min(shared)}, so that date "
            f"cannot test. Set dates to some after {max(timed_dates)}, or leave the durations out "
            'with the setting columns={"duration": null, "dropoff_time": null}.'
        )


def _on_a_stand_in(config: Config) -> OwnCity:
    untimed: set[str] = set()
    while True:  # once, unless the dates that test are early ones, as in a pooled sample
        roads, findings = inspect_stand_in(config.trips, untimed=untimed, **_reading(config))
        city = _on(roads, config)
        assert city.calendar
        dates = city.calendar.playable(city.calendar.all_dates)
        tested = city.calendar.dates_played(last_third(dates) or dates)
        if roads.timed_dates.isdisjoint(tested):
            findings.announce()
            return city._replace(timed_dates=roads.timed_dates)
        untimed |= tested


def _on(roads: RoadNetwork, config: Config) -> OwnCity:
    network = roads
    if config.max_nodes and roads.n_nodes > config.max_nodes:
        network = CoarseNetwork(roads, config.max_nodes)
    network.travel_times  # noqa: B018, so that too large a network is refused at once
    if config.trips is None:
        level = demand_level(roads) if config.city == "any" else 1.0
        return OwnCity(config, network, GeneratedDemand.around_centre(network, level))

    trips = read_trips(config.trips, roads, **_reading(config))
    judge_parties(trips, config.capacity).announce()
    if isinstance(network, CoarseNetwork):
        trips = network.at_stops(trips)
    demand = (PooledDemand if config.pool_dates else RecordedDemand)(network, trips)
    if config.start is None:
        hour = demand.busy_start(config.start_seconds // 3600, config.length)
        config = dataclasses.replace(config, start=f"{hour:02}:00")
    has_requests = functools.partial(_has_requests, demand, network, config)
    return OwnCity(config, network, demand, Calendar(demand, config, has_requests))


def _reading(config: Config) -> dict[str, Any]:
    """The settings that say how the trips are read."""
    return {name: getattr(config, name) for name in config.names(Role.TRIPS) if name != "trips"}


def _has_requests(demand: RecordedDemand, network: RoadNetwork, config: Config, date: str) -> bool:
    """Whether any of that date's trips passes the filters."""
    drawn = demand.draw(np.random.default_rng(0), date, config.start_seconds, config.length, 1)
    kept = apply_filters(drawn, network, config.min_trip_time, config.min_nearby_share)
    return len(kept.time) > 0
