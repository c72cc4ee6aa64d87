"""Downloading a city: roads from OpenStreetMap and, for Manhattan, trips and zones from TLC."""

import shutil
from pathlib import Path
from typing import NamedTuple

from fairride_gym._util.storage import atomic_path, write_text
from fairride_gym.io.calibration import Calibration, calibrate, read_timed_trips
from fairride_gym.io.fetch.hosts import Hosts
from fairride_gym.io.fetch.openstreetmap import download_roads, import_osmnx
from fairride_gym.io.fetch.tlc import download_trips, download_zones
from fairride_gym.io.folders import new_folder, write_calibration, write_network

MANHATTAN = "Manhattan, New York, USA"
_ROADS_CREDIT = "Roads: © OpenStreetMap contributors, under the Open Database License.\n"
_TRIPS_CREDIT = "Trips and zones: New York City Taxi & Limousine Commission.\n"
_TIMING = "Travel times: fitted to these trips, as network/calibration.json records.\n"


class FetchedCity(NamedTuple):
    """The paths to give as the settings of the same names."""

    network: Path
    trips: Path | None = None
    zones: Path | None = None
    calibration: Calibration | None = None  # of the roads' times to the trips


def fetch_manhattan(out: Path, month: str, hosts: Hosts) -> FetchedCity:
    """Write a month of yellow-taxi trips, the zones, and roads that are timed by those trips."""
    with new_folder(out) as folder:
        import_osmnx()  # fail now rather than after the long download
        trips, zones = download_trips(month, hosts), download_zones(hosts)
        network = download_roads(MANHATTAN, hosts)
        calibration = calibrate(network, read_timed_trips(trips, network, zones=zones))
        write_calibration(calibration, folder / "network")
        for path in (trips, zones):
            with atomic_path(folder / path.name) as partial:
                shutil.copyfile(path, partial)
        write_text(folder / "SOURCES.md", "\n".join([_ROADS_CREDIT, _TRIPS_CREDIT, _TIMING]))
    return FetchedCity(out / "network", out / trips.name, out / zones.name, calibration)


def fetch_place(out: Path, place: str, hosts: Hosts) -> FetchedCity:
    """Write the roads of any town or district, timed by their posted speeds."""
    with new_folder(out) as folder:
        network = download_roads(place, hosts)
        write_network(network, network.edge_seconds, folder / "network")
        write_text(folder / "SOURCES.md", _ROADS_CREDIT)
    return FetchedCity(out / "network")
