"""The environment ids. An id's results never change: new dynamics get a new version."""

from typing import Any

import gymnasium as gym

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
}


def register_envs() -> None:
    for env_id, settings in PRESETS.items():
        vector_reward = env_id == "FairRide-MO-v0"
        gym.register(
            env_id,
            f"fairride_gym.env:{'MultiObjectiveEnv' if vector_reward else 'FairRideEnv'}",
            kwargs=settings,
            disable_env_checker=vector_reward,  # the checker wants a scalar
        )
