"""Fitting a factor to each edge and to each hour, so that quickest routes take the recorded times.

The loss on log durations is robust, neighbouring edges and hours are pulled toward one another,
and trips are routed again after each round.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.sparse import block_diag, csr_array, diags_array, eye_array, triu
from tqdm import tqdm

from fairride_gym._util.arrays import Floats, Indices, Positions
from fairride_gym.data.network import RoadNetwork
from fairride_gym.io.calibration.routes import Router
from fairride_gym.io.calibration.timed_trips import TimedTrips
from fairride_gym.io.roads.plausibility import median_ratio

_LEAST_NOISE = 0.03  # of log durations; keeps the pull alive where trips are exact
_SHORTEST = 1.0  # seconds; a route over edges that take no time has no logarithm
_WIDEST_FACTOR = 20.0
_HOUR_PULL = 10.0  # on the squared difference of log factors from one hour to the next
_WEEKEND_PULL = 1.0  # toward the weekday's hour; it decides only where one kind has no trips


class Tuning(NamedTuple):
    """Chosen with `benchmarks/calibration.py --tune`."""

    pull_along: float = 3.0  # toward the edges that continue the same street
    pull_across: float = 0.1  # toward the other edges at its ends
    pull_to_start: float = 0.1  # toward the network's own relative speeds
    rounds: int = 4
    steps: int = 60  # of L-BFGS in each round


class Fit(NamedTuple):
    edge_seconds: Floats  # (edges,) at a factor of 1
    factors: Floats  # (48,) for the hours of a weekday, then of a weekend
    trips_on_edge: Floats  # (edges,)


def slots(trips: TimedTrips) -> Indices:
    """Each trip's place among the factors."""
    return (trips.hour + 24 * trips.on_weekend).astype(np.int32)


def fit_factors(trips: TimedTrips, route_seconds: Floats) -> Floats:
    """(48,) the hourly factors that best turn these times of the trips into the recorded ones."""
    gap = np.log(trips.duration / np.maximum(route_seconds, _SHORTEST))
    slot = slots(trips)
    log_factors = np.full(48, np.median(gap))
    pull = _hour_pull().toarray()
    for _ in range(20):  # iteratively reweighted least squares
        residual = gap - log_factors[slot]
        noise = _noise(residual)
        weight = 1 / (noise**2 * np.hypot(1, residual / noise))
        system = np.diag(np.bincount(slot, weight, 48)) + pull
        log_factors = np.linalg.solve(system, np.bincount(slot, weight * gap, 48))
    factors: Floats = np.exp(log_factors)
    return factors


def fit_edges(network: RoadNetwork, trips: TimedTrips, router: Router, tuning: Tuning) -> Fit:
    first_guess = _starting_seconds(network)
    pull = block_diag([_edge_pull(network, tuning), _hour_pull()], "csr")
    # Many routes tie on a grid, and real drivers spread over them, so all rounds' routes count.
    usage = router.usage(first_guess)
    factors = fit_factors(trips, (usage @ first_guess)[router.pair])
    log_scales = np.zeros(len(first_guess))
    widest = np.log(_WIDEST_FACTOR)
    for done in tqdm(range(1, tuning.rounds + 1), "calibrating", leave=False, disable=None):
        initial = np.append(log_scales, np.log(factors))
        logs = _minimise(first_guess, usage, router.pair, trips, pull, initial, tuning.steps)
        log_scales = np.clip(logs[:-48], -widest, widest)
        factors = np.exp(logs[-48:])
        seconds = first_guess * np.exp(log_scales)
        latest = router.usage(seconds)
        usage = (1 - 1 / done) * usage + latest / done  # without the first, which saw no trips
    # Episodes take the one quickest route, which is a little quicker than that mixture.
    factors = fit_factors(trips, (latest @ seconds)[router.pair])
    return Fit(seconds, factors, np.bincount(router.pair) @ latest)


