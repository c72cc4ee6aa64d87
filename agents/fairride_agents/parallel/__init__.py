"""Running many jobs here, on all local cores or on a Ray cluster, with the same results."""

from fairride_agents.parallel.compute import Compute

__all__ = ["Compute"]
