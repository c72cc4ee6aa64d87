"""What the agent sets: λ alone or, with `n_areas`, λ with patience and a map of values."""

import reprlib
from typing import NamedTuple

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from fairride_gym._util.arrays import Floats
from fairride_gym.config import Config
from fairride_gym.errors import InputError

MOST_PATIENCE = 0.8
MOST_VALUE = 150.0  # seconds


class MapAction(NamedTuple):
    lam: float
    patience: float
    values: Floats  # (areas,)


def action_space(config: Config) -> gym.spaces.Box:
    if config.n_areas:
        return gym.spaces.Box(-1.0, 1.0, (2 + config.n_areas,), np.float32)
    return gym.spaces.Box(0.0, 1.0, (1,), np.float32)


def read_lambda(action: ArrayLike) -> float:
    try:
        return float(np.asarray(action).item())
    except (TypeError, ValueError) as error:
        given = reprlib.repr(action)
        raise InputError(f"The action is one number, λ from 0 to 1, not {given}.") from error


def read_map(action: ArrayLike, n_areas: int) -> MapAction:
    """Entries are clipped to [−1, 1]."""
    wanted = f"The action is {2 + n_areas} numbers from −1 to 1 (λ, patience, each area's value)"
    try:
        entries = np.asarray(action, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{wanted}, not {reprlib.repr(action)}.") from error
    if entries.shape != (2 + n_areas,):
        raise InputError(f"{wanted}, but this one has the shape {entries.shape}.")
    if np.isnan(entries).any():
        raise InputError(f"{wanted}, but entry {np.isnan(entries).argmax()} is NaN.")
    entries = entries.clip(-1.0, 1.0)
    patience = MOST_PATIENCE / 2 * (float(entries[1]) + 1)
    return MapAction(stretched_lambda(float(entries[0])), patience, MOST_VALUE * entries[2:])


def stretched_lambda(entry: float) -> float:
    """λ from an entry in [−1, 1], with most of the range near 1, where most of its effect lies."""
    gap = (1 - min(max(entry, -1.0), 1.0)) / 2
    return 1 - gap * gap * gap
