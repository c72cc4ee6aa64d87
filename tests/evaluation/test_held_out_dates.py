"""No stage sees the dates of a later one, and what is odd about a date is said."""

import json
import runpy
from pathlib import Path

import pytest

from fairride_agents import evaluate, protocol, train_ppo
from fairride_gym import FairRideEnv, FairRideWarning, InputError
from tests.helpers import make

DATES = [f"2020-01-0{day}" for day in range(1, 7)]
EXAMPLE = Path(__file__).parents[2] / "examples/sb3_on_real_trips.py"


def drawn(env):
    return sorted({env.reset(seed=seed)[1]["date"] for seed in range(60)})


@pytest.fixture
def nights(two_way_street):
    """Trips just before and just after each midnight of nine dates."""
    rows = (f"2020-01-0{d} {time},0,3\n" for d in range(1, 10) for time in ("00:01:07", "23:57:07"))
    two_way_street["trips"].write_text("pickup_datetime,pickup_node,dropoff_node\n" + "".join(rows))
    return two_way_street | {"start": "23:55", "min_nearby_share": 0}


def test_split_draws_only_its_stages_dates(two_way_street):
    stages = [drawn(make(split=s, **two_way_street)) for s in ("train", "validation", "test", None)]
    assert stages == [DATES[:3], DATES[3:4], DATES[4:], DATES]
    with pytest.raises(InputError, match="not in split='train'"):
        make(split="train", **two_way_street).reset(options={"date": DATES[5]})


def test_no_episode_runs_past_midnight_into_another_stage(nights):
    assert drawn(make(split="train", **nights)) == ["2020-01-01", "2020-01-02", "2020-01-03"]
    assert drawn(make(split="validation", **nights)) == ["2020-01-05"]
    with pytest.warns(FairRideWarning, match="2020-01-09 runs past midnight .* no demand"):
        assert drawn(make(split="test", **nights)) == ["2020-01-07", "2020-01-08", "2020-01-09"]


def test_running_into_a_date_that_was_left_out_is_warned_of(nights):
    with pytest.warns(FairRideWarning, match="use the trips of 2020-01-03"):
        make(dates=DATES[:2], **nights)


def test_a_date_that_training_ran_into_cannot_test():
    with pytest.raises(InputError, match="trained on 2020-01-04"):
        protocol.split_for_testing(DATES, ["2020-01-03"], ["2020-01-04"], midnights=1)


def test_a_model_that_was_trained_on_every_date_is_not_called_held_out(two_way_street):
    ppo = pytest.importorskip("stable_baselines3").PPO
    careless, careful = (ppo("MlpPolicy", make(split=s, **two_way_street)) for s in (None, "train"))
    quick = {"episodes": 2, "baselines": False, **two_way_street}
    with pytest.warns(FairRideWarning, match="not held out from mine.* split='train'"):
        evaluate({"mine": careless}, **quick)
    result = evaluate({"mine": careful}, **quick)
    assert list(result.split.test) == DATES[4:]
    assert "held out" not in str(result)


def test_training_passes_over_a_date_without_requests(two_way_street, tmp_path):
    pytest.importorskip("stable_baselines3")
    with two_way_street["trips"].open("a") as file:
        file.write("2019-12-31 17:01:07,0,1\n" * 5)  # too short for the filter
    train_ppo(steps=1, out=tmp_path / "run", **two_way_street)
    assert json.loads((tmp_path / "run/run.json").read_text())["dates"]["training"] == DATES[:3]


def test_each_stage_of_training_plays_its_own_dates(two_way_street, tmp_path, monkeypatch):
    pytest.importorskip("stable_baselines3")
    played, start = {False: set(), True: set()}, protocol.Day.start

    def note_and_start(day, env):
        played[day.seed >= protocol.VALIDATION_SEEDS].add(day.date)
        assert day.seed < protocol.TEST_SEEDS
        return start(day, env)

    monkeypatch.setattr(protocol.Day, "start", note_and_start)
    controller = train_ppo(steps=1000, out=tmp_path / "run", workers=1, **two_way_street)
    assert played == {False: set(DATES[:3]), True: {DATES[3]}}

    monkeypatch.undo()
    result = evaluate(controller, episodes=2, baselines=False)  # in the city of its training
    assert [row["date"] for row in result.rows()][:2] == DATES[4:]
    assert set(result.values("PPO", "n_vehicles")) == {3}
    assert set(evaluate(controller, episodes=1, n_vehicles=2).values("PPO", "n_vehicles")) == {2}


def test_the_example_goes_from_sb3_to_a_report_and_trains_on_no_test_date(
    real_data, tmp_path, monkeypatch
):
    ppo = pytest.importorskip("stable_baselines3").PPO
    dates, seen_in_training, reset, learn = [], set(), FairRideEnv.reset, ppo.learn

    def noting_reset(env, *, seed=None, options=None):
        observation, info = reset(env, seed=seed, options=options)
        dates.append(info["date"])
        return observation, info

    def noting_learn(model, steps):
        learn(model, steps)
        for _ in range(40):  # the dates that a longer training would draw
            model.get_env().reset()
        seen_in_training.update(dates)
        return model

    monkeypatch.setattr(FairRideEnv, "reset", noting_reset)
    monkeypatch.setattr(ppo, "learn", noting_learn)
    monkeypatch.chdir(tmp_path)
    city = [str(real_data / "manhattan"), str(real_data / "trips")]
    monkeypatch.setattr("sys.argv", ["example", *city, "1", "1"])
    result = runpy.run_path(str(EXAMPLE))["result"]
    assert seen_in_training == {"2016-03-21", "2016-03-22", "2016-03-23"}
    assert result.split.test == ("2016-03-29", "2016-03-30")
    assert "held out" not in str(result)
    (report,) = tmp_path.glob("runs/*/report.html")
    assert "mine" in report.read_text("utf-8")
