"""Executors beyond the built-in ones. They use only FairRide's public names, as yours would."""

from fairride_agents.dispatchers.published import (
    nearest_first,
    poorest_first,
    simple_incentives,
    variance_penalty,
)

__all__ = ["nearest_first", "poorest_first", "simple_incentives", "variance_penalty"]
