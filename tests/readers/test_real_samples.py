"""Files as their publishers wrote them. These tests need FAIRRIDE_TEST_DATA."""

import numpy as np
import pytest

from fairride_gym.data.network import RoadNetwork
from fairride_gym.errors import InputError
from fairride_gym.io import inspect_trips, read_network
from fairride_gym.io.calibration import calibrate
from fairride_gym.io.calibration.timed_trips import read_timed_trips
from tests.readers.test_episodes import play

# Rows and usable rows, counted apart from the readers with csv, GeoPandas and haversine distances.
COUNTS = {
    "fhv_2021.csv": (100, 20),
    "fhvhv_2024.csv": (3, 3),
    "foil_2013.csv": (3000, 2304),
    "tlc-heads/fhvhv_tripdata_2019-06.csv": (15, 5),
    "tlc-heads/yellow_tripdata_2009-03.csv": (5, 4),
    "tlc-heads/yellow_tripdata_2013-05.csv": (5, 2),
    "tlc-heads/yellow_tripdata_2014-06.csv": (5, 3),
    "tlc-heads/yellow_tripdata_2015-02.csv": (5, 3),
    "tlc-heads/yellow_tripdata_2016-08.csv": (9, 6),
    "tlc-heads/yellow_tripdata_2018-04.csv": (9, 4),
    "tlc-heads/yellow_tripdata_2020-01.csv": (9, 4),
    "yellow_2014.csv": (7829, 6412),
    "yellow_2019_renamed.csv": (10000, 8563),
    "yellow_2025.parquet": (5000, 4159),
}
REFUSALS = {
    "broken_parquet_named.csv": "Parquet file that is cut off",
    "broken_truncated.csv.gz": "cut off",
    "chicago_2022.parquet": "Check that the network covers the trips' area",
    "Delft.graphml": "not a table",
    "tlc-heads/fhv_tripdata_2015-03.csv": "drop-off column",
    "tlc-heads/green_tripdata_2014-03.csv": "7 missing location",
    "tlc-heads/green_tripdata_2016-09.csv": "Check that the network covers the trips' area",
}


@pytest.fixture(scope="module")
def formats(real_data):
    return real_data / "formats"


@pytest.fixture(scope="module")
def manhattan(real_data):
    return read_network(real_data / "manhattan")


@pytest.mark.parametrize("name", COUNTS)
def test_counts(name, formats, manhattan):
    _, report = inspect_trips(formats / name, manhattan, zones=formats / "taxi_zones.zip")
    assert (report.rows, report.usable) == COUNTS[name]


@pytest.mark.parametrize("name", REFUSALS)
def test_refusals(name, formats, manhattan):
    with pytest.raises(InputError, match=REFUSALS[name]):
        inspect_trips(formats / name, manhattan, zones=formats / "taxi_zones.zip")


def test_chicago_on_a_grid_that_covers_it(formats):
    points = np.mgrid[-87.95:-87.5:0.005, 41.6:42.05:0.005].reshape(2, -1).T
    ids = np.arange(len(points))
    grid = RoadNetwork(ids, points, ids, np.roll(ids, 1), np.ones(len(ids)))
    trips, report = inspect_trips(formats / "chicago_2022.parquet", grid)
    assert (report.usable, report.dropped) == (3362, {"missing location": 638})
    assert trips.resolution == 900


def test_episodes(formats, manhattan):
    fleetpy = formats / "fleetpy"
    zoned = {"trips": formats / "yellow_2025.parquet", "zones": formats / "taxi_zones.zip"}
    for settings, fewest_served in [
        ({"network": formats / "Delft.graphml", "n_vehicles": 200}, 1000),
        ({"network": fleetpy, "trips": fleetpy, "start": "00:00", "n_vehicles": 14}, 100),
        ({"network": manhattan, **zoned, "dates": ["2025-02-14"], "n_vehicles": 50}, 5),
    ]:
        assert len(play(**settings)["vehicle"]) >= fewest_served


def test_calibration_from_one_speed_predicts_later_months(real_data, manhattan):
    ids = manhattan.node_ids
    ends = ids[manhattan.sources], ids[manhattan.targets]
    flat = RoadNetwork(ids, manhattan.coordinates, *ends, manhattan.edge_metres / (20 / 3.6))
    trips = read_timed_trips(real_data / "days" / "manhattan-2013-durations.parquet", flat)
    from_july = trips.time >= np.datetime64("2013-07-01", "s").astype(float)
    scores = calibrate(flat, trips, held_out=from_july).scores
    assert scores["all days"].after < 0.21
    assert scores["weekdays"].after < 0.20 < 0.25 < scores["weekdays"].hours_only
