"""A place's roads: its boundary from Nominatim, and the ways within that from Overpass."""

import json
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import shapely

from fairride_gym._util.console import notify
from fairride_gym.data.network import RoadNetwork
from fairride_gym.errors import InputError
from fairride_gym.io.fetch.downloads import BUSY_PAUSE, PATIENCE, Hosts, TransientError, download
from fairride_gym.io.roads.assembly import assemble
from fairride_gym.io.roads.from_lines import Streets, draft_by_tags
from fairride_gym.io.roads.osm_tags import ROADS, is_barrier

_CURE = "Name a mirror with --{}-url, or give an OpenStreetMap file as --network."


def download_roads(place: str, hosts: Hosts) -> RoadNetwork:
    """The roads within a place's boundary, timed by their posted speeds."""
    notify(f"getting the roads of {place} from OpenStreetMap, which can take minutes")
    search = urlencode({"q": place, "format": "json", "polygon_geojson": 1, "limit": 40})
    url = f"{hosts.nominatim.rstrip('/')}/search?{search}"
    read = partial(_boundary, place)
    area, full_name = read(download(url, "boundary.json", read, _CURE.format("nominatim")))
    notify(f"{place} is taken to be {full_name}")  # a county may share its town's name

    # Overpass takes polygons without holes, and is quick only if they have few corners.
    hulls = (shapely.get_coordinates(part.convex_hull) for part in shapely.get_parts(area))
    corners = (" ".join(f"{lat:.6f} {lon:.6f}" for lon, lat in hull) for hull in hulls)
    ways = "".join(f'way["highway"~"^({"|".join(ROADS)})$"](poly:"{each}");' for each in corners)
    body = urlencode({"data": f"[out:json][timeout:{PATIENCE}];({ways});(._;>;);out;"}).encode()
    url = f"{hosts.overpass.rstrip('/')}/interpreter"
    read = partial(_streets, place, area)
    streets = read(download(url, "roads.json", read, _CURE.format("overpass"), body))
    draft = draft_by_tags(streets, {})
    network = assemble(draft)
    draft.findings.announce()
    return network


def _boundary(place: str, path: Path) -> Any:
    for found in sorted(json.loads(path.read_bytes()), key=lambda each: -each.get("importance", 0)):
        if found["geojson"]["type"].endswith("Polygon"):
            return shapely.from_geojson(json.dumps(found["geojson"])), found["display_name"]
    raise _unknown(place)


def _streets(place: str, area: Any, path: Path) -> Any:
    answer = json.loads(path.read_bytes())
    streets = Streets(place)
    if "error" in answer.get("remark", ""):  # its elements are then incomplete
        raise TransientError(f"Overpass gave up: {answer['remark']!r:.100}", BUSY_PAUSE)
    shapely.prepare(area)
    for item in answer["elements"]:
        id_ = str(item["id"])
        tags = item.get("tags", {})
        if item["type"] == "way":
            streets.add(tags, [str(node) for node in item["nodes"]])
        elif item["type"] == "node":
            streets.degrees[id_] = (item["lon"], item["lat"])
            if is_barrier(tags) or not shapely.intersects_xy(area, item["lon"], item["lat"]):
                streets.barriers.add(id_)
    if not streets.lines:
        raise _unknown(place)
    return streets


def _unknown(place: str) -> InputError:
    return InputError(
        f"OpenStreetMap has no area with roads called {place!r}. "
        'Give a town or district with its country, like "Delft, Netherlands".'
    )
