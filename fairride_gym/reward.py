"""The reward: how much a step adds to welfare."""

from fairride_gym.config import Config
from fairride_gym.simulation import Dispatcher

REWARD_UNIT = 100.0  # seconds of welfare for a reward of 1


def reward_unit(config: Config) -> float:
    """The welfare that makes a reward of 1. Dollars are of a handy size as they are."""
    return 1.0 if config.fare else REWARD_UNIT


def objectives(dispatcher: Dispatcher, mean: float, least: float) -> tuple[float, float]:
    """The two things that welfare weighs, in units of reward: the mean and the least earnings."""
    unit = reward_unit(dispatcher.config)
    if dispatcher.config.shifts is not None:  # hourly incomes do not grow, so they count bit by bit
        unit *= dispatcher.config.n_periods / dispatcher.periods_done
    return mean / unit, least / unit
