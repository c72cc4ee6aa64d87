"""The multi-period dispatcher, usable without Gymnasium."""

from fairride_gym.simulation.dispatcher import Dispatcher
from fairride_gym.simulation.scenario import Scenario
from fairride_gym.simulation.single_batch import single_batch_instance
from fairride_gym.simulation.view import View

__all__ = ["Dispatcher", "Scenario", "View", "single_batch_instance"]
