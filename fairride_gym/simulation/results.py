"""A day's results: the summary and the trip log."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairride_gym.arrays import Floats
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.requests import Requests
from fairride_gym.simulation.state import UNSERVED, Rides


def summarise(
    earned: Floats,
    requests: Requests,
    rides: Rides,
    *,
    n_decided: int,
    fairness_weight: float,
    rebalancing_seconds: float,
) -> dict[str, float]:
    ranked, size = np.sort(earned), len(earned)
    total, lowest = float(ranked.sum()), float(ranked[0])
    gaps = float((ranked * (2 * np.arange(size) + 1 - size)).sum())  # between all pairs
    served = np.flatnonzero(rides.vehicle != UNSERVED)
    asked = requests.time[served]
    wait = rides.picked_up_at[served] - asked
    delay = rides.dropped_off_at[served] - asked - requests.duration[served]
    return {
        "efficiency": total,
        "fairness": lowest,
        "mean_utility": total / size,
        "tail_utility": float(ranked[: -(-size // 20)].mean()),
        "utility_std": float(ranked.std()),
        "gini": gaps / (size * total) if total else 0.0,
        "welfare": (1 - fairness_weight) * total / size + fairness_weight * lowest,
        "requests": n_decided,
        "service_rate": len(served) / max(n_decided, 1),
        "mean_wait": float(wait.sum()) / max(len(served), 1),
        "mean_delay": float(delay.sum()) / max(len(served), 1),
        "n_vehicles": size,
        "mean_rebalancing": rebalancing_seconds / size,
    }


def trip_log(network: RoadNetwork, requests: Requests, rides: Rides) -> dict[str, NDArray[Any]]:
    served = np.flatnonzero(rides.vehicle != UNSERVED)
    return {
        "vehicle": rides.vehicle[served].astype(np.int64),
        "origin": network.node_ids[requests.origin[served]],
        "destination": network.node_ids[requests.destination[served]],
        "passengers": requests.passengers[served].astype(np.int64),
        "requested_at": requests.time[served],
        "assigned_at": rides.assigned_at[served],
        "picked_up_at": rides.picked_up_at[served],
        "dropped_off_at": rides.dropped_off_at[served],
        "utility": rides.utility[served],
    }
