"""`fairride reproduce`: its numbers are those of the library and the env."""

import csv
import json

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image
from scipy import stats

from fairride_agents.cli.reproduce import reproduce
from fairride_agents.evaluation.episodes import Day, Episode
from fairride_agents.reproduce.many_periods import SINGLE, Sweep
from fairride_gym import InputError


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def numbers(rows, *names):
    return np.array([[float(row[name]) for row in rows] for name in names])


def names(folder):
    return {path.name for path in folder.iterdir()}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    out = tmp_path_factory.mktemp("reproduce")
    reproduce(settings=["n_periods=50", "n_vehicles=300"], episodes=3, out=out, workers=1)
    return out


def test_every_figure_is_written_with_its_numbers(results):
    figures = ["figure-1", "figure-2", "figure-3", "theorem-3-3"]
    tables = ["figure-1a", "figure-1b", "figure-2", "figure-3", "episodes", "theorem-3-3"]
    assert names(results) == {
        *(f"{name}.{suffix}" for name in figures for suffix in ("png", "pdf")),
        *(f"{name}.csv" for name in tables),
        "reproduce.json",
    }
    for name in figures:
        red, _, blue, _ = np.asarray(Image.open(results / f"{name}.png")).astype(int).T
        assert (blue - red > 100).sum() > 500  # the data, since all else is grey
    record = json.loads((results / "reproduce.json").read_text(encoding="utf-8"))
    assert (record["env"], record["settings"]["n_vehicles"]) == ("FairRide-Paper-v0", 300)


def test_figure_1_keeps_theorem_3_1_and_shows_the_costliest_batch(results):
    rows = table(results / "figure-1a.csv")
    lam, fair, efficient, bound = numbers(
        rows, "lambda", "fairness_share", "efficiency_share", "bound_share"
    )
    assert (fair >= lam - 1e-12).all()
    assert ((bound <= efficient) & (efficient <= 1 + 1e-12)).all()
    assert (efficient[lam == 0] == 1).all()

    costliest = min(
        (row for row in rows if row["lambda"] == "1.0"), key=lambda r: float(r["efficiency_share"])
    )
    shown = table(results / "figure-1b.csv")
    before, after = numbers(shown, "efficient", "fair")
    assert {row["seed"] for row in shown} == {costliest["seed"]}
    assert before[0] < after[0] == float(costliest["fairness"])
    share = float(costliest["efficiency_share"])
    assert float(costliest["efficiency"]) / before.sum() == pytest.approx(share)


@pytest.mark.parametrize(("mode", "pooling"), [("Single ride", False), ("Ridesharing", True)])
def test_an_episode_can_be_replayed_from_its_row(results, mode, pooling):
    row = [row for row in table(results / "episodes.csv") if row["mode"] == mode][-1]
    env = gym.make("FairRide-Paper-v0", n_periods=50, n_vehicles=300, pooling=pooling)
    env.reset(seed=int(row["seed"]))
    for _ in range(50):
        info = env.step(float(row["lambda"]))[-1]
    assert info["summary"] == {name: float(row[name]) for name in info["summary"]}


@pytest.mark.parametrize(
    ("figure", "metric"), [(2, "efficiency"), (2, "fairness"), (3, "fairness")]
)
def test_shares_are_of_each_days_best_with_t_intervals(results, figure, metric):
    values = numbers(table(results / "episodes.csv"), metric).reshape(2, 8, 3)  # mode, λ, day
    assert values.max(axis=1).min() > 0
    shares = (values / values.max(axis=1, keepdims=True)).reshape(16, 3)
    mean, margin = shares.mean(axis=1), stats.t.ppf(0.975, 2) * stats.sem(shares, axis=1)
    columns = (f"{metric}_share_{end}" for end in ("mean", "low", "high"))
    written = numbers(table(results / f"figure-{figure}.csv"), *columns)
    np.testing.assert_allclose(written, [mean, mean - margin, mean + margin], atol=1e-9)


