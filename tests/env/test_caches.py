import errno
import os
import tempfile

import numpy as np
import pytest
from scipy.sparse import csgraph

from fairride_gym import InputError
from fairride_gym._util import storage
from fairride_gym.data import RoadNetwork, synthetic_city, travel_times
from tests.helpers import make, summary


def ring(seconds):
    ids = np.arange(len(seconds))
    places = np.column_stack([np.cos(ids), np.sin(ids)]) * 1000
    return RoadNetwork(ids, places, ids, np.roll(ids, -1), seconds, geographic=False)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("FAIRRIDE_CACHE", str(tmp_path))
    monkeypatch.setattr(travel_times, "_open_tables", {})
    return tmp_path


def rounding_errors(seed, longest):
    """The table minus SciPy's shortest paths on a random network, in ticks."""
    rng = np.random.default_rng(seed)
    tails = np.r_[0:300, rng.integers(300, size=600)]
    heads = np.r_[1:300, 0, rng.integers(300, size=600)]
    seconds, exact = rng.uniform(0.1, longest, 900), np.full((300, 300), np.inf)
    np.minimum.at(exact, (tails, heads), seconds)
    network = RoadNetwork(range(300), rng.random((300, 2)), tails, heads, seconds)
    node, tick = network.index_of(range(300)), network.travel_times.tick
    return (network.seconds_between(node[:, None], node) - csgraph.shortest_path(exact)) / tick


@pytest.mark.parametrize("longest", [30, 3000])
def test_the_table_equals_scipy_up_to_unbiased_rounding(longest):
    # Paths share edges, so one network's errors lean one way: the bias shows only over many.
    errors = np.array([rounding_errors(seed, longest) for seed in range(20)])
    assert np.abs(errors).max() < 6
    assert abs(errors.mean()) < 0.1


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-9], lambda data: data[:6] + b"?" + data[7:]]
)
def test_a_damaged_table_is_rebuilt(cache, capsys, damage):
    expected = ring([10, 20, 30]).travel_times.to_from.copy()
    travel_times._open_tables.clear()
    (path,) = cache.rglob("*.bin")
    path.write_bytes(damage(path.read_bytes()))
    assert np.array_equal(ring([10, 20, 30]).travel_times.to_from, expected)
    assert "damaged" in capsys.readouterr().err


def test_the_table_is_keyed_by_content(cache):
    for seconds in ([10, 20, 30], [10, 20, 30], [10, 20, 31]):
        travel_times._open_tables.clear()
        assert ring(seconds).travel_times.to_from.max() == 16 * (seconds[1] + seconds[2])
    assert len(list(cache.rglob("*.bin"))) == 2


def refuse(code):
    def refusing(*_, **__):
        raise OSError(code, os.strerror(code))

    return refusing


def test_a_full_disk_only_costs_time(cache, monkeypatch, capsys):
    monkeypatch.setattr(os, "fsync", refuse(errno.ENOSPC))
    table = ring([10, 20, 30]).travel_times.to_from
    assert (table.max(), table.flags.writeable) == (16 * 50, False)
    assert "free some space" in capsys.readouterr().err
    assert not list(cache.rglob("*.bin"))


def test_a_read_only_cache_is_used(cache, monkeypatch, capsys, two_way_street):
    expected = summary(make(**two_way_street), 1, seed=0)
    travel_times._open_tables.clear()
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse(errno.EROFS))  # root may write anywhere
    monkeypatch.setattr(travel_times, "rows_between", None)
    assert summary(make(**two_way_street), 1, seed=0) == expected
    assert "cannot write" not in capsys.readouterr().err


def test_an_unwritable_cache_only_costs_time(cache, monkeypatch, capsys):
    (cache / "file").touch()
    monkeypatch.setenv("FAIRRIDE_CACHE", str(cache / "file" / "cache"))
    assert ring([10, 20, 30]).travel_times.to_from.max() == 16 * 50
    assert "set FAIRRIDE_CACHE" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("seconds", "message"),
    [
        (np.ones(50_001), "limit of 50,000. Set max_nodes"),
        ([1e6, 1], "in seconds"),
        ([1, -1], "travel time -1"),
    ],
)
def test_impossible_networks_are_refused(seconds, message):
    with pytest.raises(InputError, match=message):
        ring(seconds).travel_times  # noqa: B018


def test_a_folder_within_a_folder_is_made_in_the_stand_in_too(cache, monkeypatch):
    (cache / "file").touch()
    monkeypatch.setenv("FAIRRIDE_CACHE", str(cache / "file" / "cache"))
    assert storage.cache_folder("downloads/roads").is_dir()


def test_the_built_in_citys_journeys_are_cached_and_survive_damage(cache, monkeypatch):
    sampled, sample = [], synthetic_city.gravity_journeys
    monkeypatch.setattr(
        synthetic_city, "gravity_journeys", lambda *city: sampled.append(1) or sample(*city)
    )

    def day():
        _, demand = synthetic_city.synthetic_city.__wrapped__()
        return demand.draw(np.random.default_rng(0), 17 * 3600, 7200, 1)

    fresh = day()
    np.testing.assert_equal(day(), fresh)
    assert len(sampled) == 1
    (path,) = (cache / "journeys").iterdir()
    whole = path.read_bytes()
    for damaged in (whole[:1000], whole[:9000] + bytes(100) + whole[9100:]):
        path.write_bytes(damaged)
        np.testing.assert_equal(day(), fresh)
    assert len(sampled) == 3


def test_journeys_that_1_2_cached_under_another_numpy_are_not_used(cache):
    def day():
        _, demand = synthetic_city.synthetic_city.__wrapped__()
        return demand.draw(np.random.default_rng(0), 17 * 3600, 7200, 1)

    released = day()
    (path,) = (cache / "journeys").iterdir()
    with np.load(path) as archive:
        others = archive["journeys"][::-1]
    path.unlink()
    np.savez(path.with_name("v1-" + path.name.partition("-")[2]), journeys=others)
    np.testing.assert_equal(day(), released)
