"""Readers for users' own road networks and trips. docs/data-formats.md lists what they take."""

from fairride_gym.io.readers import inspect_network, inspect_trips, read_network, read_trips
from fairride_gym.io.trips.sources import DEFAULT_MAX_SNAP_DISTANCE

__all__ = [
    "DEFAULT_MAX_SNAP_DISTANCE",
    "inspect_network",
    "inspect_trips",
    "read_network",
    "read_trips",
]
