"""What the agent sees, does and is told with `max_options`. See docs/pair-scoring.md."""

import sys
from typing import Any

import gymnasium as gym
import numpy as np

from fairride_gym._util.arrays import Observation
from fairride_gym._util.console import notify
from fairride_gym.errors import MAX_VEHICLES
from fairride_gym.simulation import Dispatcher
from fairride_gym.simulation.option_columns import MOST, OPTION_NAMES, describe_options
from fairride_gym.simulation.options import NO_ID, Options

# Stable-Baselines3 needs bounds. They are far beyond any real value, and the env does not clip.
_MOST_VALUE = 100.0


def action_space(size: int) -> gym.spaces.Box:
    return gym.spaces.Box(-_MOST_VALUE, _MOST_VALUE, (size,), np.float32)


def observation_space(size: int, city: gym.Space[Any]) -> gym.spaces.Dict:
    """`city` is the space that the env would have if its action were λ."""
    most_requests = np.iinfo(np.int32).max - 1
    return gym.spaces.Dict(
        options=gym.spaces.Box(-MOST, MOST, (size, len(OPTION_NAMES)), np.float32),
        vehicle=gym.spaces.Box(NO_ID, MAX_VEHICLES, (size,), np.int32),
        request=gym.spaces.Box(NO_ID, most_requests, (size,), np.int32),
        mask=gym.spaces.Box(0, 1, (size,), np.bool_),
        city=city,
    )


def tell_of_the_size(size: int) -> None:
    """Where an env is made, since a model is made later, and then memory runs out."""
    if "stable_baselines3" in sys.modules:
        kilobytes = size * (4 * len(OPTION_NAMES) + 9) / 1000
        notify(
            f"an observation takes {kilobytes:,.0f} kB, and Stable-Baselines3 by default keeps "
            "2,048 of them for PPO and a million for SAC, and gives each number its own weights; "
            "see docs/pair-scoring.md"
        )


def observe(dispatcher: Dispatcher, options: Options, city: Observation) -> dict[str, Any]:
    assert dispatcher.surroundings is not None
    return {
        "options": describe_options(dispatcher.state, options, dispatcher.surroundings),
        "vehicle": options.vehicle.copy(),
        "request": options.request.copy(),
        "mask": options.vehicle != NO_ID,
        "city": city,
    }


def info(dispatcher: Dispatcher, options: Options) -> dict[str, Any]:
    """The first two are in the rows of the last action, and the third is of the observation."""
    taken, rewards = options.outcome(dispatcher.state)
    return {
        "taken": taken,
        "driver_rewards": rewards,
        "dropped_options": np.int64(options.n_dropped),
    }
