"""Asking Nominatim for a place and Overpass for its roads, through OSMnx and by their rules."""

import contextlib
import socket
import tempfile
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any

from fairride_gym.errors import InputError
from fairride_gym.io.fetch.hosts import (
    BUSY_PAUSE,
    USER_AGENT,
    Hosts,
    TransientError,
    raise_if_transient,
    with_retries,
)


class _RefusedError(Exception):
    """Holds a status that another attempt would only meet again."""


def query_roads(osmnx: ModuleType, place: str, hosts: Hosts) -> Any:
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
