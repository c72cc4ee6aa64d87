"""OpenStreetMap's tags mean the same in every form that they come in."""

import json
import sys
import threading
import zipfile

import numpy as np
import osmium
import pytest
import shapefile

from fairride_gym import FairRideWarning, InputError, MissingExtraError
from fairride_gym.io import files, inspect_network, read_network
from fairride_gym.io.fetch import fetch_place
from fairride_gym.io.fetch.downloads import Hosts
from tests.readers import grid, mirror

pytestmark = pytest.mark.filterwarnings("error::fairride_gym.FairRideWarning")
STREET = {"highway": "residential", "maxspeed": "36"}
GRID = [(list(refs), STREET | {"oneway": "no"}) for refs in grid.ROWS_AND_COLUMNS]
NODES = grid.DEGREES | {90: tuple(np.mean([grid.DEGREES[1], grid.DEGREES[7]], axis=0).round(7))}
TOWN = [
    *GRID,
    ([1, 90, 7], {"highway": "motorway"}),
    ([2, 8], STREET | {"junction": "roundabout"}),
    ([3, 9], STREET | {"oneway": "-1", "maxspeed": "20 mph"}),
    ([4, 10], STREET | {"access": "no"}),
    ([6, 12], STREET | {"motor_vehicle": "no", "psv": "yes"}),
    ([7, 13], STREET | {"motor_vehicle": "permit"}),
    ([8, 14], {"highway": "steps"}),
    ([9, 15], {"highway": "service"}),
    ([11, 17], {"railway": "tram"}),
    ([12, 18], {"waterway": "canal"}),
]
DIAGONALS = {(1, 7): 20.4, (2, 8): 56.6, (9, 3): 63.3, (6, 12): 56.6, (12, 6): 56.6}


def as_osm(folder, ways, node_tags=None):
    tags = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in (node_tags or {}).items())
    nodes = (
        f'<node id="{n}" lon="{x}" lat="{y}">{tags * (n == 90)}</node>'
        for n, (x, y) in NODES.items()
    )
    lines = (
        grid.osm_way(r, **t).replace("<way>", f'<way id="{n + 1}">')
        for n, (r, t) in enumerate(ways)
    )
    (folder / "town.osm").write_text(f'<osm version="0.6">{"".join([*nodes, *lines])}</osm>')
    return folder / "town.osm"


def as_pbf(folder, ways, node_tags=None):
    with osmium.SimpleWriter(folder / "town.osm.pbf") as writer:
        for item in osmium.FileProcessor(as_osm(folder, ways, node_tags)):
            writer.add(item)
    return folder / "town.osm.pbf"