def _starting_seconds(network: RoadNetwork) -> Floats:
    """No factor could move a time of 0, so such an edge starts at the typical speed."""
    seconds = network.edge_seconds
    metres = network.edge_metres
    pace = np.nan_to_num(median_ratio(seconds, metres))
    return np.where(seconds > 0, seconds, metres * pace)


def _minimise(
    first_guess: Floats,
    usage: csr_array,
    pair: Positions,
    trips: TimedTrips,
    pull: csr_array,
    initial: Floats,
    steps: int,
) -> Floats:
    """The logarithms of the edges' scales and the 48 factors, at the least loss on fixed routes."""
    slot = slots(trips)
    target = np.log(trips.duration)

    def predict(logs: Floats) -> tuple[Floats, Floats, Floats]:
        seconds = first_guess * np.exp(np.clip(logs[:-48], -20, 20))
        routes = np.maximum(usage @ seconds, _SHORTEST)
        return seconds, routes, np.log(routes)[pair] + logs[-48:][slot] - target

    seconds, routes, residual = predict(initial)
    noise = _noise(residual)
    # Busy and quiet edges differ in curvature by orders of magnitude, which slows L-BFGS.
    on_edges = (np.bincount(pair) / routes**2) @ usage.power(2) * seconds**2
    curvature = np.append(on_edges, np.bincount(slot, minlength=48)) / noise**2
    step = 1 / np.sqrt(curvature + pull.diagonal())

    def loss_and_slope(move: Floats) -> tuple[float, Floats]:
        logs = initial + step * move
        seconds, routes, residual = predict(logs)
        softened = np.hypot(1, residual / noise)  # the pseudo-Huber loss, plus 1
        slope = residual / (softened * noise**2)
        pulls = pull @ logs
        on_edges = (np.bincount(pair, slope) / routes) @ usage * seconds
        gradient = np.append(on_edges, np.bincount(slot, slope, 48)) + pulls
        return float((softened - 1).sum() + logs @ pulls / 2), gradient * step

    start = np.zeros_like(step)
    options = {"maxiter": steps}
    found = optimize.minimize(loss_and_slope, start, jac=True, method="L-BFGS-B", options=options)
    logs: Floats = initial + step * found.x
    return logs


def _noise(residual: Floats) -> float:
    """A standard deviation that outliers do not move."""
    return max(1.4826 * float(np.median(np.abs(residual))), _LEAST_NOISE)


def _edge_pull(network: RoadNetwork, tuning: Tuning) -> csr_array:
    n_edges = len(network.sources)
    leaving, entering = (
        csr_array((np.ones(n_edges), (np.arange(n_edges), end)), shape=(n_edges, network.n_nodes))
        for end in (network.sources, network.targets)
    )
    touching = leaving + entering
    first, second = triu(touching @ touching.T, k=1).nonzero()
    heading = network.positions[network.targets] - network.positions[network.sources]
    heading /= np.maximum(np.linalg.norm(heading, axis=1, keepdims=True), 1e-9)
    is_straight_on = (heading[first] * heading[second]).sum(axis=1) > np.cos(np.radians(30))
    weights = np.where(is_straight_on, tuning.pull_along, tuning.pull_across)
    between = _laplacian(first, second, weights, n_edges)
    return csr_array(between + tuning.pull_to_start * eye_array(n_edges))


def _hour_pull() -> csr_array:
    hours = np.arange(24)
    first = np.concatenate([hours, hours + 24, hours])
    second = np.concatenate([(hours + 1) % 24, (hours + 1) % 24 + 24, hours + 24])
    return _laplacian(first, second, np.repeat([_HOUR_PULL, _HOUR_PULL, _WEEKEND_PULL], 24), 48)


def _laplacian(first: Positions, second: Positions, weights: Floats, size: int) -> csr_array:
    """The matrix L for which x L x is the weighted sum of these pairs' squared differences."""
    links = csr_array((weights, (first, second)), shape=(size, size))
    links = links + links.T
    return csr_array(diags_array(links.sum(axis=1)) - links)
