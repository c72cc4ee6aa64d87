"""GMNS, MATSim, SUMO, OpenStreetMap, GeoJSON and TNTP give the same grid, or a clear refusal."""

import contextlib
import gzip
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairride_gym import FairRideWarning, InputError
from fairride_gym.data import read_network
from fairride_gym.io import inspect_network
from tests.readers import grid, town
from tests.readers.advice import advised

pytestmark = pytest.mark.filterwarnings("error::fairride_gym.FairRideWarning")
XML = {"matsim": grid.matsim, "sumo": grid.sumo, "osm": grid.osm}
UTM = np.array(town.project(list(grid.DEGREES.values()), 32618))


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "roads"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_network(path, **options)

    return read


def assert_lies_in_new_york(network):
    found = network.coordinates[network.index_of(list(grid.DEGREES))]
    np.testing.assert_allclose(found, list(grid.DEGREES.values()), rtol=0, atol=1e-7)


@pytest.mark.parametrize("form", XML)
@pytest.mark.parametrize(
    "save",
    [str.encode, lambda text: text.encode("utf-16"), lambda text: gzip.compress(text.encode())],
    ids=["plain", "utf-16", "gzip"],
)
def test_xml(form, save, read):
    grid.assert_is_the_grid(read(save(XML[form]())))


def test_projections(read):
    assert not read(grid.matsim()).geographic
    assert_lies_in_new_york(read(grid.matsim(dict(enumerate(UTM, 1)), "EPSG:32618")))
    unlabelled = grid.matsim(dict(enumerate(UTM, 1)))
    assert_lies_in_new_york(read(unlabelled, units={"coordinates": "EPSG:32618"}))
    shifted = dict(enumerate(UTM - (585_000, 4_510_000), 1))
    utm = "+proj=utm +zone=18 +ellps=WGS84 +datum=WGS84 +units=m +no_defs"
    assert_lies_in_new_york(read(grid.sumo(shifted, "-585000,-4510000", utm)))


def test_sumos_lanes_are_lengthened_to_reach_the_junctions(read):
    grid.assert_is_the_grid(read(grid.sumo().replace('length="400"', 'length="380"')))
    grid.assert_is_the_grid(read(grid.sumo().replace('length="400"', 'length="450"')), 45)


def test_gmns(tmp_path):
    network = read_network(grid.write_gmns(tmp_path))
    grid.assert_is_the_grid(network)
    assert_lies_in_new_york(network)
    assert read_network(tmp_path / "link.csv").key == network.key


@pytest.mark.parametrize(
    ("gmns", "doubt"),
    [
        ({"config": "mile,mph,", "length": 1312}, "so it is read in ft"),
        ({"config": None, "length": 400, "speed": 36}, "no config.csv states the unit"),
    ],
)
def test_gmns_that_misstates_or_omits_its_units(gmns, doubt, tmp_path):
    with pytest.warns(FairRideWarning, match=doubt):
        grid.assert_is_the_grid(read_network(grid.write_gmns(tmp_path, **gmns)))


@pytest.mark.parametrize(
    ("tags", "added"),
    [
        ({}, {(1, 7): 56.6, (7, 1): 56.6}),
        ({"oneway": "yes"}, {(1, 7): 56.6}),
        ({"oneway": "-1"}, {(7, 1): 56.6}),
        ({"junction": "roundabout"}, {(1, 7): 56.6}),
        ({"maxspeed:backward": "20 mph"}, {(1, 7): 56.6, (7, 1): 63.3}),
        ({"highway": "motorway"}, {(1, 7): 20.4}),
        ({"access": "no", "taxi": "yes", "oneway": "1"}, {(1, 7): 56.6}),
        ({"access": "private"}, {}),
        ({"motor_vehicle": "no"}, {}),
        ({"highway": "construction"}, {}),
    ],
    ids=str,
)
def test_openstreetmaps_tags_on_a_diagonal_of_566_metres(tags, added, read):
    network = read(grid.osm(grid.osm_way([1, 7], **{"highway": "residential"} | tags)))
    expected = dict.fromkeys(grid.EDGES, 40) | added
    assert grid.seconds_by_edge(network) == pytest.approx(expected, abs=0.1)


def test_openstreetmaps_bends_count_and_gaps_are_not_bridged(read):
    bend = '<node id="90" lon="-73.99" lat="40.735503"/>'  # 500 m south of node 1
    ways = grid.osm_way([1, 90, 2], highway="primary", maxspeed="360", oneway="yes")
    ways += grid.osm_way([1, 99, 25], highway="residential")
    expected = dict.fromkeys(grid.EDGES, 40) | {(1, 2): (500 + np.hypot(400, 500)) / 100}
    assert grid.seconds_by_edge(read(grid.osm(bend + ways))) == pytest.approx(expected, abs=0.1)


