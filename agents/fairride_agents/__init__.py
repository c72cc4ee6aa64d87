"""Policies, training and evaluation for FairRide. Only training needs torch."""

from fairride_agents.benchmarking import Scores, benchmark
from fairride_agents.evaluation import Evaluation, Interval, LowerIsBetter, Varied, evaluate
from fairride_agents.legacy.module_paths import keep_old_paths as _keep_old_paths
from fairride_agents.policies.adapters import Variant, Wrapped
from fairride_agents.policies.controller import Controller
from fairride_agents.policies.learned_values import LearnedValues
from fairride_agents.policies.loading import load_controller
from fairride_agents.policies.rules import (
    ConstantAction,
    FixedLambda,
    FloorRule,
    LeadRule,
    RisingLambda,
    SwitchingLambda,
)
from fairride_agents.training import learn_values, train_ppo, train_seeds

__all__ = [
    "ConstantAction",
    "Controller",
    "Evaluation",
    "FixedLambda",
    "FloorRule",
    "Interval",
    "LeadRule",
    "LearnedValues",
    "LowerIsBetter",
    "RisingLambda",
    "Scores",
    "SwitchingLambda",
    "Variant",
    "Varied",
    "Wrapped",
    "benchmark",
    "evaluate",
    "learn_values",
    "load_controller",
    "train_ppo",
    "train_seeds",
]

_keep_old_paths()
