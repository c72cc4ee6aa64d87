"""Calibration recovers the known times of a made-up city, and says where it cannot."""

import json
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from PIL import Image

from fairride_agents.cli import main
from fairride_gym import Config, InputError
from fairride_gym.data import RoadNetwork, read_network
from fairride_gym.io.calibration import calibrate
from fairride_gym.io.calibration.timed_trips import read_timed_trips
from fairride_gym.io.folders import write_network
from tests.readers import grid, town
from tests.readers.advice import following

# Each edge takes 30 s times a factor of its own. One avenue is fast, and the east is slow.
_OWN = np.random.default_rng(0).lognormal(0, 0.15, len(town.EDGES))
TRUE_SECONDS = {
    (a, b): 30 * own * (0.5 if a % 10 == b % 10 == 1 else 1.8 if min(a % 10, b % 10) > 2 else 1)
    for (a, b, _), own in zip(town.EDGES, _OWN, strict=True)
}
TRUE_FACTORS = np.interp(np.arange(24), [0, 4, 8, 12, 17, 23], [0.7, 0.6, 1.1, 0.9, 1, 0.7])


def shortest_times(seconds_by_edge):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from((*ends, seconds) for ends, seconds in seconds_by_edge.items())
    return dict(nx.all_pairs_dijkstra_path_length(graph))


def recorded_trips(count, noise=0.15, days=21):
    """With 3% of meters left running, and weekends that are a fifth quicker."""
    rng, times = np.random.default_rng(1), shortest_times(TRUE_SECONDS)
    start, end = rng.choice(list(town.NODES), (2, count))
    time = pd.Timestamp("2024-04-01") + pd.to_timedelta(
        rng.integers(days * 86_400, size=count), "s"
    )
    seconds = np.array([times[a][b] for a, b in zip(start, end, strict=True)])
    seconds *= TRUE_FACTORS[time.hour] * np.where(time.day_of_week < 5, 1, 0.8)
    seconds *= rng.lognormal(0, noise, count) * np.where(rng.random(count) < 0.03, 6, 1)
    return pd.DataFrame({"pickup_time": time, "start": start, "end": end, "duration": seconds})


def fit(trips, roads, **reading):
    return calibrate(roads, read_timed_trips(trips, roads, **reading))


def edge_errors(network, seconds):
    fitted = dict(zip(grid.seconds_by_edge(network), seconds, strict=True))
    return np.array([abs(fitted[edge] / true - 1) for edge, true in TRUE_SECONDS.items()])


def with_coordinates(trips):
    for end, name in (("start", "pickup"), ("end", "dropoff")):
        trips[[f"{name}_lon", f"{name}_lat"]] = [town.NODES[node] for node in trips.pop(end)]
    return trips


def test_the_command_recovers_the_known_times_and_reports_its_true_error(tmp_path, capsys):
    trips, out = recorded_trips(30_000), tmp_path / "fitted"
    with_coordinates(trips.copy()).to_parquet(tmp_path / "trips.parquet")
    network = town.write_network(tmp_path / "town")
    command = [
        "calibrate",
        f"--network={network}",
        f"--trips={tmp_path}/trips.parquet",
        f"--out={out}",
    ]
    assert main(command) == 0

    fitted, traffic = read_network(out), pd.read_csv(out / "traffic.csv")
    errors = edge_errors(fitted, fitted.edge_seconds)
    assert np.median(errors) < 0.04
    assert np.quantile(errors, 0.9) < 0.12
    assert traffic.to_dict("list") == {
        "hour": [*range(24)],
        "factor": pytest.approx(TRUE_FACTORS, rel=0.04),
    }

    unseen = trips[(trips.pickup_time >= "2024-04-15") & (trips.duration >= 30)]
    printed = capsys.readouterr().out
    scores = json.loads((out / "calibration.json").read_text())["median_errors"]["all days"]
    for name, roads, factors in (
        ("before", town.network(), np.ones(24)),
        ("after", fitted, traffic.factor.to_numpy()),
    ):
        times = shortest_times(grid.seconds_by_edge(roads))
        predicted = [times[a][b] for a, b in zip(unseen.start, unseen.end, strict=True)]
        error = (
            (predicted * factors[unseen.pickup_time.dt.hour] / unseen.duration - 1).abs().median()
        )
        assert scores[name] == pytest.approx(error)
        assert f"{error:.1%}" in printed
    assert "Warning" not in printed
    with Image.open(out / "speeds.png") as image:
        assert image.convert("RGB").convert("HSV").getextrema()[1][1] > 0

    assert main(command) == 1
    assert "already exists" in capsys.readouterr().err


def test_held_out_trips_leave_no_trace(roads):
    trips = recorded_trips(2000)
    first = fit(trips, roads)
    trips.loc[(trips.pickup_time >= "2024-04-15") & (trips.duration >= 30), "duration"] *= 2
    second = fit(trips, roads)
    assert second.edge_seconds.tolist() == first.edge_seconds.tolist()
    assert second.factors.tolist() == first.factors.tolist()
    assert second.scores["all days"].after > 3 * first.scores["all days"].after


