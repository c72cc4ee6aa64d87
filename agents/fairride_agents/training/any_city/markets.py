"""The markets that the network learns from: training cities, under varied demand and supply."""

import functools
import math
from typing import Any

import numpy as np

from fairride_gym import Config
from fairride_gym._util.arrays import Floats
from fairride_gym.data import RoadNetwork
from fairride_gym.data.cities import POOLS, demand_level, generated_city
from fairride_gym.data.generated import GeneratedDemand, gravity_journeys
from fairride_gym.data.requests import Requests, apply_filters
from fairride_gym.simulation import Dispatcher

# What a market's conditions are drawn from
_SUPPLY = (0.6, 2.0)  # vehicles for each that the trips keep occupied
_DEMAND_SCALE = (0.17, 2.4)
_TRAFFIC = (0.8, 1.8)
_HOURS = (6, 22)
_N_PERIODS = (240, 240, 360)
_TYPICAL_SECONDS = (130, 330)  # of a trip
_STRETCH = (1.5, 2.5)  # of a city along its long axis
_SHARE_WITHOUT_QUEUE = 0.15

_MIN_TRIP_TIME = 60.0
_N_JOURNEYS = 2**15


class Market:
    """One training city with one demand, fleet and hour. Its number decides them all.

    A third of the markets have the city's own demand, and a third a new one. The rest also stretch
    the city, since only a long one has far ends where drivers are stranded.
    """

    def __init__(self, number: int) -> None:
        rng = np.random.default_rng([2026, number])
        city = POOLS["train"][number % len(POOLS["train"])]
        self.network, self._demand = generated_city(city)
        if number % 3 == 2:
            self.network = _stretched(city)
        if number % 3 != 0:
            self._demand = _new_demand(rng, self.network)
        self._scale = _log_uniform(rng, _DEMAND_SCALE)
        self._start = int(rng.integers(*_HOURS))
        self.n_periods = int(rng.choice(_N_PERIODS))
        traffic = round(_log_uniform(rng, _TRAFFIC), 2)
        has_queue = rng.random() >= _SHARE_WITHOUT_QUEUE
        self._settings = {
            "n_periods": self.n_periods,
            "traffic": traffic,
            "max_queue": 180 if has_queue else 0,
            "back_to_back": 120 if has_queue else 0,
            "charge_rebalancing": True,
        }
        occupied = traffic * self._requests(rng).duration.sum() / (self.n_periods * Config.period)
        self.n_vehicles = max(round(rng.uniform(*_SUPPLY) * occupied), 1)

    def start(self, seed: int, **dispatch: Any) -> Dispatcher:
        """A new episode, under these settings of dispatch."""
        rng = np.random.default_rng(seed)
        requests = self._requests(rng)
        starts = self.network.node_ids[rng.choice(requests.origin, self.n_vehicles)]
        config = Config.from_settings(self._settings | dispatch)
        return Dispatcher(self.network, requests, starts, config, seed)

    def _requests(self, rng: np.random.Generator) -> Requests:
        length = self.n_periods * Config.period
        drawn = self._demand.draw(rng, 3600 * self._start, length, self._scale)
        return apply_filters(drawn, self.network, _MIN_TRIP_TIME, min_nearby_share=0)


@functools.cache
def _stretched(city: int) -> RoadNetwork:
    """The city's roads, longer along its long axis, and driven at the same speeds."""
    roads = generated_city(city)[0]
    factors = np.ones(2)
    factors[roads.positions.std(axis=0).argmax()] = np.random.default_rng(city).uniform(*_STRETCH)
    points = np.rint(roads.positions * factors)
    metres = np.hypot(*(points[roads.sources] - points[roads.targets]).T)
    seconds = np.rint(roads.edge_seconds * metres / roads.edge_metres)
    ids = np.arange(roads.n_nodes)
    name = f"{roads.name}, stretched"
    return RoadNetwork(
        ids, points, roads.sources, roads.targets, seconds, geographic=False, name=name
    )


def _new_demand(rng: np.random.Generator, network: RoadNetwork) -> GeneratedDemand:
    """Trips that start around a few centres, and mostly end further out than they start."""
    points = network.positions
    centres = points[rng.integers(len(points), size=rng.integers(1, 5))] * rng.uniform(0.3, 1)
    radii = points.std(axis=0).mean() * rng.uniform(0.25, 1, len(centres))
    distance = np.linalg.norm(points[:, None] - centres, axis=2)
    centrality: Floats = np.exp(-distance / radii).max(axis=1) + _log_uniform(rng, (0.002, 0.1))
    popularity = 0.2 + rng.random(len(points)) ** 2
    departures = popularity * centrality ** rng.uniform(0.7, 1.6)
    attraction = popularity * centrality ** rng.uniform(0.1, 1.1)
    typical = rng.uniform(*_TYPICAL_SECONDS)
    journeys = gravity_journeys(network, departures, attraction, _N_JOURNEYS, typical)
    return GeneratedDemand(journeys, demand_level(network))


def _log_uniform(rng: np.random.Generator, bounds: tuple[float, float]) -> float:
    return math.exp(rng.uniform(math.log(bounds[0]), math.log(bounds[1])))
