"""What the demand and supply around each area have been like, in numbers that fit any city.

Requests and vehicles are counted by area. Each count is then summed *around* an area: every other
area adds its own, the less the longer the drive there takes. The sums become ratios, and those
logarithms. The learned lookahead and the options' columns both read these *features*.

Only requests that have been made are counted, and the time of day is not known.
"""

from typing import Any

import numpy as np

from fairride_gym._util.arrays import Floats, Indices, Singles
from fairride_gym._util.jit import inner_kernel, kernel
from fairride_gym._util.portable import decay, product, take_log2
from fairride_gym.data.areas import Areas, split_into_areas
from fairride_gym.data.network import RoadNetwork
from fairride_gym.simulation.lookahead import N_AREAS
from fairride_gym.simulation.state import NOWHERE, UNSERVED, State

RENEWAL_SECONDS = 120.0  # how often the features are worked out

# What is counted in each area. The first five are rates, and the rest are of this moment.
_COUNTS = (
    *("demand", "trip_seconds", "drop_offs", "lost", "recent_demand"),
    *("idle", "free_soon", "busy", "open_requests", "nodes"),
)
_DEMAND, _TRIP_SECONDS, _DROP_OFFS, _LOST, _RECENT, _IDLE, _SOON, _BUSY, _OPEN, _NODES = range(10)
_N_COUNTS = len(_COUNTS)
_STARTS = _RECENT + 1  # a last row of the tallies: where the fleet started, which hints at demand
_MEMORY = (3600.0, 3600.0, 3600.0, 900.0, 300.0, 3600.0)  # seconds in which each fades to 1 / e
_RATE_SECONDS = 600.0  # rates are for about one trip, so that they compare with numbers of vehicles
_SOON_SECONDS = 300.0
_FEW = 0.1  # added to both sides of a ratio, so that an empty place has one
_N_RECENT_TRIPS = 2000  # that say where the trips from an area lead

# A place counts 1 / e for an area if it is this many seconds away. The last scale is the city.
_RADII = (60.0, 150.0, 400.0)
_SCALES = ("close", "near", "far", "city")
_NEAR = _SCALES.index("near")
_CITY = _SCALES.index("city")

FEATURE_NAMES = (
    *(f"{count}_{scale}" for scale in _SCALES for count in _COUNTS),
    *("load", "seconds_to_demand"),
    *("relative_demand_close", "relative_demand_near", "relative_demand_far", "remoteness"),
    *("demand_at_destinations", "idle_at_destinations", "drop_offs_at_destinations"),
)
_LOAD = FEATURE_NAMES.index("load")
_TO_DEMAND = FEATURE_NAMES.index("seconds_to_demand")
_RELATIVE = FEATURE_NAMES.index("relative_demand_close")
_AT_DESTINATIONS = FEATURE_NAMES.index("demand_at_destinations")
# The features that have a relative one, and those that are also taken at the destinations.
_COMPARED = (_DEMAND, _N_COUNTS + _DEMAND, 2 * _N_COUNTS + _DEMAND, _TO_DEMAND)
_CARRIED = (_RELATIVE + _NEAR, _NEAR * _N_COUNTS + _IDLE, _NEAR * _N_COUNTS + _DROP_OFFS)


