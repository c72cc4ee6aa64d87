"""What an edge is worth to the dispatcher beside its pay. Lookahead has a file of its own."""

import numpy as np

from fairride_gym._util.arrays import Floats, Indices
from fairride_gym._util.jit import inner_kernel, kernel
from fairride_gym._util.numerics import GRID
from fairride_gym.config import Config
from fairride_gym.data.areas import Areas, split_into_areas
from fairride_gym.data.network import RoadNetwork
from fairride_gym.errors import InputError
from fairride_gym.matching.graph import Edges, edges_of
from fairride_gym.simulation.pricing import under_way
from fairride_gym.simulation.state import UNSERVED, State

DEFAULT_AREAS = 16
_PRIOR_REQUESTS = 10  # served at the city's rate, so that an area's first miss is no crisis
_TIE_BREAK = 2.0**-10  # the price of a second, as a share of a paid one


def areas_of(network: RoadNetwork, config: Config) -> Areas:
    """The areas that actions, observations and views speak of."""
    areas = split_into_areas(network, config.n_areas or DEFAULT_AREAS)
    if config.n_areas and len(areas) < config.n_areas:
        raise InputError(
            f"{network.name} has nodes at only {len(areas)} places, which is too few for "
            f"n_areas={config.n_areas}. Lower n_areas."
        )
    return areas


def service_areas(network: RoadNetwork) -> Areas:
    """Those of riders' fairness: the same whatever `n_areas` is, so that all are scored alike."""
    return split_into_areas(network, DEFAULT_AREAS)


@kernel
def add_rider_bonus(state: State, weight: float, area: Indices, counts: Floats) -> None:
    """`weight` times the shortfall of the service rate so far, in the area of each request.

    `counts` has each area's settled and served requests, and gains those of the period before.
    """
    batch = state.batch
    origin = state.requests.origin
    vehicle = state.rides.vehicle
    for request in batch.settled:
        counts[0, area[origin[request]]] += 1
        counts[1, area[origin[request]]] += vehicle[request] != UNSERVED

    periods = state.periods
    bonus = np.empty(len(batch.requests))
    city_rate = periods.served_before[batch.number] / max(periods.settled_before[batch.number], 1)
    for row, request in enumerate(batch.requests):
        asked = counts[0, area[origin[request]]]
        served = counts[1, area[origin[request]]]
        shortfall = max(city_rate * asked - served, 0.0) / (asked + _PRIOR_REQUESTS)
        bonus[row] = np.rint(weight * shortfall / GRID) * GRID
    batch.bonus = bonus


@kernel
def weigh_pay_and_bonus(state: State) -> None:
    """An edge weighs its pay plus its request's bonus.

    If driving costs nothing, a request pays every vehicle alike, and the nearest goes first.
    """
    batch = state.batch
    rules = state.rules
    offsets, _, pay, _ = batch.edges
    empty = batch.routes.empty_seconds
    time_is_free = rules.empty_cost + rules.driving_cost == 0
    weight = np.empty(len(pay))
    for row, bonus in enumerate(batch.bonus):
        for edge in edges_of(row, offsets):
            weight[edge] = pay[edge] + bonus
            if time_is_free:
                weight[edge] -= _TIE_BREAK * rules.second_worth * empty[edge]
    set_weights(state, weight, np.zeros(len(batch.vehicles)))


@kernel
def weigh_by_map(state: State, patience: float, values: Floats, area: Indices) -> None:
    """An edge weighs its pay − patience · its time + the change in its vehicle's area's value.

    The agent sets patience and values, in seconds of pay whatever the pay is counted in.
    """
    batch = state.batch
    unit = state.rules.second_worth
    shift_end = state.roster.end
    offsets, vehicle_row, pay, _ = batch.edges
    there, _, busy_after, _ = batch.routes
    here, seconds = under_way(state)
    patience = unit * patience

    staying = np.empty(len(here))  # what each vehicle is worth without a new request
    time_left = np.empty(len(here))
    for row, vehicle in enumerate(batch.vehicles):
        time_left[row] = shift_end[vehicle] - batch.now
        busy = min(seconds[row] / (1 + state.rules.pooling), time_left[row])
        staying[row] = unit * values[area[here[row]]] - patience * busy

    weight = np.empty(len(pay))
    for row, bonus in enumerate(batch.bonus):
        for edge in edges_of(row, offsets):
            value = unit * values[np.uint32(area[np.uint32(there[edge])])]
            going = value - patience * min(busy_after[edge], time_left[vehicle_row[edge]])
            change = np.rint((going - staying[vehicle_row[edge]]) / GRID) * GRID
            weight[edge] = pay[edge] + bonus + change
    set_weights(state, weight, np.zeros(len(here)))


@inner_kernel
def set_weights(state: State, weight: Floats, forecast: Floats) -> None:
    """Give the edges their weights and the vehicle rows their forecasts, to be solved afresh."""
    batch = state.batch
    edges = state.batch.edges
    batch.edges = Edges(edges.offsets, edges.neighbour, edges.utility, weight)
    batch.forecast = forecast
    batch.is_solved = False


@kernel
def measured(state: State) -> tuple[Floats, Edges]:
    """The history and the edges that fairness is measured on: the pay, or else the forecast.

    No solver takes an edge of negative utility, so on the forecast those count as left out.
    """
    batch = state.batch
    offsets, vehicle, pay, weight = state.batch.edges
    if state.rules.fairness_in_forecast:
        history = batch.history.copy()
        forecast = batch.forecast
        for row in range(len(history)):
            history[row] += forecast[row]
        return history, Edges(offsets, vehicle, weight, weight)
    # The solvers know the paper's edges by their one array, which a copy of the batch splits.
    return batch.history, Edges(offsets, vehicle, pay, weight if state.rules.is_weighted else pay)
