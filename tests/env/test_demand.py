import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

from fairride_gym import Config, InputError
from fairride_gym.data import Requests, RoadNetwork
from fairride_gym.data.recorded import RecordedDemand, Trips
from fairride_gym.data.requests import apply_filters
from fairride_gym.simulation import Scenario
from tests.helpers import make, summary


def street(n_nodes, seconds):
    """A two-way street of nodes 0 to n - 1."""
    ids = np.arange(n_nodes)
    ends = np.r_[ids[:-1], ids[1:]], np.r_[ids[1:], ids[:-1]]
    places = np.column_stack([100 * ids, 0 * ids])
    return RoadNetwork(ids, places, *ends, np.full(len(ends[0]), seconds), geographic=False)


def test_the_filters_drop_short_and_stranding_trips():
    network = street(10, 60)
    # All start at node 0 but one, at 9. Node 2 is too near, 3 to 6 are over 120 s from any start.
    requests = Requests.on(network, range(5), [0, 0, 0, 0, 9], [2, 3, 6, 7, 2])
    assert apply_filters(requests, network, 150, 0).time.tolist() == [1, 2, 3, 4]
    assert apply_filters(requests, network, 150, 0.25).time.tolist() == [3, 4]
    assert apply_filters(requests, network, 150, 0.26).time.tolist() == [4]


def test_the_stranding_filter_equals_a_dense_count():
    scenario = Scenario()
    network, requests = scenario.network, scenario.requests(seed=0)
    graph = csr_array((network.edge_seconds, (network.sources, network.targets)))
    long = requests.duration >= 150
    pickups = np.bincount(requests.origin[long], minlength=network.n_nodes)
    nearby = (csgraph.dijkstra(graph, limit=120) <= 120) @ pickups
    kept = long & (nearby[requests.destination] >= 0.002 * long.sum())
    assert np.array_equal(apply_filters(requests, network, 150, 0.002).time, requests.time[kept])
    assert 0.9 < kept.sum() / long.sum() < 1


def recorded(times, resolution):
    ends = np.zeros(len(times), np.int32)
    trips = Trips(np.array(times, float), ends, ends + 3, np.ones(len(times), np.uint8), resolution)
    return RecordedDemand(street(4, 60), trips)


@pytest.mark.parametrize("scale", [0.5, 1, 2.5])
def test_rounded_times_are_spread_over_their_interval(scale):
    demand = recorded(np.repeat([0, 900, 1800], 3000), resolution=900)
    requests = demand.draw(np.random.default_rng(0), "1970-01-01", 450, 900, scale)
    assert (np.diff(requests.time) >= 0).all()
    counts = np.bincount((requests.time // 300).astype(int))
    assert counts == pytest.approx([1000 * scale] * 3, rel=0.12)
    assert set(requests.duration) == {180}


def test_exact_times_stay_and_a_window_runs_past_midnight():
    demand = recorded([86_299, 86_300, 86_450, 86_500], resolution=1)
    requests = demand.draw(np.random.default_rng(0), "1970-01-01", 86_300, 200, 1)
    assert requests.time.tolist() == [0, 150]


def test_synthetic_days_follow_the_clock_and_the_scale():
    night, evening, tripled = (
        Scenario(Config(**settings)).requests(seed=0)
        for settings in ({"start": "3:00"}, {}, {"demand_scale": 3})
    )
    assert len(night.time) < len(evening.time) / 8
    assert len(tripled.time) == pytest.approx(3 * len(evening.time), rel=0.02)
    assert set(evening.passengers) == {1, 2, 3, 4}


def test_a_network_without_trips_gets_synthetic_demand():
    env = make(network=street(40, 30), n_vehicles=30, demand_scale=0.01, n_periods=30)
    assert summary(env, 1.0, seed=0)["service_rate"] > 0.3
    assert env.unwrapped.scenario.description == "road network, synthetic demand"


@pytest.fixture
def three_dates(tmp_path):
    rows = ["2020-01-01 17:00:05,0,3"] * 30 + ["2020-01-02 17:00:07,3,0"] * 40
    lines = ["pickup_datetime,pickup_node,dropoff_node", *rows, "2008-12-31 17:00:09,0,3"]
    (tmp_path / "trips.csv").write_text("\n".join(lines) + "\n")
    return {"network": street(4, 60), "trips": tmp_path / "trips.csv", "min_nearby_share": 0}


def test_each_date_is_a_day_and_stray_dates_are_not_drawn(three_dates):
    env = make(n_vehicles=2, n_periods=2, **three_dates)
    assert {summary(env, 1.0, seed)["requests"] for seed in range(20)} == {30, 40}
    assert summary(env, 1.0, 0, date="2008-12-31")["requests"] == 1
    env = make(n_vehicles=2, n_periods=2, dates=["2020-01-02"], **three_dates)
    assert {summary(env, 1.0, seed)["requests"] for seed in range(20)} == {40}


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"dates": "2020-01-03"}, "Choose from: .*2020-01-02"), ({"start": "09:00"}, "start='17:00'")],
)
def test_a_time_without_trips_is_explained(three_dates, settings, message):
    with pytest.raises(InputError, match=message):
        make(**three_dates, **settings)
