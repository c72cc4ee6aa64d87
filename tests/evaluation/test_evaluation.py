import csv
import re

import numpy as np
import pytest
from scipy import stats

from fairride_agents import FixedLambda, Interval, evaluate, load_controller, protocol
from fairride_agents.report import figures
from fairride_gym import FairRideWarning, InputError
from tests.helpers import SMALL, make, summary

DATES = [f"2020-01-0{day}" for day in range(1, 7)]
NASTY = "=1+1<script>$\\x$"


@pytest.fixture(scope="module")
def result():
    policies = {"PPO": load_controller("pretrained"), NASTY: lambda _: 1.0}
    return evaluate(policies, episodes=6, **SMALL | {"n_periods": 60})


def test_every_policy_meets_the_same_days(result):
    env = make(**SMALL | {"n_periods": 60})
    alone = [summary(env, 1.0, protocol.TEST_SEEDS + day)["welfare"] for day in range(6)]
    assert result.values(NASTY).tolist() == result.values("λ = 1").tolist() == alone
    assert len({tuple(result.values(name, "requests")) for name in result.policies}) == 1


def test_baselines_are_tuned_on_validation_days(result):
    env, seeds = make(**SMALL | {"n_periods": 60}), protocol.VALIDATION_SEEDS + np.arange(3)
    welfare = {
        name: sum(summary(env, float(name[4:]), seed)["welfare"] for seed in seeds.tolist())
        for name in result.policies
        if name.startswith("λ = ")
    }
    assert result.reference == max(welfare, key=welfare.get)
    assert set(result.tuned) == {"fixed", "rising", "switching", "floor", "lead", "welfare"}
    assert {*result.tuned.values(), "PPO before training"} < set(result.policies)


def test_differences_are_paired_t_intervals(result):
    expected = stats.ttest_rel(result.values("λ = 1"), result.values("λ = 0")).confidence_interval()
    assert result.compare("λ = 1", "λ = 0")[1:] == pytest.approx(expected)
    verdicts = [Interval(mean, mean - 1, mean + 1).verdict for mean in (-2, -1, 1, 2)]
    assert verdicts == ["worse", "cannot tell", "cannot tell", "better"]


def test_saved_results_are_whole_and_keep_text_as_text(result, tmp_path):
    folder = result.save(tmp_path / "out")
    with (folder / "episodes.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["policy"] == "'" + NASTY]
    assert [float(row["welfare"]) for row in rows] == result.values(NASTY).tolist()
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert "=1+1&lt;script&gt;" in page
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"] * 5
    assert "synthetic" in page
    with pytest.raises(InputError, match="already exists"):
        result.save(folder)


def test_a_failed_save_leaves_no_folder(result, tmp_path, monkeypatch):
    def disk_is_full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr("fairride_agents.Evaluation._write_report", disk_is_full)
    with pytest.raises(OSError, match="No space"):
        result.save(tmp_path / "out")
    assert list(tmp_path.iterdir()) == []


def test_every_name_is_in_every_legend():
    result = evaluate({"first": 0.5, "_x": 1}, episodes=2, baselines=False, **SMALL)
    for draw in (figures.frontier, figures.schedules, figures.earnings, figures.by_fleet_size):
        assert [text.get_text() for text in draw(result).legends[0].get_texts()] == ["first", "_x"]


def test_the_report_tells_the_story_in_order(tmp_path):
    result = evaluate({"mine": 0.5}, "FairRide-Lookahead-v0", episodes=1, **SMALL)
    page = (result.save(tmp_path) / "report.html").read_text("utf-8").partition("<table>")[2]
    story = ("no lookahead, λ = 0", "no lookahead, λ = 1", "with lookahead<", ">λ = 0.9")
    places = [page.index(part) for part in (*story, "lead rule", "welfare executor", "mine")]
    assert places == sorted(places)
    paper = summary(make(**SMALL), 1.0, protocol.TEST_SEEDS)
    assert result.values("no lookahead, λ = 1").tolist() == [paper["welfare"]]


def test_a_report_without_settings_names_none(tmp_path):
    folder = evaluate(1, episodes=1, baselines=False).save(tmp_path)
    assert "Settings" not in (folder / "report.html").read_text("utf-8")


def test_one_policy_on_one_day_still_gives_a_report(tmp_path):
    alone = evaluate(0.5, "FairRide-Paper-v0", episodes=1, baselines=False, n_periods=3)
    assert alone.compare("λ = 0.5").verdict == "cannot tell"
    assert "λ = 0.5" in (alone.save(tmp_path) / "report.html").read_text(encoding="utf-8")


def test_workers_and_sb3_models_give_the_same_results():
    ppo = pytest.importorskip("stable_baselines3").PPO
    from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

    model = ppo("MlpPolicy", VecNormalize(DummyVecEnv([lambda: make(**SMALL)])), n_steps=64, seed=0)
    normalise = model.learn(64).get_vec_normalize_env().normalize_obs
    here, there = (
        evaluate([model, FixedLambda(1)], episodes=3, baselines=False, workers=workers, **SMALL)
        for workers in (1, 2)
    )
    assert here.rows() == there.rows()
    first, _ = make(**SMALL).reset(seed=protocol.TEST_SEEDS)
    expected = model.predict(normalise(first), deterministic=True)[0]
    assert there.episodes["policy"][0].lambdas[0] == expected[0]


def test_the_seeds_of_the_stages_are_disjoint():
    training = {
        day.seed for update in range(200) for day in protocol.training_days((), 8, 0, update)
    }
    validation = {day.seed for day in protocol.validation_days((), protocol.MAX_EPISODES)}
    test, other = ({d.seed for d in protocol.held_out_days((), 100_000, seed)} for seed in (0, 1))
    assert max(training) < min(validation) <= max(validation) < min(test) <= max(test) < min(other)


@pytest.mark.parametrize("count", range(3, 32))
def test_the_dates_of_the_stages_are_disjoint(count):
    dates = [f"2020-01-{day:02d}" for day in range(1, count + 1)]
    split = protocol.split_for_training(dates, None)
    assert all(split)
    assert [date for stage in split for date in stage] == dates
    for trained_on in ((), split.training + split.validation):
        assert protocol.split_for_testing(dates, None, trained_on)[1:] == split[1:]


def test_a_trained_on_date_cannot_test():
    with pytest.raises(InputError, match="trained on 2020-01-02"):
        protocol.split_for_testing(DATES, DATES[1:], trained_on=DATES[:2])


def test_recorded_days_are_tested_on_the_last_dates(two_way_street):
    result = evaluate(episodes=4, **two_way_street)
    days = {(row["date"], row["requests"]) for row in result.rows()}
    assert days == {("2020-01-05", 7), ("2020-01-06", 8)}
    assert "not held out" not in str(result)
    with pytest.warns(FairRideWarning, match="not held out from the baselines"):
        assert "not held out" in str(evaluate(episodes=2, dates=DATES, **two_way_street))
