"""An upper bound on the mean earnings of any dispatcher, even one that knows the whole evening.

    python -m benchmarks.hindsight [--network FOLDER --trips FOLDER]

Give each request a price, and let every vehicle pick its best chain of requests as if it were
alone, paying their prices. Those profits plus all prices are at least what any dispatch of single
rides without rebalancing earns, whatever the prices are. Good prices make the bound tight. They are
found by letting vehicles choose softly, and raising the price of what is chosen more than once.
"""

import argparse
from typing import NamedTuple

import numba
import numpy as np

from fairride_agents import Variant, evaluate
from fairride_agents.evaluation.intervals import mean_interval
from fairride_agents.outputs import text_table


class Choices(NamedTuple):
    """Each request, and the nodes from which a free vehicle could take it."""

    period: np.ndarray
    destination: np.ndarray
    start: np.ndarray  # of each request's edges
    node: np.ndarray  # by edge
    pay: np.ndarray  # by edge
    free_in: np.ndarray  # by edge: the first period in which the vehicle is free again


def choices_of(day):
    config, requests, times = day.config, day.requests, day.network.travel_times
    period = (requests.time // config.period).astype(int)
    edges = []
    for request, now in enumerate((period + 1) * config.period):
        value = config.trip_value * requests.duration[request]
        limit = min(requests.time[request] + min(config.max_wait, config.max_delay) - now, value)
        empty = times.to_from[requests.origin[request]] * times.tick
        nodes = np.flatnonzero((empty <= limit) & (requests.passengers[request] <= config.capacity))
        free = np.ceil((now + empty[nodes] + requests.duration[request]) / config.period) - 1
        free = free.clip(period[request] + 1, config.n_periods).astype(np.uint16)
        edges.append((nodes.astype(np.uint16), (value - empty[nodes]).astype(np.float32), free))
    start = np.cumsum([0, *(len(nodes) for nodes, *_ in edges)])
    return Choices(
        period, requests.destination, start, *map(np.concatenate, zip(*edges, strict=True))
    )


@numba.njit
def best_profits(choices, prices, shape):
    """(nodes,) the most that a lone vehicle can make from each."""
    best, period = np.zeros(shape), shape[0] - 1
    for request in range(len(prices) - 1, -1, -1):
        while period > choices.period[request]:
            period -= 1
            best[period] = best[period + 1]
        for edge in range(choices.start[request], choices.start[request + 1]):
            later = best[choices.free_in[edge], choices.destination[request]]
            profit = choices.pay[edge] - prices[request] + later
            best[period, choices.node[edge]] = max(best[period, choices.node[edge]], profit)
    return best[period]


@numba.njit(fastmath=True)
def takers(choices, appeal, cheapness, vehicles, shape):
    """How many vehicles take each request, if each draws a chain with odds exp(profit / softness).

    An edge's odds are its `appeal` times its request's `cheapness`.
    """
    odds, period = np.ones(shape), shape[0] - 1  # summed over all chains from here
    for request in range(len(cheapness) - 1, -1, -1):
        while period > choices.period[request]:
            period -= 1
            odds[period] = odds[period + 1]
        for edge in range(choices.start[request], choices.start[request + 1]):
            later = odds[choices.free_in[edge], choices.destination[request]]
            odds[period, choices.node[edge]] += appeal[edge] * cheapness[request] * later
    arriving, taken = np.zeros(shape), np.zeros(len(cheapness))
    arriving[period] = vehicles / odds[period]
    for request in range(len(cheapness)):
        while period < choices.period[request]:
            period += 1
            arriving[period] += arriving[period - 1]
        for edge in range(choices.start[request], choices.start[request + 1]):
            flow = arriving[period, choices.node[edge]] * appeal[edge] * cheapness[request]
            arriving[choices.free_in[edge], choices.destination[request]] += flow
            taken[request] += flow * odds[choices.free_in[edge], choices.destination[request]]
    return taken


def bound(day, rounds=15):
    """On the mean earnings of a `Dispatcher` that has not stepped yet."""
    choices, shape = choices_of(day), (day.config.n_periods + 1, day.network.n_nodes)
    vehicles = np.bincount(day.state.fleet.node, minlength=shape[1]).astype(float)
    value = day.config.trip_value * day.requests.duration
    empty = np.repeat(value.astype(np.float32), np.diff(choices.start)) - choices.pay
    prices, bounds = value.copy(), []
    for softness in (160, 80, 40, 20, 10):  # seconds
        appeal, change = np.exp(-empty / np.float32(softness)), 0.0
        for _ in range(rounds):
            taken = takers(choices, appeal, np.exp((value - prices) / softness), vehicles, shape)
            change = 0.7 * change + 0.3 * softness * np.log(taken.clip(1e-2, 1e2))
            prices = np.maximum(prices + change, 0)
        bounds.append(prices.sum() + vehicles @ best_profits(choices, prices, shape))
    return min(bounds) / vehicles.sum()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--network")
    parser.add_argument("--trips")
    parser.add_argument("--episodes", type=int, default=8)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    policies = {"λ = 0": 0, "lookahead, λ = 0": Variant(0, lookahead=True)}
    result = evaluate(policies, baselines=False, **vars(args))
    env, bounds = result.task.make(), []
    for episode in result.episodes["λ = 0"]:
        episode.day.start(env)
        bounds.append(bound(env.dispatcher))
    means = {name: result.values(name, "mean_utility") for name in policies}
    means["the bound"] = np.array(bounds)
    print(result.heading())
    print(
        text_table(
            {"Dispatch": name, "Mean earnings": f"{mean.mean():,.0f}"}
            | {"Over λ = 0, %": str(mean_interval(100 * (mean / means["λ = 0"] - 1)))}
            for name, mean in means.items()
        )
    )


if __name__ == "__main__":
    main()
