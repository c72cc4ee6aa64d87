"""A network cut down to stops keeps the full one's times, and the rules still hold on it."""

import pickle

import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

from benchmarks.scale import square_grid
from fairride_gym import Config
from fairride_gym.data import RoadNetwork, shortest_paths
from fairride_gym.data.coarse import CoarseNetwork
from fairride_gym.simulation import Scenario
from tests.helpers import make, summary
from tests.simulation.audit import Roads, audit
from tests.simulation.days import recorded


@pytest.mark.parametrize("seed", range(5))
def test_the_table_and_its_reach_equal_scipys(seed, monkeypatch):
    monkeypatch.setattr(shortest_paths, "_VISITS_PER_JOB", 100)  # many jobs, on every core
    rng = np.random.default_rng(seed)
    tails, heads = np.r_[0:90, rng.integers(90, size=90)], np.r_[1:90, 0, rng.integers(90, size=90)]
    network = RoadNetwork(
        range(90), rng.random((90, 2)), tails, heads, 40 * rng.integers(4, size=180)
    )
    graph = csr_array((network.edge_seconds, (network.sources, network.targets)))
    times = network.travel_times
    assert (times.to_from * times.tick == csgraph.dijkstra(graph).T).all()
    for row, spans in zip(times.to_from * times.tick, times.reach, strict=True):
        within = [np.flatnonzero(row <= 30 * (rung + 1)) for rung in range(31)]
        assert spans.tolist() == [*([near[0], near[-1] + 1] for near in within), [0, 90]]


@pytest.mark.parametrize("n_stops", [2, 37, 399])
def test_times_between_stops_are_those_of_the_full_network(n_stops):
    full = square_grid(20)
    coarse = pickle.loads(pickle.dumps(CoarseNetwork(full, n_stops)))
    stops, same = np.arange(n_stops), full.index_of(coarse.node_ids)
    assert len(set(same)) == n_stops
    expected = full.seconds_between(same[:, None], same)
    assert (coarse.seconds_between(stops[:, None], stops) == expected).all()

    distance = np.linalg.norm(full.positions[:, None] - coarse.positions, axis=2)
    to_own_stop = distance[np.arange(400), coarse.index_of(full.node_ids)]
    assert to_own_stop == pytest.approx(distance.min(axis=1))
    assert to_own_stop.max() <= 100 * np.sqrt(400 / n_stops) * 1.1
    assert coarse.index_of([400]) == -1


@pytest.mark.parametrize("pooling", [False, True])
def test_days_with_rebalancing_pass_the_audit_on_the_full_roads(pooling, monkeypatch):
    monkeypatch.setattr("fairride_gym.data.coarse._N_HOPS", 3)  # so that paths often miss them
    full = square_grid(30)
    ends = full.node_ids[full.sources], full.node_ids[full.targets]
    settings = {"n_vehicles": 150, "demand_scale": 0.05, "n_periods": 80, "max_wait": 120}
    config = Config(network=full, max_nodes=100, rebalancing=True, pooling=pooling, **settings)
    roads = Roads(*ends, full.edge_seconds, full.travel_times.tick)
    day = recorded(Scenario(config).start_day(0), roads)
    assert audit(day) == set()
    assert day.rebalancing_seconds > 0


def test_trips_move_to_the_stops_and_a_small_network_stays_whole(two_way_street):
    settings = two_way_street | {"min_trip_time": 0}
    env = make(max_nodes=2, **settings)
    assert summary(env, 1.0, 0, date="2020-01-06")["requests"] == 8
    assert set(env.unwrapped.trip_log()["origin"]) == set(env.unwrapped.scenario.network.node_ids)
    assert summary(make(max_nodes=4, **settings), 1.0, 0) == summary(make(**settings), 1.0, 0)


def test_zones_keep_their_trips(real_data):
    formats = real_data / "formats"
    trips = {"trips": formats / "yellow_2025.parquet", "zones": formats / "taxi_zones.zip"}
    config = {"network": real_data / "manhattan", "start": "00:00", **trips}
    full, half = (Scenario(Config(max_nodes=n, **config)) for n in (None, 2045))
    ends = [each.network.positions[each.requests(0).origin] for each in (full, half)]
    assert 0 < np.linalg.norm(ends[0] - ends[1], axis=1).max() < 400
