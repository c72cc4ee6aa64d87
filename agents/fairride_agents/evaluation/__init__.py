"""Comparing policies: the protocol, the episode loop, the baselines and the results."""

from fairride_agents.evaluation.comparison import Evaluation, evaluate, evaluate_task
from fairride_agents.evaluation.intervals import Interval

__all__ = ["Evaluation", "Interval", "evaluate", "evaluate_task"]