def test_the_bends_of_a_street_that_is_drawn_twice_are_no_junctions(read):
    bend = '<node id="90" lon="-73.99" lat="40.735503"/>'
    ways = (grid.osm_way(r, highway="primary", oneway="yes") for r in ([1, 90, 2], [2, 90, 1]))
    grid.assert_is_the_grid(read(grid.osm(bend + "".join(ways))))


def test_one_highways_limit_does_not_become_that_of_all_streets(read):
    network = read(grid.osm(grid.osm_way([1, 7], highway="trunk", maxspeed="100"), limit=""))
    assert np.median(network.edge_seconds) == pytest.approx(48, abs=0.1)


def test_geojson_is_cut_where_lines_meet(read):
    network = read(grid.geojson())
    assert network.n_nodes == 25
    assert network.edge_seconds == pytest.approx([40] * 80, rel=0.002)


def test_tntp(tmp_path):
    path = grid.write_tntp(tmp_path)
    grid.assert_is_the_grid(read_network(path, units={"travel_time": "min"}))
    with pytest.warns(FairRideWarning, match="TNTP states no units"):
        read_network(path)


def test_no_entity_is_expanded_and_no_dtd_is_read(read, tmp_path):
    uses_entity = grid.matsim().replace('freespeed="10"', 'freespeed="1&zero;"')
    declares = uses_entity.replace('SYSTEM "network_v2.dtd"', '[<!ENTITY zero "0">]')
    with pytest.raises(InputError, match="declares XML entities"):
        read(declares)
    (tmp_path / "network_v2.dtd").write_text('<!ENTITY zero "0"><!ATTLIST link modes CDATA "pt">')
    with pytest.raises(InputError, match="undefined entity"):
        read(uses_entity)
    grid.assert_is_the_grid(read(grid.matsim()))


@pytest.mark.parametrize("write", [*XML.values(), grid.geojson])
@pytest.mark.parametrize("share", [0.3, 0.99])
def test_a_file_that_is_cut_off_is_refused(write, share, read):
    with pytest.raises(InputError, match="cut off"):
        read(write()[: int(share * len(write()))])


_ODD_TOKENS = [
    "",
    " ",
    "0",
    "-1",
    "7",
    "1e999",
    "1e308",
    "nan",
    "9" * 30,
    "é",
    "null",
    "[]",
    "{}",
    "<",
    "&",
    '"',
    ",",
    "\n",
    "node",
    "all",
]
_MUTATIONS = st.lists(
    st.tuples(st.randoms(use_true_random=True), st.sampled_from(_ODD_TOKENS), st.booleans()),
    min_size=1,
    max_size=2,
)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "name",
    [*XML, "geojson", "Grid_net.tntp", "Grid_node.tntp", "link.csv", "node.csv", "config.csv"],
)
@settings(max_examples=40)
@given(mutations=_MUTATIONS)
def test_a_damaged_file_gives_a_sound_network_or_an_input_error(name, mutations, tmp_path_factory):
    folder = tmp_path_factory.getbasetemp() / f"damaged-{name}"
    folder.mkdir(exist_ok=True)
    source = file = folder / name
    if name.endswith((".csv", ".tntp")):
        source = (grid.write_gmns if name.endswith(".csv") else grid.write_tntp)(folder)
    else:
        file.write_text((XML | {"geojson": grid.geojson})[name]())
    tokens = re.split(r"([\w.+-]+)", file.read_text())
    for rng, odd, everywhere in mutations:
        at = rng.randrange(len(tokens) // 2) * 2 + 1
        tokens = [
            odd if n == at or (everywhere and t == tokens[at]) else t for n, t in enumerate(tokens)
        ]
    file.write_text("".join(tokens), "utf-8")
    with contextlib.suppress(InputError):
        network, _ = inspect_network(source)
        assert np.isfinite(network.positions).all()
        assert np.isfinite(network.edge_seconds).all()
        assert (network.edge_seconds >= 0).all()


def test_lines_without_a_type_or_a_direction_say_what_is_assumed(tmp_path):
    (path := tmp_path / "roads.geojson").write_text(grid.geojson().replace("oneway", "richting"))
    network, findings = inspect_network(path)
    assert (len(network.sources), len(findings.warnings)) == (80, 1)
    assert [note.partition(": ")[2] for note in findings.notes] == [
        "no property is known to mark paths, so every line counts as a road",
        "40 edges also run the other way",
    ]
    network, findings = inspect_network(path, **advised(findings.warnings[0], "richting"))
    assert (len(network.sources), findings.warnings) == (80, [])
