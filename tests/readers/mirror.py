"""A loopback stand-in for TLC's host, Nominatim and Overpass, which serves the test town."""

import json
from collections import Counter, defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

from tests.readers import town

TRIPS, ZONES = "/trip-data/yellow_tripdata_2024-03.parquet", "/misc/taxi_zones.zip"
SEARCH, ROADS = "/search", "/api/interpreter"


STREETS = [
    ([a, b], {"highway": "residential", "maxspeed": "25 mph"}) for a, b, _ in town.EDGES if a < b
]


def openstreetmap_answers(nodes=town.NODES, ways=STREETS, node_tags=None):
    ring = [[-74.0, 40.73], [-73.97, 40.73], [-73.97, 40.77], [-74.0, 40.77], [-74.0, 40.73]]
    place = {"importance": 0.8, "geojson": {"type": "Polygon", "coordinates": [ring]}}
    place["display_name"] = "Town, County, Land"
    town_hall = {"importance": 0.9, "geojson": {"type": "Point", "coordinates": ring[0]}}
    items = [
        {"type": "node", "id": n, "lon": x, "lat": y, "tags": (node_tags or {}).get(n, {})}
        for n, (x, y) in nodes.items()
    ]
    items += [
        {"type": "way", "id": n, "nodes": refs, "tags": t} for n, (refs, t) in enumerate(ways)
    ]
    return {
        SEARCH: json.dumps([town_hall, place]).encode(),
        ROADS: json.dumps({"elements": items}).encode(),
    }


class Mirror(ThreadingHTTPServer):
    """Each request first uses up a fault of its path: a status, a wrong body, "cut" or None."""

    def __init__(self, files):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files, self.faults, self.hits = files, defaultdict(list), Counter()
        self.user_agents, self.retry_after = set(), None


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.last_body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        path, mirror = urlsplit(self.path).path, self.server
        mirror.hits[path] += 1
        mirror.user_agents.add(self.headers["User-Agent"])
        fault = mirror.faults[path].pop(0) if mirror.faults[path] else None
        if isinstance(fault, int) or path not in mirror.files:
            self.send_response(fault or 403)
            if mirror.retry_after:
                self.send_header("Retry-After", mirror.retry_after)
            self.end_headers()
            return
        body = fault if isinstance(fault, bytes) else mirror.files[path]
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    def do_POST(self):
        self.do_GET()

    def log_message(self, *_):
        pass
