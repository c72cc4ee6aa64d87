"""Exact assignment of one batch of requests to vehicles. Knows nothing of cities or time."""

from fairride_gym.matching.instance import Assignment, Instance
from fairride_gym.matching.solvers import (
    efficiency_bound,
    efficient_assignment,
    fair_assignment,
    optimal_assignment,
    optimal_fairness,
    reassign,
    tight_instance,
    weighted_assignment,
    welfare_assignment,
)

__all__ = [
    "Assignment",
    "Instance",
    "efficiency_bound",
    "efficient_assignment",
    "fair_assignment",
    "optimal_assignment",
    "optimal_fairness",
    "reassign",
    "tight_instance",
    "weighted_assignment",
    "welfare_assignment",
]
