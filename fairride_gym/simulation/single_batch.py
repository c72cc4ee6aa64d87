"""The paper's single-batch scenario: a few poor drivers among many better-off ones."""

import numpy as np

from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.requests import Requests
from fairride_gym.errors import InputError
from fairride_gym.matching.instance import Instance

MIN_TRIP_SECONDS = 400.0
_MAX_APPROACH_SECONDS = 210.0
_PICKUPS_IN_REACH = 10
_RICH = (200, 400)  # the ranges of h
_POOR = (50, 100)


def single_batch_instance(
    network: RoadNetwork, requests: Requests, seed: int | np.random.Generator | None = None
) -> Instance:
    """Draw vehicles for the m `requests` that last at least 400 s, as for the paper's Figure 1.

    One vehicle stands at each pickup, with h from 200 to 400. Another m / 5, with h from 50 to
    100, stand on nodes within 210 s of at least ten pickups. No vehicle drives further than that.
    """
    rng = np.random.default_rng(seed)
    batch = requests.take(np.flatnonzero(requests.duration >= MIN_TRIP_SECONDS))
    approach = network.seconds_between(np.arange(network.n_nodes)[:, None], batch.origin)
    in_reach = approach <= _MAX_APPROACH_SECONDS
    well_placed = np.flatnonzero(in_reach.sum(axis=1) >= _PICKUPS_IN_REACH)
    n_rich = len(batch.origin)
    n_poor = len(batch.origin) // 5
    if len(well_placed) == 0:
        raise InputError(
            f"A single batch needs {_PICKUPS_IN_REACH} pickups near one node, but these {n_rich} "
            f"trips of {MIN_TRIP_SECONDS:g} s or more lie too far apart. Give it more requests."
        )
    nodes = np.concatenate([batch.origin, rng.choice(well_placed, n_poor)])
    history = np.concatenate([rng.uniform(*_RICH, n_rich), rng.uniform(*_POOR, n_poor)])
    utility = np.where(in_reach[nodes], batch.duration - approach[nodes], np.nan)
    return Instance.from_dense(utility, history)
