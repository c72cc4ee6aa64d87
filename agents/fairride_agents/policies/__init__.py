"""What can be played: rules, trained controllers and users' own models."""

from fairride_agents.policies.adapters import Variant, Wrapped, as_policy
from fairride_agents.policies.controller import Controller, load_controller
from fairride_agents.policies.rules import (
    ConstantAction,
    FixedLambda,
    FloorRule,
    LeadRule,
    Policy,
    RisingLambda,
    SwitchingLambda,
    lambda_for_gap,
)

__all__ = [
    "ConstantAction",
    "Controller",
    "FixedLambda",
    "FloorRule",
    "LeadRule",
    "Policy",
    "RisingLambda",
    "SwitchingLambda",
    "Variant",
    "Wrapped",
    "as_policy",
    "lambda_for_gap",
    "load_controller",
]