def test_every_form_of_duration_is_the_same(roads):
    trips = recorded_trips(300).round({"duration": 0})
    seconds = trips.pop("duration")
    lengths = pd.to_timedelta(seconds, "s")
    expected = sorted(seconds[seconds >= 30])
    for column in (
        {"dropoff_time": trips.pickup_time + lengths},
        {"dropoff_time": trips.pickup_time + lengths, "duration": seconds / 60},
        {"dropoff_time": (trips.pickup_time + lengths).dt.floor("15min"), "trip_seconds": seconds},
        {"duration_min": seconds / 60},
        {"duration": lengths},
        {"duration": lengths.astype(str)},
    ):
        assert sorted(read_timed_trips(trips.assign(**column), roads).duration) == pytest.approx(
            expected
        )


def test_zones_show_which_side_is_slow(roads, tmp_path):
    def zone(node):
        return 1 + node % 10 // 2 + 3 * (node // 10 % 10 // 2)

    boxes = [
        (zone(n), (x - 0.001, y - 0.001, x + 0.0035, y + 0.003))
        for n, (x, y) in town.NODES.items()
        if n % 2 == n // 10 % 2 == 0
    ]
    trips = recorded_trips(6000)
    trips[["start", "end"]] = zone(trips[["start", "end"]])
    result = fit(trips, roads, zones=town.write_geojson(tmp_path / "zones.geojson", boxes))
    fitted = dict(zip(grid.seconds_by_edge(roads), result.edge_seconds, strict=True))
    true, before, after = (
        np.array([[times[a][b] for b in town.NODES] for a in town.NODES])[~np.eye(36, dtype=bool)]
        for times in map(shortest_times, (TRUE_SECONDS, grid.seconds_by_edge(roads), fitted))
    )
    assert np.median(abs(after / true - 1)) < 0.6 * np.median(abs(before / true - 1))


def test_an_edge_that_took_no_time_gets_one():
    sources, targets, seconds = zip(*town.EDGES, strict=True)
    roads = RoadNetwork(
        list(town.NODES), list(town.NODES.values()), sources, targets, [0, *seconds[1:]]
    )
    result = fit(recorded_trips(5000, noise=0.02), roads)
    assert edge_errors(roads, result.edge_seconds)[0] < 0.15


def test_few_trips_are_called_few(roads):
    warnings = " ".join(fit(recorded_trips(130, days=1), roads).findings.warnings)
    assert "too few trips to learn most streets from" in warnings
    assert "have under 5 trips each" in warnings


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda trips: trips[:90], "Too few trips"),
        (
            lambda trips: trips.assign(duration=trips.duration / 60),
            "not in seconds, add a setting like units=",
        ),
        (lambda trips: trips.assign(duration=trips.duration + 7200), "on the same clock"),
    ],
)
def test_refusals(spoil, cause, roads):
    with pytest.raises(InputError, match=cause):
        fit(spoil(recorded_trips(2000, days=3)), roads)


def test_the_advice_on_missing_and_rounded_durations(roads):
    trips = recorded_trips(2000, days=3)
    expected = sorted(read_timed_trips(trips, roads).duration)
    ended = trips.pickup_time + pd.to_timedelta(trips.duration, "s")
    unnamed = trips.drop(columns="duration").assign(Ankunft=ended)
    rounded = trips.assign(
        pickup_time=trips.pickup_time.dt.floor("15min"), duration=900, Dauer=trips.duration
    )
    for spoilt, cause, name in (
        (unnamed, "no drop-off time and no duration", "Ankunft"),
        (rounded, "rounded to 15 minutes", "Dauer"),
    ):
        cured = following(partial(read_timed_trips, spoilt, roads), cause, name)
        assert sorted(cured.duration) == pytest.approx(expected, abs=0.01)


def test_of_too_many_trips_a_sample_is_taken(roads, monkeypatch):
    trips = recorded_trips(2000, days=3)
    whole = read_timed_trips(trips, roads)
    monkeypatch.setattr("fairride_gym.io.calibration.timed_trips.MOST_TRIPS", 500)
    sample = read_timed_trips(trips, roads)
    assert (len(sample.time), len({*sample.time // 86_400})) == (500, 3)
    rows = [{*zip(t.time, t.origin, t.duration, strict=True)} for t in (sample, whole)]
    assert rows[0] < rows[1]


def test_ids_stay_the_same_and_stay_text_in_a_spreadsheet(tmp_path):
    ids = ["=1+1", 'a,"b"', "-x"]
    roads = RoadNetwork(
        ids, [(0, 0), (400, 0), (0, 400)], ids, [*ids[1:], ids[0]], [40] * 3, geographic=False
    )
    write_network(roads, roads.edge_seconds, tmp_path)
    assert read_network(tmp_path).key == roads.key
    assert sorted(pd.read_csv(tmp_path / "nodes.csv").node_id) == [" -x", " =1+1", 'a,"b"']


def test_where_only_the_hours_help_the_advice_gives_their_factors():
    exact = RoadNetwork(
        list(town.NODES),
        list(town.NODES.values()),
        *zip(*TRUE_SECONDS, strict=True),
        list(TRUE_SECONDS.values()),
    )
    trips = recorded_trips(3000, noise=0.3)
    warning = fit(trips, exact).findings.warnings[-1]
    assert "Keep the network as it is" not in warning
    factors = json.loads(warning.partition("traffic=")[2].rstrip("."))
    assert Config(network=exact, traffic=factors).traffic == pytest.approx(TRUE_FACTORS, rel=0.15)
