"""Exact assignment of one batch of requests to vehicles. Knows nothing of cities or time.

`instance.py` and `solvers.py` are the public face, and check their input. Below them are kernels:
`graph.py` holds the arrays, `hungarian.py` finds Meff and Mfair, `bottleneck.py` finds Fopt, and
`kernels.py` joins these into REASSIGN. `executors.py` has the other ways from λ to a matching.
"""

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
