"""A place's drivable roads from OpenStreetMap, each place downloaded once."""

import contextlib
import hashlib
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from filelock import FileLock

from fairride_gym.data.fetch.hosts import Hosts, TransientError, with_retries
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.readers.roads.from_graphs import load_graphml
from fairride_gym.data.readers.roads.reader import read_network
from fairride_gym.errors import InputError, import_extra
from fairride_gym.notices import notify
from fairride_gym.storage import atomic_path, cache_folder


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
            graph = with_retries(lambda: _query(osmnx, place, hosts), "the roads", hosts.pauses)
            with atomic_path(path) as partial:
                osmnx.save_graphml(graph, partial)
            graph = load_graphml(path)
    graph.name = place
    return read_network(graph)


def _query(osmnx: ModuleType, place: str, hosts: Hosts) -> Any:
    with _settings(
        osmnx.settings,
        nominatim_url=hosts.nominatim,
        overpass_url=hosts.overpass,
        use_cache=False,  # its cache would land in the working directory
        requests_kwargs=osmnx.settings.requests_kwargs | {"hooks": {"response": _check_response}},
    ):
        try:
            return osmnx.graph_from_place(place, network_type="drive")
        except OSError as error:  # which the errors of `requests` are
            raise TransientError(f"no answer from OpenStreetMap: {type(error).__name__}") from error
        except (TypeError, ValueError) as error:
            raise InputError(
                f"OpenStreetMap has no area with roads called {place!r}. "
                'Give a town or district with its country, like "Delft, Netherlands".'
            ) from error


def _check_response(response: Any, **_: object) -> None:
    """Left alone, OSMnx retries a busy server for ever, and builds on half an answer."""
    if response.status_code >= 400:
        raise TransientError(f"HTTP {response.status_code}")
    if response.is_redirect or response.url.endswith("/status"):
        return
    answer = response.json()
    if isinstance(answer, dict) and "error" in answer.get("remark", ""):
        raise TransientError(f"Overpass gave up: {answer['remark']!r:.100}")


@contextlib.contextmanager
def _settings(module: ModuleType, **values: object) -> Iterator[None]:
    before = {name: getattr(module, name) for name in values}
    vars(module).update(values)
    try:
        yield
    finally:
        vars(module).update(before)
