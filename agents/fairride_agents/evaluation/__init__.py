"""Comparing policies: the protocol, the episode loop, the baselines and the results."""

from fairride_agents.evaluation.api import evaluate
from fairride_agents.evaluation.comparison import Evaluation
from fairride_agents.evaluation.intervals import Interval
from fairride_agents.evaluation.metrics import LowerIsBetter
from fairride_agents.evaluation.running import evaluate_task
from fairride_agents.evaluation.varied import Varied

__all__ = ["Evaluation", "Interval", "LowerIsBetter", "Varied", "evaluate", "evaluate_task"]