def as_geojson(folder, ways, node_tags=None):
    shapes = [("LineString", [NODES[n] for n in refs], tags) for refs, tags in ways]
    features = [
        {"type": "Feature", "properties": tags, "geometry": {"type": kind, "coordinates": points}}
        for kind, points, tags in [*shapes, *[("Point", NODES[90], node_tags)] * bool(node_tags)]
    ]
    (folder / "town.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    return folder / "town.geojson"


def as_shapefile(folder, ways):
    keys = sorted({key for _, tags in ways for key in tags})
    with shapefile.Writer(folder / "roads.shp") as writer:
        for key in keys:
            writer.field(key[:10], "C")
        for refs, tags in ways:
            writer.line([[NODES[n] for n in refs]])
            writer.record(*(tags.get(key, "") for key in keys))
    return folder / "roads.shp"


def as_zip_of_shapefiles(folder, ways):
    shapes = as_shapefile(folder, ways)
    with zipfile.ZipFile(folder / "town.zip", "w") as archive:
        for suffix in (".shp", ".dbf"):
            archive.write(shapes.with_suffix(suffix), f"gis_osm_roads_free_1{suffix}")
            archive.writestr(f"gis_osm_water_free_1{suffix}", "")
    return folder / "town.zip"


def as_geopackage(folder, ways, node_tags=None):
    """As QGIS and ogr2ogr convert a .osm file: in layers, and with most tags in one column."""
    pyogrio, source = pytest.importorskip("pyogrio"), as_osm(folder, ways, node_tags)
    for layer in ("points", "lines", "multipolygons"):
        frame = pyogrio.read_dataframe(source, layer=layer)
        pyogrio.write_dataframe(frame, folder / "town.gpkg", layer=layer, append=layer != "points")
    return folder / "town.gpkg"


def as_fetched(folder, ways, node_tags=None):
    with mirror.Mirror(mirror.openstreetmap_answers(NODES, ways, {90: node_tags or {}})) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        city = fetch_place(folder / "town", "Town", Hosts(*[server.url] * 2, f"{server.url}/api"))
        server.shutdown()
    return city.network


@pytest.fixture(autouse=True)
def _offline(own_cache, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


def seconds_by_edge(source):
    """By the town's own numbers, since a GIS file has no ids."""
    network, numbers = read_network(source), {point: n for n, point in NODES.items()}
    ids = np.array([numbers[tuple(point)] for point in network.coordinates.round(7).tolist()])
    ends = zip(ids[network.sources].tolist(), ids[network.targets].tolist(), strict=True)
    return dict(zip(ends, network.edge_seconds.tolist(), strict=True))


def the_grid_and(diagonals):
    return pytest.approx(dict.fromkeys(grid.EDGES, 40) | diagonals, abs=0.1)


@pytest.mark.parametrize(
    "write",
    [as_osm, as_pbf, as_geojson, as_shapefile, as_zip_of_shapefiles, as_geopackage, as_fetched],
)
def test_one_town_is_the_same_network_in_every_form(write, tmp_path):
    found = seconds_by_edge(write(tmp_path, TOWN))
    assert found == the_grid_and(DIAGONALS)
    assert found == pytest.approx(seconds_by_edge(as_osm(tmp_path, TOWN)), abs=0.005)


@pytest.mark.parametrize("write", [as_osm, as_pbf, as_geojson, as_geopackage, as_fetched])
def test_a_bollard_closes_its_street(write, tmp_path):
    source = write(tmp_path, [*GRID, ([1, 90, 7], STREET)], {"barrier": "bollard"})
    assert seconds_by_edge(source) == the_grid_and({})


BOTH, FORWARD = {(1, 7): 56.6, (7, 1): 56.6}, {(1, 7): 56.6}


@pytest.mark.parametrize("write", [as_osm, as_geojson])
@pytest.mark.parametrize(
    ("tags", "node_tags", "diagonals"),
    [
        ({}, {"barrier": "gate"}, BOTH),
        ({}, {"barrier": "gate", "access": "private"}, {}),
        ({}, {"barrier": "bollard", "taxi": "yes"}, BOTH),
        ({"oneway:motor_vehicle": "yes"}, None, FORWARD),
        ({"oneway": "yes", "oneway:psv": "no"}, None, BOTH),
        ({"motor_vehicle:backward": "no"}, None, FORWARD),
        ({"motor_vehicle": "no", "psv": "yes", "taxi": "no"}, None, {}),
        ({"highway": "motorway", "maxspeed": "none"}, None, {(1, 7): 15.7}),
        ({"highway": "motorway", "oneway": "no"}, None, BOTH),
    ],
    ids=str,
)
def test_tags(write, tags, node_tags, diagonals, tmp_path):
    source = write(tmp_path, [*GRID, ([1, 90, 7], STREET | tags)], node_tags)
    assert seconds_by_edge(source) == the_grid_and(diagonals)


def test_geofabriks_classes_and_directions(tmp_path):
    street = {"fclass": "residential", "oneway": "B", "maxspeed": 36}
    ways = [(refs, street) for refs, _ in GRID]
    ways += [([1, 7], street | {"oneway": "F"}), ([2, 8], street | {"oneway": "T"})]
    ways += [([3, 9], street | {"fclass": "footway", "maxspeed": 0})]
    assert seconds_by_edge(as_geojson(tmp_path, ways)) == the_grid_and(FORWARD | {(8, 2): 56.6})


@pytest.mark.parametrize(("both", "forward"), [("N", "Y"), ("F", "T"), ("B", "FT")])
def test_a_citys_own_letters_for_one_way_streets(both, forward, tmp_path):
    ways = [(refs, STREET | {"oneway": both}) for refs, _ in GRID]
    ways.append(([1, 7], STREET | {"oneway": forward}))
    assert seconds_by_edge(as_geojson(tmp_path, ways)) == the_grid_and(FORWARD)


def test_lines_that_are_drawn_in_both_directions_keep_their_own_times(tmp_path):
    ways = [([a, b], GRID[0][1] | {"travel_time": 40 if a < b else 80}) for a, b in grid.EDGES]
    assert seconds_by_edge(as_geojson(tmp_path, ways)) == {
        e: 40 if e[0] < e[1] else 80 for e in grid.EDGES
    }


def test_a_graph_of_osmnx_loses_its_closed_roads_and_the_wrong_way_of_motorways(tmp_path):
    ways = [*GRID, ([1, 7], STREET | {"highway": "motorway"}), ([2, 8], STREET | {"access": "no"})]
    graph = pytest.importorskip("osmnx").graph_from_xml(as_osm(tmp_path, ways), simplify=False)
    with pytest.warns(FairRideWarning, match="motorways are read as one-way"):
        assert seconds_by_edge(graph) == the_grid_and(FORWARD)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # GDAL's own
@pytest.mark.parametrize("write", [as_pbf, as_shapefile, as_geopackage])
def test_a_file_that_is_cut_off_is_refused(write, tmp_path):
    path = write(tmp_path, TOWN)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with pytest.raises(InputError, match="cut off or damaged"):
        inspect_network(path)


def test_an_oversized_extract_is_refused_unread(tmp_path):
    with as_pbf(tmp_path, TOWN).open("ab") as file:
        file.truncate(files.LARGEST + 10**6)
    with pytest.raises(InputError, match=r"501 MB in .* over the limit.*osmium extract"):
        read_network(file.name)


def test_only_a_geopackage_needs_the_extra(tmp_path, monkeypatch):
    package = as_geopackage(tmp_path, TOWN)
    for module in ("pyogrio", "geopandas", "osmnx"):
        monkeypatch.setitem(sys.modules, module, None)
    for write in (as_pbf, as_geojson, as_shapefile, as_fetched):
        assert read_network(write(tmp_path, TOWN)).n_nodes == 25
    with pytest.raises(MissingExtraError, match="GeoPackage needs the 'geo' extra"):
        read_network(package)
