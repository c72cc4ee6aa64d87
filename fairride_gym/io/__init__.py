"""Readers for users' own road networks and trips. docs/data-formats.md lists what they take."""

from fairride_gym.io.roads.reader import inspect_network, read_network
from fairride_gym.io.trips.options import DEFAULT_MAX_SNAP_DISTANCE
from fairride_gym.io.trips.reader import inspect_trips, read_trips
from fairride_gym.io.trips.report import TripReport

__all__ = [
    "DEFAULT_MAX_SNAP_DISTANCE",
    "TripReport",
    "inspect_network",
    "inspect_trips",
    "read_network",
    "read_trips",
]
