"""A small town and its trips, which the tests write out in many forms."""

import json
import zipfile
from datetime import datetime

import numpy as np
import pyproj
import shapefile

from fairride_gym.data.network import RoadNetwork

SIDE = 6
# Node 100 + 10 * row + column lies in that row and column, about 200 m from its neighbours.
NODES = {
    100 + 10 * row + column: (round(-73.99 + column * 0.0025, 6), round(40.75 + row * 0.002, 6))
    for row in range(SIDE)
    for column in range(SIDE)
}
EDGES = [(a, b, 30.5) for a in NODES for b in NODES if abs(a - b) in (1, 10)]
HEADER = ["pickup_datetime", "passenger_count"]
HEADER += ["pickup_longitude", "pickup_latitude", "dropoff_longitude", "dropoff_latitude"]
TRIPS = [  # time, origin, destination, passengers
    (datetime(2024, 3, 1, 0, 0, 0), 100, 155, 1),
    (datetime(2024, 3, 1, 12, 30, 7), 105, 150, 2),
    (datetime(2024, 3, 1, 17, 0, 5), 123, 101, 4),
    (datetime(2024, 3, 21, 17, 1, 59), 144, 112, 1),  # after the change to summer time
]
ZONE_BOXES = [  # west, south, east, north
    (1, (-73.991, 40.749, -73.984, 40.761)),  # columns 0 to 2
    (2, (-73.984, 40.749, -73.976, 40.755)),  # columns 3 to 5, in two shapes
    (2, (-73.984, 40.755, -73.976, 40.761)),
    (3, (-73.80, 40.64, -73.77, 40.66)),  # an airport far away
]


def network():
    return RoadNetwork(list(NODES), list(NODES.values()), *zip(*EDGES, strict=True), name="town")


def rows(spell_time=str):
    return [[spell_time(time), party, *NODES[a], *NODES[b]] for time, a, b, party in TRIPS]


def table_text(header, body, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in [header, *body])


def write_table(path, header=HEADER, body=None):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(table_text(header, rows() if body is None else body), encoding="utf-8")
    return path


def write_network(folder):
    write_table(folder / "nodes.csv", ["node_id", "lon", "lat"], [(n, *NODES[n]) for n in NODES])
    write_table(folder / "edges.csv", ["source", "target", "travel_time"], EDGES)
    return folder


def listed(trips, roads):
    """`Trips` between nodes, in the form of `TRIPS`."""
    times = (trips.time * 1000).astype("datetime64[ms]").tolist()
    ends = (roads.node_ids[end].tolist() for end in (trips.origin, trips.destination))
    return list(zip(times, *ends, trips.passengers.tolist(), strict=True))


def nodes_of(place, trips, roads):
    zone = place - roads.n_nodes
    return set(
        roads.node_ids[trips.zone_nodes[trips.zone_start[zone] : trips.zone_start[zone + 1]]]
    )


def project(points, crs):
    transformer = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    return np.column_stack(transformer.transform(*np.transpose(points))).tolist()


def _ring(box, crs):
    west, south, east, north = box
    return project([(west, south), (west, north), (east, north), (east, south), (west, south)], crs)


def write_geojson(path, boxes=ZONE_BOXES, field="LocationID", crs=4326):
    features = [
        {
            "type": "Feature",
            "properties": {field: zone},
            "geometry": {"type": "Polygon", "coordinates": [_ring(box, crs)]},
        }
        for zone, box in boxes
    ]
    document = {"type": "FeatureCollection", "features": features}
    if crs != 4326:
        document["crs"] = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{crs}"}}
    path.write_text(json.dumps(document))
    return path


def write_shapefile(path, boxes=ZONE_BOXES):
    """In State Plane feet and with a second id field, like TLC's."""
    for suffix in (".shp", ".shx", ".dbf"):
        path.with_suffix(suffix).unlink(missing_ok=True)  # or the writer appends to it
    with shapefile.Writer(path) as writer:
        writer.field("OBJECTID", "N")
        writer.field("LocationID", "N")
        for number, (zone, box) in enumerate(boxes, start=1):
            writer.poly([_ring(box, 2263)])
            writer.record(number, zone)
    path.with_suffix(".prj").write_text(pyproj.CRS(2263).to_wkt("WKT1_ESRI"))
    return path


def write_zipped_shapefile(path, inside="", suffixes=(".shp", ".shx", ".dbf", ".prj")):
    shapes = write_shapefile(path.parent / "unzipped" / "zones.shp")
    with zipfile.ZipFile(path, "w") as archive:
        for suffix in suffixes:
            archive.writestr(f"{inside}zones{suffix}", shapes.with_suffix(suffix).read_bytes())
    return path
