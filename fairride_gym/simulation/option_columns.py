"""What the agent is told of each option. docs/pair-scoring.md has the meaning of each column."""

import numpy as np

from fairride_gym._util.arrays import Indices, Offsets, Singles
from fairride_gym._util.jit import inlined_kernel, kernel
from fairride_gym.simulation.options import Options
from fairride_gym.simulation.shifts import mean_of_those_online
from fairride_gym.simulation.state import State
from fairride_gym.simulation.surroundings import FEATURE_NAMES, Surroundings

MOST = 50.0  # no column lies further from 0

# Of the place where the option leaves the vehicle. Each is one of the surroundings' features.
_OF_THE_PLACE = (
    *("demand_near", "relative_demand_near", "relative_demand_far", "remoteness"),
    *("idle_near", "idle_far", "drop_offs_far", "lost_far"),
    *("trip_seconds_near", "demand_at_destinations", "load"),
)
OPTION_NAMES = (
    *("busy_hours", "time_left", "near_the_end"),
    *_OF_THE_PLACE,
    *("is_trip", "pay", "empty_hours", "lead", "last_chance", "weight"),
)
N_OF_THE_OUTCOME = OPTION_NAMES.index("is_trip")  # the columns that say where and when it ends

_BUSY, _TIME_LEFT, _NEAR_THE_END, _PLACE = range(4)
_IS_TRIP, _PAY, _EMPTY, _LEAD, _LAST_CHANCE, _WEIGHT = range(N_OF_THE_OUTCOME, len(OPTION_NAMES))
_FEATURES = np.array([FEATURE_NAMES.index(name) for name in _OF_THE_PLACE])
_TRIP_SECONDS = _OF_THE_PLACE.index("trip_seconds_near")
_LOG_OF_A_TRIP = 9.0  # about ten minutes, as a power of 2
_DOUBLINGS = 3.0  # of a ratio, for a step of 1 in its column
_MOST_TIME_LEFT = 7200.0
_END_SECONDS = 1200.0
_HOUR = 3600.0


def describe_options(state: State, options: Options, surroundings: Surroundings) -> Singles:
    """(rows, columns) in the order of `OPTION_NAMES`. The padding is 0."""
    table = np.zeros((len(options.vehicle), len(OPTION_NAMES)), np.float32)
    area = surroundings.areas.of_node
    _describe(state, options.edge, area, surroundings.features, options.hour_of_pay, table)
    return table


@kernel
def _describe(
    state: State,
    edges: Offsets,
    area: Indices,
    features: Singles,
    hour_of_pay: float,
    table: Singles,
) -> None:
    batch = state.batch
    fleet = state.fleet
    roster = state.roster
    places = np.empty((features.shape[1], len(_OF_THE_PLACE)), np.float32)
    for column, feature in enumerate(_FEATURES):
        centre = _LOG_OF_A_TRIP if column == _TRIP_SECONDS else 0.0
        for each in range(len(places)):
            places[each, column] = (features[feature, each] - centre) / _DOUBLINGS
    mean_standing = mean_of_those_online(state, roster.standing)
    per_hour_of_pay = 1 / hour_of_pay

    traffic = state.periods.traffic[batch.number]
    for row, vehicle in enumerate(batch.available):
        busy = max(fleet.last_drop_off[vehicle] - batch.road_now, 0.0) * traffic
        node = fleet.last_node[vehicle] if busy > 0 else fleet.node[vehicle]
        left = roster.end[vehicle] - batch.now
        _write_outcome(table, row, max(busy, state.rules.period), left, places, area[node])
        table[row, _LEAD] = _within((roster.standing[vehicle] - mean_standing) * per_hour_of_pay)

    offsets, vehicle_row, pay, weight = batch.edges
    last_node, seconds, _, empty_seconds = batch.routes
    request = 0
    for row, edge in enumerate(edges, len(batch.available)):
        while offsets[request + 1] <= edge:
            request += 1
        vehicle = batch.vehicles[vehicle_row[edge]]
        left = roster.end[vehicle] - batch.now
        _write_outcome(table, row, seconds[edge], left, places, area[np.uint32(last_node[edge])])
        table[row, _IS_TRIP] = 1
        table[row, _PAY] = _within(pay[edge] * per_hour_of_pay)
        table[row, _EMPTY] = empty_seconds[edge] * (1 / _HOUR)
        table[row, _LEAD] = _within((roster.standing[vehicle] - mean_standing) * per_hour_of_pay)
        table[row, _LAST_CHANCE] = not batch.waits[request]
        table[row, _WEIGHT] = _within(weight[edge] * per_hour_of_pay)


@inlined_kernel
def _write_outcome(
    table: Singles, row: int, seconds: float, left: float, places: Singles, area: int
) -> None:
    """When the option leaves its vehicle free, and in what surroundings."""
    left_then = max(left - seconds, 0.0)
    table[np.uint64(row), _BUSY] = _within(seconds * (1 / _HOUR))
    table[np.uint64(row), _TIME_LEFT] = min(left_then * (1 / _MOST_TIME_LEFT), 1.0)
    table[np.uint64(row), _NEAR_THE_END] = max(1 - left_then * (1 / _END_SECONDS), 0.0)
    for column in range(len(_OF_THE_PLACE)):
        table[np.uint64(row), _PLACE + column] = places[np.uint32(area), column]


@inlined_kernel
def _within(value: float) -> float:
    return min(max(value, -MOST), MOST)
