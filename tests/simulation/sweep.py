"""A seeded sweep of combined settings, and a hash of all that each episode shows.

It uses public names only, so that any release can play it. To record the hashes of one:

    python tests/simulation/sweep.py > tests/simulation/sweep.json
"""

import hashlib
import json
import sys
import warnings

import gymnasium as gym
import numpy as np

from fairride_gym.matching import efficient_assignment

INFO = ("threshold", "batch_fairness", "batch_optimal_fairness", "requests", "served")
IDS = ("", "Paper-", "Pool-", "Lookahead-", "Spatial-", "Day-")


def heaviest_first(instance, lam, view):
    request_of, (rows, requests, _) = np.full(instance.n_vehicles, -1), instance.edges()
    for edge in np.argsort(-view.weights - lam * instance.history[rows], kind="stable")[:200]:
        if request_of[rows[edge]] < 0 and requests[edge] not in request_of:
            request_of[rows[edge]] = requests[edge]
    return request_of


def most_pay(instance, lam):
    return efficient_assignment(instance)


def to_the_unserved(view):
    goals = view.requests.origin[~view.requests.served]
    vehicles = view.vehicles.id[view.vehicles.idle & ~view.vehicles.moving][: len(goals)]
    return vehicles, goals[: len(vehicles)]


CHOICES = {
    "n_periods": [30, 45, 70],
    "period": [30, 30, 17.3, 90],
    "start": ["17:00", "06:50", "23:45"],
    "n_vehicles": [40, 150, 400, [100, 700]],
    "demand_scale": [0.05, 0.15, 0.3],
    "min_trip_time": [0, 150],
    "min_nearby_share": [0, 0.002],
    "shifts": [None, None, "new-york"],
    "traffic": [None, None, "new-york", 1.7],
    "fare": [None, None, "new-york"],
    "driving_cost": [0, 0, 0.1, 0.6],
    "max_wait": [150, 333.3, 420],
    "max_delay": [200, 840],
    "capacity": [2, 4],
    "trip_value": [1, 0.7, 2],
    "pooling": [False, False, True],
    "rebalancing": [False, False, True, True, to_the_unserved],
    "lookahead": [False, True],
    "n_areas": [None, None, 5],
    "rider_weight": [0, 0, 3],
    "fairness_scope": ["reachable", "available"],
    "executor": [*["reassign"] * 3, "optimal", "welfare", "proportional", heaviest_first, most_pay],
    "periods_per_step": [1, 1, 4],
}


def case(number):
    """An id and its settings. The first cases are the ids as they are, but for the day's length."""
    if number < len(IDS):
        return f"FairRide-{IDS[number]}v0", {"n_periods": 480 if IDS[number] == "Day-" else 240}
    rng = np.random.default_rng(number)
    settings = {name: values[rng.integers(len(values))] for name, values in CHOICES.items()}
    if number % 4 == 0:  # or nearly every case would be metered
        settings |= {"shifts": None, "traffic": None, "fare": None, "driving_cost": 0}
    if settings["fare"]:
        settings["trip_value"] = 1
    if settings["lookahead"]:
        settings["n_areas"] = None
    return "FairRide-v0", settings


def repeats_on_any_processor(number):
    """Without lookahead or areas, two executors match on unrounded results of `exp` and `log`."""
    settings = case(number)[1]
    rounded = settings.get("lookahead") or settings.get("n_areas")
    return bool(rounded) or settings.get("executor") not in ("welfare", "proportional")


def episode_hash(number):
    env_id, settings = case(number)
    rng, digest = np.random.default_rng(number), hashlib.sha256()

    def note(*values):
        for value in values:
            digest.update((np.asarray(value, np.float64) + 0.0).tobytes())  # −0 becomes 0

    with warnings.catch_warnings(action="ignore"):
        env = gym.make(f"fairride_gym:{env_id}", **settings).unwrapped
        note(env.reset(seed=number)[0])
    done = False
    while not done:
        lam = rng.choice([0, 0.6, 0.9, 0.97, 1, 1])
        action = rng.uniform(-1, 1, env.action_space.shape) if env.config.n_areas else lam
        observation, reward, done, _, info = env.step(action)
        note(observation, reward, [info[key] for key in INFO])
    note(*env.trip_log().values(), *env.shift_log().values(), env.utilities)
    note(list(info["summary"].values()))
    return digest.hexdigest()[:16]


if __name__ == "__main__":
    numbers = (
        range(int(sys.argv[1])) if sys.argv[1:] else filter(repeats_on_any_processor, range(160))
    )
    print(json.dumps({number: episode_hash(number) for number in numbers}, indent=0))
