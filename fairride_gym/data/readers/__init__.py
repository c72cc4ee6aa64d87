"""Readers for users' own road networks and trips. docs/data-formats.md lists what they take."""

from fairride_gym.data.readers.roads.reader import inspect_network, read_network
from fairride_gym.data.readers.trips.options import DEFAULT_MAX_SNAP_DISTANCE
from fairride_gym.data.readers.trips.reader import inspect_trips, read_trips
from fairride_gym.data.readers.trips.report import TripReport

__all__ = [
    "DEFAULT_MAX_SNAP_DISTANCE",
    "TripReport",
    "inspect_network",
    "inspect_trips",
    "read_network",
    "read_trips",
]
