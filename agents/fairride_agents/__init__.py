"""Policies, training and evaluation for FairRide. Only training needs torch."""

from fairride_agents.evaluation import Evaluation, Interval, evaluate
from fairride_agents.moved import keep_old_paths as _keep_old_paths
from fairride_agents.policies.adapters import Variant, Wrapped
from fairride_agents.policies.controller import Controller, load_controller
from fairride_agents.policies.rules import (
    ConstantAction,
    FixedLambda,
    FloorRule,
    LeadRule,
    RisingLambda,
    SwitchingLambda,
)
from fairride_agents.training import train_ppo, train_seeds

__all__ = [
    "ConstantAction",
    "Controller",
    "Evaluation",
    "FixedLambda",
    "FloorRule",
    "Interval",
    "LeadRule",
    "RisingLambda",
    "SwitchingLambda",
    "Variant",
    "Wrapped",
    "evaluate",
    "load_controller",
    "train_ppo",
    "train_seeds",
]

_keep_old_paths()
