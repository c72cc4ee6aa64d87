"""The environment ids. An id's results never change: new dynamics get a new version."""

import sys
import traceback
from typing import Any

import gymnasium as gym

from fairride_gym.legacy import VectorSpec

PRESETS: dict[str, dict[str, Any]] = {
    "FairRide-v0": {},
    "FairRide-Paper-v0": {
        "n_vehicles": 2000,
        "max_wait": 150,
        "max_delay": 300,
        "fairness_scope": "available",
    },
    "FairRide-Pool-v0": {"pooling": True, "n_vehicles": [800, 2400]},
    "FairRide-MO-v0": {},
    "FairRide-Lookahead-v0": {"lookahead": True},
    "FairRide-Spatial-v0": {"n_areas": 16, "periods_per_step": 10},
    "FairRide-Day-v0": {
        "start": "04:00",
        "n_periods": 2880,
        "n_vehicles": 7000,
        "min_trip_time": 60,
        "min_nearby_share": 0,  # that filter would keep vehicles away from the outer areas
        "lookahead": True,
        "rebalancing": True,
        "shifts": "new-york",
        "traffic": True,
        "fare": "new-york",
        "driving_cost": 0.1,
    },
    "FairRide-Cities-v0": {
        "city": "any",
        "supply": "any",
        "min_trip_time": 60,
        "min_nearby_share": 0,  # that filter uses the episode's future
        "lookahead": True,
        "rebalancing": True,
        "charge_rebalancing": True,
        "max_queue": 180,
        "back_to_back": 120,
        "fairness_in": "forecast",
        "observation": "relative",
    },
}
PRESETS["FairRide-Learned-v0"] = PRESETS["FairRide-Cities-v0"] | {
    "lookahead": "learned",
    "rebalancing": "selective",
    "executor": "softmin",
}
PRESETS["FairRide-Dispatch-v0"] = PRESETS["FairRide-Cities-v0"] | {
    "lookahead": False,
    "rebalancing": False,
    "fairness_in": "pay",
    "executor": "welfare",
    "max_options": 8192,
}


def step_limit_of_make() -> int:
    """The `max_episode_steps` of the call to `gym.make` that is under way, or 0.

    Gymnasium tells only its `TimeLimit` wrapper, but the env must know when to give its summary.
    Should `make` change, a truncated episode only lacks that summary.
    """
    for frame, _ in traceback.walk_stack(sys._getframe()):
        if frame.f_code is gym.make.__code__:
            asked = frame.f_locals
            of_spec = getattr(asked.get("env_spec"), "max_episode_steps", None)
            return asked.get("max_episode_steps") or of_spec or 0
    return 0


def register_envs() -> None:
    for env_id, settings in PRESETS.items():
        if env_id == "FairRide-MO-v0":  # Gymnasium's checker and vector envs want one reward
            entry_point = "fairride_gym.env:MultiObjectiveEnv"
            gym.register(env_id, entry_point, kwargs=settings, disable_env_checker=True)
        else:
            gym.registry[env_id] = VectorSpec(
                env_id, "fairride_gym.env:FairRideEnv", kwargs=settings
            )
