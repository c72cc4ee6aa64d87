"""A *teacher* is the table of values of one market, learned as `learn_values` learns it."""

from pathlib import Path

import numpy as np

from fairride_agents.training.any_city.markets import Market
from fairride_agents.training.values import learn_from_episode, untrained_executor
from fairride_gym import Config
from fairride_gym._util.arrays import Floats
from fairride_gym._util.storage import atomic_path

# Faster than for a table that is to play: noise averages out over the markets, and bias does not.
_RATES = np.geomspace(0.35, 0.08, 16)


def teacher_of(number: int, folder: Path) -> Floats:
    """(periods + 1, areas) that market's values. They are kept in `folder`, and learned once."""
    path = folder / f"{number}.npy"
    if not path.exists():
        table = _learn(Market(number), first_seed=number * len(_RATES))
        with atomic_path(path) as partial:
            np.save(partial, table.astype(np.float32))
    stored: Floats = np.load(path).astype(np.float64)
    return stored


def _learn(market: Market, first_seed: int) -> Floats:
    config = Config(n_periods=market.n_periods)
    executor = untrained_executor(market.network, config, [market.n_vehicles])
    for seed, rate in enumerate(_RATES, first_seed):
        market.start(seed, executor=executor).step(0.0, market.n_periods)
        learn_from_episode(executor, market.n_vehicles, rate)
    table: Floats = executor.tables[0]
    return table