def test_a_day_on_which_no_lambda_helps_the_worst_driver_is_not_called_fair():
    def episodes(*worst):
        return [Episode(Day(0), {"fairness": value}, None, None) for value in worst]

    sweep = Sweep({SINGLE: [episodes(0, 50), episodes(0, 100)]}, "")
    assert [share.mean for share in sweep.shares(SINGLE, "fairness")] == [0.25, 0.5]


def test_reassign_meets_the_bound_as_epsilon_shrinks(results):
    lam, epsilon, share, bound = numbers(
        table(results / "theorem-3-3.csv"), "lambda", "epsilon", "efficiency_share", "bound_share"
    )
    np.testing.assert_allclose([share, bound], [2 / (2 + lam - epsilon), 2 / (2 + lam)])
    assert (share - bound)[epsilon == epsilon.min()].max() < 0.001


def test_the_seed_fixes_the_numbers_and_the_city_is_called_synthetic(tmp_path, capsys):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        reproduce(["1"], episodes=2, seed=seed, out=tmp_path / name)
    first, again, other = (table(tmp_path / name / "figure-1a.csv") for name in "abc")
    assert first == again != other
    assert "synthetic" in capsys.readouterr().out
    assert not any("figure-2" in name for name in names(tmp_path / "a"))


@pytest.fixture
def half_a_minute(tmp_path):
    """A street of 50 s blocks, with 20 long trips in the first 20 s of each of two days."""
    city = tmp_path / r"$\city{$"  # no valid mathtext
    city.mkdir()
    nodes = "".join(f"{n},{-74 + n / 500},40.7\n" for n in range(20))
    edges = "".join(f"{n},{n + 1},50\n{n + 1},{n},50\n" for n in range(19))
    trips = "".join(f"2013-05-0{d} 17:00:{s:02d},{s % 4},19\n" for d in (1, 2) for s in range(20))
    (city / "nodes.csv").write_text("node_id,lon,lat\n" + nodes)
    (city / "edges.csv").write_text("source,target,travel_time\n" + edges)
    (tmp_path / "trips.csv").write_text("pickup_datetime,pickup_node,dropoff_node\n" + trips)
    return {"network": city, "trips": [tmp_path / "trips.csv"], "out": tmp_path / "out"}


def test_figures_that_the_trips_cannot_support_are_left_out(half_a_minute, capsys, monkeypatch):
    monkeypatch.delenv("FAIRRIDE_QUIET", raising=False)
    reproduce(**half_a_minute)
    assert "leaving out figure 2 and 3. The trips end 19 s into" in capsys.readouterr().err
    out = half_a_minute["out"]
    assert {name for name in names(out) if ".png" in name} == {"figure-1.png", "theorem-3-3.png"}
    assert {row["date"] for row in table(out / "figure-1a.csv")} == {"2013-05-01", "2013-05-02"}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"figure": ["3"]}, "choose --figure 1"),
        ({"figure": ["1"], "settings": ["period=5"]}, "ten long trips"),
        ({"figure": ["4"]}, "Choose from: 1, 2, 3, theorem"),
        ({"settings": ["pooling=true"]}, "Leave out pooling"),
    ],
)
def test_what_cannot_be_done_is_refused_and_leaves_nothing(half_a_minute, flags, message):
    with pytest.raises(InputError, match=message):
        reproduce(**half_a_minute, **flags)
    assert not half_a_minute["out"].exists()


def test_earlier_results_are_not_overwritten(results):
    with pytest.raises(InputError, match="already exists"):
        reproduce(["theorem"], out=results)


@pytest.mark.parametrize("date", ["2016-03-22", "2016-03-29"])
def test_the_papers_findings_hold_on_real_days(real_data, date):
    files = {"network": real_data / "manhattan-paper", "trips": real_data / f"trips/{date}.parquet"}
    served = {}
    for pooling in (False, True):
        env, days = gym.make("FairRide-Paper-v0", pooling=pooling, **files), []
        for lam in (0, 1):
            env.reset(seed=0)
            days.append([env.step(lam) for _ in range(240)][-1][-1]["summary"])
        efficient, fair = days
        assert fair["fairness"] > efficient["fairness"] + 600
        assert fair["efficiency"] > 0.99 * efficient["efficiency"]
        served[pooling] = efficient["service_rate"]
    assert served[True] > served[False] + 0.1
