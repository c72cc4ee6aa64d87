"""Downloading a city: roads from OpenStreetMap and, for Manhattan, trips and zones from TLC."""

from fairride_gym.io.fetch.city import FetchedCity, fetch_manhattan, fetch_place
from fairride_gym.io.fetch.hosts import Hosts

__all__ = ["FetchedCity", "Hosts", "fetch_manhattan", "fetch_place"]
