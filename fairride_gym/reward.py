"""The reward: how much a step adds to welfare."""

import numpy as np

from fairride_gym.arrays import Floats
from fairride_gym.jit import kernel

REWARD_UNIT = 100.0  # seconds of welfare for a reward of 1


@kernel
def objectives(earned: Floats) -> tuple[float, float]:
    """The two things that welfare weighs, in units of reward: the mean and the least earnings."""
    total, least = 0.0, np.inf
    for vehicle in range(len(earned)):
        total += earned[vehicle]
        least = earned[vehicle] if earned[vehicle] < least else least
    return total / len(earned) / REWARD_UNIT, least / REWARD_UNIT
