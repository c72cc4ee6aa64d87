"""Episodes run on users' files, and the form of a file leaves no trace in them."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import gymnasium as gym
import numpy as np

from tests.readers import town

START = datetime(2024, 3, 21, 17)
SMALL = {"n_vehicles": 6, "n_periods": 20, "min_trip_time": 0, "min_nearby_share": 0}


def play(seed=0, **settings):
    """The trip log of one episode."""
    env = gym.make("fairride_gym:FairRide-v0", **settings)
    env.reset(seed=seed)
    while not env.step([0.9])[2]:
        pass
    return env.unwrapped.trip_log()


def test_a_spreadsheet_in_utc_gives_the_clean_files_episode(tmp_path):
    rng = np.random.default_rng(0)
    points = list(town.NODES.values())
    body = [
        [START + timedelta(minutes=n // 4), 1, *points[a], *points[b]]
        for n, (a, b) in enumerate(rng.integers(len(points), size=(40, 2)))
    ]
    clean = town.write_table(tmp_path / "clean.csv", body=body)
    zone = ZoneInfo("America/New_York")
    untidy = [
        [f"{time.replace(tzinfo=zone).astimezone(UTC):%d/%m/%Y %H:%M} UTC", *rest]
        for time, *rest in body[::-1]
    ]
    text = town.table_text(town.HEADER, untidy, ";").replace(".", ",").upper()
    (tmp_path / "untidy.csv").write_text(f"Fahrten im März\n\n{text};;;;;\n", encoding="utf-16")

    settings = SMALL | {"network": town.write_network(tmp_path / "town")}
    expected = play(trips=clean, **settings)
    assert len(expected["vehicle"]) > 10
    found = play(trips=tmp_path / "untidy.csv", timezone=zone.key, **settings)
    np.testing.assert_equal(found, expected)


def test_zone_ends_are_drawn_from_the_seed(tmp_path, roads):
    body = [[START + timedelta(seconds=17 * n), 1, 2] for n in range(30)]
    trips = town.write_table(tmp_path / "t.csv", ["time", "PULocationID", "DOLocationID"], body)
    zones = town.write_zipped_shapefile(tmp_path / "zones.zip")
    first, again, other = (
        play(seed, network=roads, trips=trips, zones=zones, **SMALL) for seed in (0, 0, 1)
    )
    np.testing.assert_equal(first, again)
    assert first["origin"].tolist() != other["origin"].tolist()
    assert set(first["origin"] % 10) == {0, 1, 2}
    assert set(first["destination"] % 10) == {3, 4, 5}
