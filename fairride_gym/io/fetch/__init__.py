"""Downloading a city: roads from OpenStreetMap and, for Manhattan, trips and zones from TLC."""

import re
import shutil
import zipfile
from pathlib import Path
from typing import NamedTuple

from pyarrow import parquet

from fairride_gym._util.storage import write_text
from fairride_gym.errors import InputError
from fairride_gym.io.calibration import Calibration, calibrate
from fairride_gym.io.calibration.timed_trips import read_timed_trips
from fairride_gym.io.fetch.downloads import Hosts, download
from fairride_gym.io.fetch.openstreetmap import download_roads
from fairride_gym.io.folders import new_folder, write_calibration, write_network

MANHATTAN = "Manhattan, New York, USA"
_ROADS_CREDIT = (
    "Roads: © OpenStreetMap contributors, ODbL: https://www.openstreetmap.org/copyright\n"
)
_TRIPS_CREDIT = "Trips and zones: New York City Taxi & Limousine Commission.\n"
_TIMING = "Travel times: fitted to these trips, as network/calibration.json records.\n"
_TLC_CURE = (
    "A month is published about two months after its end, so try an earlier one. If the file does "
    "exist, the host is limiting your requests: wait ten minutes, or save the file with a browser."
)


class FetchedCity(NamedTuple):
    """The paths to give as the settings of the same names."""

    network: Path
    trips: Path | None = None
    zones: Path | None = None
    calibration: Calibration | None = None  # of the roads' times to the trips


def fetch_manhattan(out: Path, month: str, hosts: Hosts) -> FetchedCity:
    """Write a month of yellow-taxi trips, the zones, and roads that are timed by those trips."""
    if not re.fullmatch(r"20[0-9]{2}-(0[1-9]|1[0-2])", month) or month < "2009-01":
        raise InputError(f"{month!r} is not a month from 2009-01 on. Write it like 2025-02.")
    with new_folder(out) as folder:
        trips = _from_tlc(f"trip-data/yellow_tripdata_{month}.parquet", hosts)
        zones = _from_tlc("misc/taxi_zones.zip", hosts)
        network = download_roads(MANHATTAN, hosts)
        calibration = calibrate(network, read_timed_trips(trips, network, zones=zones))
        write_calibration(calibration, folder / "network")
        for path in (trips, zones):
            shutil.copyfile(path, folder / path.name)
        write_text(folder / "SOURCES.md", "\n".join([_ROADS_CREDIT, _TRIPS_CREDIT, _TIMING]))
    return FetchedCity(out / "network", out / trips.name, out / zones.name, calibration)


def fetch_place(out: Path, place: str, hosts: Hosts) -> FetchedCity:
    """Write the roads of any town or district, timed by their posted speeds."""
    with new_folder(out) as folder:
        network = download_roads(place, hosts)
        write_network(network, network.edge_seconds, folder / "network")
        write_text(folder / "SOURCES.md", _ROADS_CREDIT)
    return FetchedCity(out / "network")


def _from_tlc(name: str, hosts: Hosts) -> Path:
    def verify(path: Path) -> None:
        if name.endswith(".parquet"):
            parquet.read_metadata(path)
        else:
            with zipfile.ZipFile(path) as archive:
                for member in archive.namelist():
                    archive.read(member)

    return download(f"{hosts.tlc.rstrip('/')}/{name}", Path(name).name, verify, _TLC_CURE)
