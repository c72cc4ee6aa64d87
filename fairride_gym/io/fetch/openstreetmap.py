"""A place's roads from Nominatim and Overpass, through OSMnx and by their rules, fetched once."""

import contextlib
import hashlib
import socket
import tempfile
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any

from filelock import FileLock

from fairride_gym._util.console import notify
from fairride_gym._util.storage import atomic_path, cache_folder
from fairride_gym.data.network import RoadNetwork
from fairride_gym.errors import InputError, import_extra
from fairride_gym.io.fetch.hosts import (
    BUSY_PAUSE,
    USER_AGENT,
    Hosts,
    TransientError,
    raise_if_transient,
    with_retries,
)
from fairride_gym.io.readers import read_network
from fairride_gym.io.roads.from_graphs import load_graphml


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
            graph = _query_roads(osmnx, place, hosts)
            with atomic_path(path) as partial:
                osmnx.save_graphml(graph, partial)
            graph = load_graphml(path)
    graph.name = place
    return read_network(graph)


class _RefusedError(Exception):
    """Holds a status that another attempt would only meet again."""


def _query_roads(osmnx: ModuleType, place: str, hosts: Hosts) -> Any:
    """OSMnx's graph of the drivable roads within a place's boundary."""

    def ask(service: str, what: str, query: Callable[[], Any]) -> Any:
        try:
            return with_retries(lambda: _attempt(service, place, query), what, hosts.pauses)
        except _RefusedError as error:
            raise InputError(
                f"{service} refused the request for {what} (HTTP {error}). Check its address, or "
                f"name a mirror with --{service.lower()}-url. An export from openstreetmap.org "
                "also works as --network."
            ) from None

    with _configured(osmnx, hosts):
        area = ask("Nominatim", "the boundary", lambda: osmnx.geocode_to_gdf(place).union_all())
        return ask(
            "Overpass", "the roads", lambda: osmnx.graph_from_polygon(area, network_type="drive")
        )


def _attempt(service: str, place: str, query: Callable[[], Any]) -> Any:
    try:
        return query()
    except OSError as error:  # which the errors of `requests` are
        raise TransientError(f"no usable answer from {service}: {type(error).__name__}") from error
    except (TypeError, ValueError) as error:
        raise InputError(
            f"OpenStreetMap has no area with roads called {place!r}. "
            'Give a town or district with its country, like "Delft, Netherlands".'
        ) from error


def _check_response(response: Any, **_: object) -> None:
    """Left alone, OSMnx retries a busy server for ever, and builds on half an answer."""
    if response.status_code >= 400:
        raise_if_transient(response.status_code, response.headers.get("Retry-After"))
        raise _RefusedError(response.status_code)
    if response.is_redirect:
        return
    answer = response.json()
    if isinstance(answer, dict) and "error" in answer.get("remark", ""):
        raise TransientError(f"Overpass gave up: {answer['remark']!r:.100}", BUSY_PAUSE)


@contextlib.contextmanager
def _configured(osmnx: ModuleType, hosts: Hosts) -> Iterator[None]:
    """Change OSMnx's global settings, and put back all that it and we have changed."""
    before, getaddrinfo = dict(vars(osmnx.settings)), socket.getaddrinfo
    with tempfile.TemporaryDirectory(prefix="fairride-") as answers:
        vars(osmnx.settings).update(
            nominatim_url=hosts.nominatim,
            overpass_url=hosts.overpass,
            http_user_agent=USER_AGENT,
            http_referer=USER_AGENT,
            # Its reading of the status page never ends on a mirror with "Rate limit: 0".
            overpass_rate_limit=False,
            doh_url_template=None,  # or it would ask Google for a name that does not resolve
            # A large place comes in parts, and a retry should ask only for the missing ones.
            use_cache=True,
            cache_folder=answers,
            requests_kwargs=before["requests_kwargs"] | {"hooks": {"response": _check_response}},
        )
        try:
            yield
        finally:
            vars(osmnx.settings).update(before)
            socket.getaddrinfo = getaddrinfo  # OSMnx pins Overpass's address through it
