"""Road networks, areas and demand, as plain objects. `fairride_gym.io` reads them from files."""

import importlib
from typing import TYPE_CHECKING, Any

from fairride_gym.data.areas import Areas
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.requests import Requests

if TYPE_CHECKING:
    from fairride_gym.io import read_network

__all__ = ["Areas", "Requests", "RoadNetwork", "read_network"]


def __getattr__(name: str) -> Any:
    """`read_network` is public here, but lives in `io`, which imports this package."""
    if name == "read_network":
        return importlib.import_module("fairride_gym.io").read_network
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
