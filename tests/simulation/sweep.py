"""A seeded sweep of combined settings, and a hash of each output of each episode.

It uses public names only, so that any release from 1.2.0 on can play it. To record the hashes:

    python tests/simulation/sweep.py > tests/simulation/sweep.json
"""

import collections
import hashlib
import json
import warnings

import gymnasium as gym
import numpy as np

from fairride_gym.matching import efficient_assignment

IDS = ("", "Paper-", "Pool-", "Lookahead-", "Spatial-", "Day-")
FIRST_OF_1_2 = 160  # the cases before it have only the ids and settings of 1.1.0
N_CASES = 240

# The parts of each output that 1.2.0 had. A later release may add others.
INFO = "lambda threshold batch_fairness batch_optimal_fairness requests served"
REWARD_PARTS = "reward_efficiency reward_fairness"
TRIP_LOG = """vehicle origin destination passengers requested_at assigned_at picked_up_at
    dropped_off_at utility fare"""
SHIFT_LOG = "login planned_end logout income rebalancing"
SUMMARY = """efficiency fairness mean_utility tail_utility utility_std gini welfare requests
    service_rate mean_wait mean_delay n_vehicles mean_rebalancing worst_area_service_rate
    occupied_share"""
VIEW = "now clock time_left rows weights forecast traffic empty_cost"
VEHICLES = "node area earnings free_at idle moving login planned_end available busy_until"
REQUESTS = "id time origin destination duration passengers pickup_by pay waits"
EDGES = "row request end_node end_area seconds empty_seconds"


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


def idle_share(view):
    return view.vehicles.idle.mean()


def least_gain(before, after):
    return float(after.min() - before.min())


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
CHOICES_OF_1_2 = {
    "city": [None, 3, 33, 41],
    "supply": [None, 0.7, [0.8, 1.9], "any"],
    "surprise": [None, False, "surge", "jam"],
    "charge_rebalancing": [False, True],
    "max_queue": [0, 180, 400],
    "back_to_back": [0, 45, 120],
    "fairness_in": ["pay", "forecast"],
    "observation": ["absolute", "relative"],
    "features": [None, None, {"idle": idle_share}],
    "fairness_weight": [0.2, 0.7],
    "reward": [None, None, None, least_gain],
}
PRESETS_OF_1_2 = [
    ("FairRide-MO-v0", {}),
    *[("FairRide-Cities-v0", {})] * 4,
    ("FairRide-Cities-v0", {"split": "test", "executor": "welfare"}),
    ("FairRide-Cities-v0", {"split": "validation", "executor": "optimal"}),
    ("FairRide-Cities-v0", {"split": "train", "executor": "proportional", "pooling": True}),
]


def case(number):
    """An id and its settings. Each release's first cases are its ids as they are, or nearly."""
    if number < len(IDS):
        return f"FairRide-{IDS[number]}v0", {"n_periods": 480 if IDS[number] == "Day-" else 240}
    if 0 <= number - FIRST_OF_1_2 < len(PRESETS_OF_1_2):
        return PRESETS_OF_1_2[number - FIRST_OF_1_2]
    rng = np.random.default_rng(number)
    settings = draw(rng, CHOICES)
    if number % 4 == 0:  # or nearly every case would be metered
        settings |= {"shifts": None, "traffic": None, "fare": None, "driving_cost": 0}
    if settings["fare"]:
        settings["trip_value"] = 1
    if settings["lookahead"]:
        settings["n_areas"] = None
    if number >= FIRST_OF_1_2:
        settings |= draw(rng, CHOICES_OF_1_2)
        if settings["supply"]:
            settings["n_vehicles"] = None
        if settings["city"]:  # a smaller city than the built-in one, with fewer requests
            settings["demand_scale"] *= 4
        if not settings["lookahead"]:
            settings["fairness_in"] = "pay"
    return "FairRide-v0", settings


def draw(rng, choices):
    return {name: values[rng.integers(len(values))] for name, values in choices.items()}


def repeats_on_any_processor(number):
    """Without lookahead or areas, two executors match on unrounded results of `exp` and `log`."""
    env_id, settings = case(number)
    rounded = settings.get("lookahead") or settings.get("n_areas") or "Cities" in env_id
    return bool(rounded) or settings.get("executor") not in ("welfare", "proportional")


def arithmetic_hash():
    """It tells apart processors and NumPy builds whose `exp` and `log` differ in the last bit."""
    values = np.arange(1, 20_000) / 977
    hashes = Hashes()
    hashes.add("all", np.exp(-values), np.expm1(-values), np.log1p(values), values**0.4)
    return hashes.in_hex()["all"]


class Hashes:
    """A running hash of the numbers in each output."""

    def __init__(self):
        self._digests = collections.defaultdict(hashlib.sha256)

    def add(self, output, *values):
        for value in values:
            numbers = np.asarray(value, np.float64) + 0.0  # −0 becomes 0
            self._digests[output].update(numbers.tobytes())

    def add_entries(self, output, table, names):
        self.add(output, *(table.get(name, ()) for name in names.split()))

    def add_attributes(self, output, owner, names):
        self.add(output, *(getattr(owner, name) for name in names.split()))

    def in_hex(self):
        return {output: digest.hexdigest()[:8] for output, digest in self._digests.items()}


def episode_hashes(number):
    """A hash of each output of this case's episode."""
    env_id, settings = case(number)
    rng = np.random.default_rng(number)
    hashes = Hashes()
    with warnings.catch_warnings(action="ignore"):
        env = gym.make(f"fairride_gym:{env_id}", **settings).unwrapped
        hashes.add("first observation", env.reset(seed=number)[0])
    n_steps = 0
    done = False
    while not done:
        if n_steps == 5:
            add_the_view(hashes, env.view())
        lam = rng.choice([0, 0.6, 0.9, 0.97, 1, 1])
        action = rng.uniform(-1, 1, env.action_space.shape) if env.config.n_areas else lam
        observation, reward, done, _, info = env.step(action)
        hashes.add("observations", observation)
        hashes.add("rewards", reward)
        hashes.add_entries("rewards", info, REWARD_PARTS)
        hashes.add_entries("info", info, INFO)
        n_steps += 1
    hashes.add_entries("trip_log", env.trip_log(), TRIP_LOG)
    hashes.add_entries("shift_log", env.shift_log(), SHIFT_LOG)
    hashes.add("utilities", env.utilities)
    # The last bit of a long sum differs between versions of NumPy.
    summary = {name: np.float32(value) for name, value in info["summary"].items()}
    hashes.add_entries("summary", summary, SUMMARY)
    return hashes.in_hex()


def add_the_view(hashes, view):
    hashes.add_attributes("view", view, VIEW)
    hashes.add_attributes("view.vehicles", view.vehicles, VEHICLES)
    hashes.add_attributes("view.requests", view.requests, REQUESTS)
    hashes.add_attributes("view.edges", view.edges, EDGES)


if __name__ == "__main__":
    lines = [f'"{number}": {json.dumps(episode_hashes(number))}' for number in range(N_CASES)]
    episodes = ",\n".join(lines)
    print(f'{{"arithmetic": "{arithmetic_hash()}", "episodes": {{\n{episodes}\n}}}}')
