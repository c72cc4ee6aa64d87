"""Road networks, trips and requests."""

from fairride_gym.data.areas import Areas
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.readers import read_network
from fairride_gym.data.requests import Requests

__all__ = ["Areas", "Requests", "RoadNetwork", "read_network"]
