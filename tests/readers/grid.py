"""A 5 × 5 grid of two-way streets, each 400 m at 36 km/h, in every form that networks come in."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.readers import town

METRES = {1 + 5 * row + col: (400.0 * col, 400.0 * row) for row in range(5) for col in range(5)}
DEGREES = {
    n: (round(-73.99 + x / 84_250, 6), round(40.74 + y / 111_195, 6))
    for n, (x, y) in METRES.items()
}
STREETS = [(a, b) for a in METRES for b in METRES if b - a == 5 or (b - a == 1 and a % 5)]
EDGES = STREETS + [(b, a) for a, b in STREETS]
ROWS_AND_COLUMNS = [range(a, a + 5) for a in range(1, 26, 5)] + [
    range(a, 26, 5) for a in range(1, 6)
]


def seconds_by_edge(network):
    ends = (network.node_ids[end].tolist() for end in (network.sources, network.targets))
    return dict(zip(zip(*ends, strict=True), network.edge_seconds.tolist(), strict=True))


def assert_is_the_grid(network, seconds=40):
    assert seconds_by_edge(network) == pytest.approx(dict.fromkeys(EDGES, seconds), rel=0.002)


def tables(edges=EDGES, points=DEGREES, **columns):
    axes = ("lon", "lat") if points is DEGREES else ("x", "y")
    nodes = pd.DataFrame([(n, *point) for n, point in points.items()], columns=["node_id", *axes])
    return nodes, pd.DataFrame(edges, columns=["source", "target"]).assign(**columns)


def write_folder(folder, edges=EDGES, header=True, **columns):
    folder.mkdir(exist_ok=True)
    for name, table in zip(("nodes", "edges"), tables(edges, **columns), strict=True):
        table.to_csv(folder / f"{name}.csv", index=False, header=header)
    return folder


def trips(times, **columns):
    """Trips at these times between random nodes, with only the places and the given columns."""
    points = np.array(list(DEGREES.values()))
    ends = points[np.random.default_rng(0).integers(25, size=(len(times), 2))].reshape(-1, 4)
    places = pd.DataFrame(ends, columns=["pickup_lon", "pickup_lat", "dropoff_lon", "dropoff_lat"])
    return places.assign(**columns)


def write_gmns(folder, config="mile,mph,4326", length=0.2485, speed=22.37):
    town.write_table(
        folder / "node.csv",
        ["node_id", "x_coord", "y_coord"],
        [(n, *p) for n, p in DEGREES.items()],
    )
    header = [
        "link_id",
        "from_node_id",
        "to_node_id",
        "directed",
        "length",
        "free_speed",
        "allowed_uses",
    ]
    links = [(f"{a}-{b}", a, b, "false", length, speed, '"bike, motor"') for a, b in STREETS]
    town.write_table(
        folder / "link.csv", header, [*links, ("path", 1, 7, "false", length, speed, "walk")]
    )
    (folder / "use_group.csv").write_text(
        'use_group,uses\nmotor,"private, bus"\nprivate,"sov, hov2"\n'
    )
    if config:
        (folder / "config.csv").write_text(f"long_length,speed,crs\n{config}\n")
    return folder


def matsim(points=METRES, crs="Atlantis"):
    nodes = "".join(f'<node id="{n}" x="{x}" y="{y}"/>\n' for n, (x, y) in points.items())
    link = '<link id="{0}_{1}" from="{0}" to="{1}" length="400" freespeed="10"{2}/>\n'
    links = "".join(link.format(a, b, ' modes="bike,car"' if a < b else "") for a, b in EDGES)
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE network SYSTEM "network_v2.dtd">\n'
        '<network><attributes><attribute name="coordinateReferenceSystem" class="java.lang.String">'
        f"{crs}</attribute></attributes>\n<nodes>{nodes}</nodes>\n<links>{links}"
        + link.format(1, 25, ' modes="rail"')
        + "</links></network>\n"
    )


def sumo(points=METRES, offset="0.00,0.00", projection="!"):
    lane = '<lane index="{}" speed="{}" length="400" {}/>'
    lanes = lane.format(0, 20, 'allow="bus"') + lane.format(1, 10, 'disallow="pedestrian"')
    edges = "".join(f'<edge id="{a}_{b}" from="{a}" to="{b}">{lanes}</edge>\n' for a, b in EDGES)
    junctions = "".join(f'<junction id="{n}" x="{x}" y="{y}"/>\n' for n, (x, y) in points.items())
    footpath = lane.format(0, 2, 'allow="pedestrian"')
    return (
        f'<net version="1.20"><location netOffset="{offset}" projParameter="{projection}"/>\n'
        '<edge id=":1_0" function="internal"><lane speed="5" length="6"/></edge>\n'
        f'{edges}<edge id="path" from="1" to="7">{footpath}</edge>\n{junctions}'
        '<junction id=":1_0_0" type="internal" x="1" y="1"/></net>\n'
    )


def osm_way(refs, **tags):
    children = [f'<nd ref="{ref}"/>' for ref in refs]
    children += [f'<tag k="{key}" v="{value}"/>' for key, value in tags.items()]
    return f"<way>{''.join(children)}</way>\n"


def osm(more_ways="", limit="36"):
    nodes = "".join(f'<node id="{n}" lon="{x}" lat="{y}"/>\n' for n, (x, y) in DEGREES.items())
    ways = "".join(
        osm_way(refs, highway="residential", maxspeed=limit) for refs in ROWS_AND_COLUMNS
    )
    footway = osm_way([1, 7], highway="footway")
    return f'<osm version="0.6">{nodes}{ways}{footway}{more_ways}</osm>\n'


def geojson():
    features = [
        {
            "type": "Feature",
            "properties": {"oneway": "no", "speed_kph": 36},
            "geometry": {"type": "LineString", "coordinates": [DEGREES[n] for n in line]},
        }
        for line in ROWS_AND_COLUMNS
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def write_tntp(folder):
    """Node 0 is a zone's centroid, with a shortcut that no route may take."""
    nodes = "".join(f"{n}\t{x}\t{y}\t;\n" for n, (x, y) in ({0: DEGREES[13]} | DEGREES).items())
    (folder / "Grid_node.tntp").write_text(f"Node\tX\tY\t;\n{nodes}")
    links = "".join(
        f"\t{a}\t{b}\t600\t0.25\t0.6667\t0.15\t;\n" for a, b in [*EDGES, (0, 1), (25, 0)]
    )
    facts = "<NUMBER OF LINKS> 82\n<FIRST THRU NODE> 1\n<END OF METADATA>\n~ init_node term_node\n"
    (folder / "Grid_net.tntp").write_text(facts + links)
    return folder / "Grid_net.tntp"
