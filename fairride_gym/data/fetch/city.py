"""A folder with all that an environment needs of one city."""

import contextlib
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from fairride_gym.data.fetch.calibration import travel_time_factor
from fairride_gym.data.fetch.hosts import Hosts
from fairride_gym.data.fetch.roads import download_roads, import_osmnx
from fairride_gym.data.fetch.tlc import download_trips, download_zones
from fairride_gym.data.network import RoadNetwork
from fairride_gym.errors import InputError
from fairride_gym.storage import atomic_path, write_text

MANHATTAN = "Manhattan, New York, USA"
_ROADS_CREDIT = "Roads: © OpenStreetMap contributors, under the Open Database License.\n"
_TRIPS_CREDIT = "Trips and zones: New York City Taxi & Limousine Commission.\n"


class FetchedCity(NamedTuple):
    """The paths to give as the settings of the same names."""

    network: Path
    trips: Path | None = None
    zones: Path | None = None
    travel_time_factor: float = 1.0  # what the times at posted speeds were multiplied by


def fetch_manhattan(out: Path, month: str, hosts: Hosts) -> FetchedCity:
    """Write a month of yellow-taxi trips, the zones, and roads that are timed by those trips."""
    with _new_folder(out) as folder:
        import_osmnx()  # fail now rather than after the long download
        trips, zones = download_trips(month, hosts), download_zones(hosts)
        network = download_roads(MANHATTAN, hosts)
        factor = travel_time_factor(network, trips, zones)
        _write_network(network, factor, folder / "network")
        for path in (trips, zones):
            with atomic_path(folder / path.name) as partial:
                shutil.copyfile(path, partial)
        timing = f"Travel times: posted speeds' times × {factor:.3f}, to fit weekday evenings.\n"
        write_text(folder / "SOURCES.md", "\n".join([_ROADS_CREDIT, _TRIPS_CREDIT, timing]))
    return FetchedCity(out / "network", out / trips.name, out / zones.name, factor)


def fetch_place(out: Path, place: str, hosts: Hosts) -> FetchedCity:
    """Write the roads of any town or district, timed by their posted speeds."""
    with _new_folder(out) as folder:
        _write_network(download_roads(place, hosts), 1.0, folder / "network")
        write_text(folder / "SOURCES.md", _ROADS_CREDIT)
    return FetchedCity(out / "network")


@contextlib.contextmanager
def _new_folder(out: Path) -> Iterator[Path]:
    """Yield a hidden folder, which becomes `out` only if the block succeeds."""
    target = out.resolve()
    partial = target.parent / f".partial-{uuid.uuid4().hex[:8]}-{target.name}"
    try:
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise InputError(f"{out} already exists. Remove it, or choose another --out.")
        partial.mkdir(parents=True)
        yield partial
        if target.exists():  # it may be the working directory, so it stays
            for child in partial.iterdir():
                child.rename(target / child.name)
        else:
            partial.rename(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {error.filename or out}: {error.strerror}. "
            "Free some space, or choose another --out."
        ) from error
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def _write_network(network: RoadNetwork, factor: float, folder: Path) -> None:
    ids, seconds = network.node_ids, network.edge_seconds * factor
    nodes = zip(ids, *network.coordinates.T, strict=True)
    edges = zip(ids[network.sources], ids[network.targets], seconds.round(2), strict=True)
    for name, header, rows in (
        ("nodes.csv", "node_id,lon,lat", nodes),
        ("edges.csv", "source,target,travel_time", edges),
    ):
        lines = [header, *(",".join(map(str, row)) for row in rows)]
        write_text(folder / name, "\n".join(lines) + "\n")