class Surroundings:
    """One episode's counts. Call `update` once in each period, after its requests are collected.

    Attributes:
        features: (features, areas) in the order of `FEATURE_NAMES`.
        are_new: whether the last `update` worked them out again.
    """

    def __init__(self, network: RoadNetwork, period: float) -> None:
        self._network = network
        self._periods_between = max(int(RENEWAL_SECONDS // period), 1)
        self._tallies = np.zeros((len(_MEMORY), len(self.areas)))
        self._seconds_watched = np.zeros(len(_MEMORY))
        self.features = np.zeros((len(FEATURE_NAMES), len(self.areas)), np.float32)
        self.are_new = False
        self._nearness: dict[float, tuple[Singles, Singles]] = {}  # of the present traffic alone

    @property
    def areas(self) -> Areas:
        return split_into_areas(self._network, N_AREAS)

    def update(self, state: State) -> None:
        area = self.areas.of_node
        period = _tally(state, area, self._tallies, self._seconds_watched)
        self.are_new = period % self._periods_between == 0
        if self.are_new:
            seconds, nearness = self._in_traffic(state.periods.traffic.item(period))
            counts = _count(state, area, self._tallies, self._seconds_watched)
            self.features = _describe(state, area, counts, seconds, nearness)

    def _in_traffic(self, traffic: float) -> tuple[Singles, Singles]:
        if traffic not in self._nearness:
            centres = self._network.index_of(self.areas.centre_nodes)
            seconds = self.areas.seconds_from_centres[centres] * np.float32(traffic)
            self._nearness = {traffic: (seconds, _nearness_of(seconds))}
        return self._nearness[traffic]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_nearness": {}}


@kernel
def _nearness_of(seconds: Singles) -> Singles:
    """(radii, areas, areas) how much the row's area counts for the column's."""
    size = len(seconds)
    nearness = np.empty((len(_RADII), size, size), np.float32)
    for scale, radius in enumerate(_RADII):
        for row in range(size):
            for column in range(size):
                # Capped, since processors are slow on numbers near 0.
                nearness[scale, row, column] = decay(min(seconds[row, column] / radius, 30.0))
    return nearness


@kernel
def _tally(state: State, area: Indices, tallies: Floats, seconds_watched: Floats) -> int:
    """Fade the tallies, and add the period's requests and those just lost. Returns the period."""
    batch = state.batch
    requests = state.requests
    periods = state.periods
    for row, memory in enumerate(_MEMORY):
        kept = decay(state.rules.period / memory)
        seconds_watched[row] = kept * seconds_watched[row] + state.rules.period
        for each in range(tallies.shape[1]):
            tallies[row, each] *= kept if tallies[row, each] > 1e-6 else 0.0
    if batch.number == 0:
        for node in state.fleet.node:
            tallies[_STARTS, area[node]] += 1
    first = periods.first_request[batch.number]
    for request in range(first, periods.first_request[batch.number + 1]):
        pickup = area[requests.origin[request]]
        tallies[_DEMAND, pickup] += 1
        tallies[_RECENT, pickup] += 1
        tallies[_TRIP_SECONDS, pickup] += requests.duration[request]
        tallies[_DROP_OFFS, area[requests.destination[request]]] += 1
    for request in batch.settled:
        tallies[_LOST, area[requests.origin[request]]] += state.rides.vehicle[request] == UNSERVED
    return batch.number


@kernel
def _count(state: State, area: Indices, tallies: Floats, seconds_watched: Floats) -> Singles:
    """(counts, areas) in the order of `_COUNTS`."""
    batch = state.batch
    fleet = state.fleet
    traffic = state.periods.traffic[batch.number]
    n_areas = tallies.shape[1]
    counts = np.zeros((_N_COUNTS, n_areas), np.float32)
    for row in range(_STARTS):
        for each in range(n_areas):
            counts[row, each] = tallies[row, each] * (_RATE_SECONDS / seconds_watched[row])

    # The starting places sharpen the map of demand, and leave its total as it is.
    n_asked = 1e-9
    n_started = 0.0
    road_seconds = 0.0
    for each in range(n_areas):
        n_asked += tallies[_DEMAND, each]
        n_started += tallies[_STARTS, each]
        road_seconds += tallies[_TRIP_SECONDS, each]
    rate = n_asked * _RATE_SECONDS / seconds_watched[_DEMAND]
    share = rate / (n_asked + n_started)
    for each in range(n_areas):
        starts = tallies[_STARTS, each]
        counts[_DEMAND, each] = share * (tallies[_DEMAND, each] + starts)
        asked_seconds = tallies[_TRIP_SECONDS, each] + starts * road_seconds / n_asked
        counts[_TRIP_SECONDS, each] = share * asked_seconds * traffic

    for vehicle in range(len(fleet.node)):
        seconds = (fleet.idle_at[vehicle] - batch.road_now) * traffic
        if seconds < np.inf:  # or it has logged out
            node = (
                fleet.node[vehicle] if fleet.heading[vehicle] == NOWHERE else fleet.heading[vehicle]
            )
            node = fleet.last_node[vehicle] if fleet.n_stops[vehicle] else node
            counts[_IDLE + (seconds > 0) + (seconds > _SOON_SECONDS), area[node]] += 1
    for request in batch.requests:
        counts[_OPEN, area[state.requests.origin[request]]] += 1
    # As the demand would be if it were spread evenly over the nodes.
    of_a_node = rate / len(area)
    for each in area:
        counts[_NODES, np.uint32(each)] += of_a_node
    return counts


@kernel
def _describe(
    state: State, area: Indices, counts: Singles, seconds: Singles, nearness: Singles
) -> Singles:
    """(features, areas) in the order of `FEATURE_NAMES`."""
    n_areas = counts.shape[1]
    features = np.empty((len(FEATURE_NAMES), n_areas), np.float32)
    totals = np.zeros((_N_COUNTS, n_areas), np.float32)
    for row in range(_N_COUNTS):
        total = 0.0
        for each in range(n_areas):
            total += counts[row, each]
        totals[row] = total
    demand = totals[_DEMAND, 0] + 1e-9
    usual_trip = (totals[_TRIP_SECONDS, 0] + _RATE_SECONDS * _FEW) / (demand + _FEW)

    for scale in range(len(_SCALES)):
        sums = totals if scale == _CITY else product(counts, nearness[scale])
        _write_ratios(sums, usual_trip, features[scale * _N_COUNTS :])
    n_vehicles = totals[_IDLE, 0] + totals[_SOON, 0] + totals[_BUSY, 0]
    features[_LOAD] = (demand * usual_trip / _RATE_SECONDS + _FEW) / (n_vehicles + _FEW)
    seconds_to_demand = product(counts[: _DEMAND + 1], seconds)[0]
    for each in range(n_areas):
        features[_TO_DEMAND, each] = seconds_to_demand[each] / demand + _RADII[0]
    take_log2(features.reshape(-1)[: _RELATIVE * n_areas])

    # Relative to what the average request has around it
    for place, row in enumerate(_COMPARED):
        mean = 0.0
        for each in range(n_areas):
            mean += features[row, each] * counts[_DEMAND, each] / demand
        for each in range(n_areas):
            features[_RELATIVE + place, each] = features[row, each] - mean
    _describe_destinations(state, area, nearness[_NEAR], features)
    return features


@inner_kernel
def _write_ratios(sums: Singles, usual_trip: float, ratios: Singles) -> None:
    """The demand, the mean trip's seconds, and each other sum over the demand."""
    few = np.float32(_FEW)
    for row in range(_N_COUNTS):
        added = np.float32(_FEW * usual_trip) if row == _TRIP_SECONDS else few
        for each in range(sums.shape[1]):
            divisor = np.float32(1) if row == _DEMAND else sums[_DEMAND, each] + few
            ratios[row, each] = (sums[row, each] + added) / divisor


@inner_kernel
def _describe_destinations(
    state: State, area: Indices, nearness: Singles, features: Singles
) -> None:
    """The mean of some features over the ends of the recent trips that began near each area."""
    requests = state.requests
    n_areas = features.shape[1]
    n_made = state.periods.first_request[state.batch.number + 1]
    carried = np.zeros((len(_CARRIED) + 1, n_areas), np.float32)  # and how many trips
    for request in range(max(n_made - _N_RECENT_TRIPS, 0), n_made):
        pickup = area[requests.origin[request]]
        drop_off = area[requests.destination[request]]
        for place, row in enumerate(_CARRIED):
            carried[place, pickup] += features[row, drop_off]
        carried[len(_CARRIED), pickup] += 1
    sums = product(carried, nearness)
    for place, row in enumerate(_CARRIED):
        for each in range(n_areas):
            # One trip is taken to stay in the area, so that the mean is defined.
            total = sums[place, each] + features[row, each]
            features[_AT_DESTINATIONS + place, each] = total / (sums[len(_CARRIED), each] + 1)
