"""A place's drivable roads from OpenStreetMap, each place downloaded once."""

import hashlib
from types import ModuleType

from filelock import FileLock

from fairride_gym._util.console import notify
from fairride_gym._util.storage import atomic_path, cache_folder
from fairride_gym.data.network import RoadNetwork
from fairride_gym.errors import InputError, import_extra
from fairride_gym.io.fetch.hosts import Hosts
from fairride_gym.io.fetch.openstreetmap import query_roads
from fairride_gym.io.roads.from_graphs import load_graphml
from fairride_gym.io.roads.reader import read_network


def import_osmnx() -> ModuleType:
    return import_extra("osmnx", extra="geo", purpose="Downloading roads")


def download_roads(place: str, hosts: Hosts) -> RoadNetwork:
    """The roads within a place's boundary, timed by their posted speeds."""
    key = hashlib.sha256(repr((place, hosts.nominatim, hosts.overpass)).encode()).hexdigest()[:24]
    path = cache_folder("downloads") / f"roads-{key}.graphml"
    with FileLock(path.with_suffix(".lock")):
        try:
            graph = load_graphml(path)
        except InputError:  # not there yet, or damaged
            osmnx = import_osmnx()
            notify(f"downloading the roads of {place} from OpenStreetMap, which can take minutes")
            graph = query_roads(osmnx, place, hosts)
            with atomic_path(path) as partial:
                osmnx.save_graphml(graph, partial)
            graph = load_graphml(path)
    graph.name = place
    return read_network(graph)
