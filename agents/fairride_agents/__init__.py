"""Policies, training and evaluation for FairRide. Only training needs torch."""

from fairride_agents.controller import Controller, load_controller
from fairride_agents.evaluation import Evaluation, evaluate
from fairride_agents.intervals import Interval
from fairride_agents.policies import FixedLambda, FloorRule, RisingLambda, SwitchingLambda
from fairride_agents.training import train_ppo, train_seeds

__all__ = [
    "Controller",
    "Evaluation",
    "FixedLambda",
    "FloorRule",
    "Interval",
    "RisingLambda",
    "SwitchingLambda",
    "evaluate",
    "load_controller",
    "train_ppo",
    "train_seeds",
]
