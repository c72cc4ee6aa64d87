"""The published rows: stored, played by name, and ranked against."""

import json
from pathlib import Path

import numpy as np
import pytest

from benchmarks import benchmark_table
from fairride_agents import Evaluation, Scores, Variant, benchmark, evaluate, protocol
from fairride_agents.benchmarking import ENV, TASKS, published, tasks
from fairride_agents.benchmarking.tasks import MANIFEST, REFERENCE
from fairride_agents.cli import main
from fairride_agents.evaluation.rows import PUBLISHED
from fairride_gym import FairRideWarning, InputError
from tests.helpers import make, summary

WELFARE = "Lookahead, `welfare`"
OF_1_2 = Path(__file__).with_name("saved_by_1_2")


@pytest.fixture
def one_episode(monkeypatch):
    """The first episode of the smallest task."""
    monkeypatch.setitem(MANIFEST, "episodes", 1)
    monkeypatch.setitem(MANIFEST, "tasks", {"scarce": MANIFEST["tasks"]["scarce"]})
    first = {n: v if n == "lambda" else v[:1] for n, v in MANIFEST["reference"]["scarce"].items()}
    monkeypatch.setitem(MANIFEST, "reference", {"scarce": first})


def entry_like(row, factor=1.0, **changes):
    """Scores whose one entry has the episodes of a published row, times a factor."""
    stored = published.shipped()
    results = {
        task: {metric: factor * values for metric, values in own.items()}
        for task, own in stored[row].test.results.items()
    }
    mine = tasks.Method(results, None, {})._replace(**changes)
    return Scores({REFERENCE: stored[REFERENCE].test, "mine": mine})


def test_every_row_is_stored_with_choices_from_its_grid():
    assert published.shipped().keys() == PUBLISHED.keys()
    for name, stored in published.shipped().items():
        assert list(stored.choices) == list(TASKS)
        assert stored.test.learns == PUBLISHED[name].learns
        for parameter, rebalancing in stored.choices.values():
            assert parameter in PUBLISHED[name].grid
            assert rebalancing in PUBLISHED[name].rebalancing


@pytest.mark.filterwarnings("ignore:.*lay far outside")  # as one episode alone may
@pytest.mark.parametrize("name", PUBLISHED)
def test_a_row_played_by_name_gets_its_stored_episodes(name, one_episode, monkeypatch):
    seeds = slice(None)
    if name == "Learned values":  # each seed is learned again, which takes seconds
        monkeypatch.setattr("fairride_agents.benchmarking.rows.SEEDS", (0,))
        seeds = slice(1)
    scores = benchmark(name, metrics=benchmark_table.METRICS)
    stored = published.shipped()[name].test.results["scarce"]
    for metric, values in scores.methods[name].results["scarce"].items():
        assert values == pytest.approx(stored[metric][seeds, :1], rel=1e-9), metric


def test_on_the_validation_episodes_an_entry_is_ranked_among_the_rows_results_there(one_episode):
    played = benchmark(WELFARE, validation=True).methods[WELFARE].of("welfare")[0]
    stored = published.shipped()[WELFARE].validation.results["scarce"]["welfare"]
    assert played == pytest.approx(stored[:, :1], rel=1e-9)
    reference = published.shipped()[REFERENCE].validation
    ranked = Scores({REFERENCE: reference}, validation=True).published[WELFARE]
    assert ranked.results["scarce"]["welfare"].tolist() == stored.tolist()


def test_without_an_entry_the_table_is_printed_and_nothing_is_played(monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("fairride_gym.FairRideEnv.reset", lambda *_, **__: pytest.fail("it played"))
    assert main(["benchmark"]) == 0
    printed = capsys.readouterr().out
    assert [name for name in PUBLISHED if f"| {name} " not in printed] == []
    assert list(tmp_path.iterdir()) == []
    by_jain = benchmark(objective="jain").ranking()
    assert by_jain["Poorest first"]["score"].mean > by_jain["Nearest first"]["score"].mean


@pytest.mark.parametrize("row", ["Nearest first", "Lookahead, λ-controller"])
def test_an_entry_that_equals_a_row_is_level_with_it(row):
    scores = entry_like(row, factor=1 + 1e-13)
    assert scores.compare("mine", row) == (0, 0, 0)
    (level,) = (line for line in next(scores.findings()).splitlines() if "level with" in line)
    assert row in level
    assert list(scores.summary()) in (["mine", REFERENCE], [REFERENCE, "mine"])
    assert {each["method"] for each in scores.rows()} == {"mine", REFERENCE}


@pytest.mark.parametrize("trained_in", [None, list(TASKS)])
def test_the_headline_is_against_the_best_row_that_saw_no_more_cities(trained_in):
    scores = entry_like("Nearest first, lookahead", trained_in=trained_in)
    rows = {name: row.test for name, row in published.shipped().items()}

    def best(names):
        return max(names, key=lambda name: scores.score(name).mean)

    peer = best(n for n in rows if len(rows[n].trained_in or ()) <= len(trained_in or ()))
    rule = best(name for name in rows if not rows[name].learns)
    paragraph = next(scores.findings())
    assert paragraph.startswith("mine is worse than the best published row")
    assert f"({peer}): {scores.compare('mine', peer).shown(1)}" in paragraph.splitlines()[0]
    assert f"learns nothing ({rule}): {scores.compare('mine', rule).shown(1)}" in paragraph
    assert "in its lowest task, plentiful" in paragraph


def test_an_entry_may_have_a_rows_name():
    methods = entry_like("Nearest first").methods
    scores = Scores({REFERENCE: methods[REFERENCE], WELFARE: methods["mine"]})
    assert scores.compare(WELFARE, f"{WELFARE} (published)").verdict == "worse"
    assert not scores.is_published(WELFARE)


def test_scores_load_and_combine(tmp_path):
    scores = entry_like("Learned values", factor=0.9, trained_in=["thin"])
    loaded = Scores.load(scores.save(tmp_path))
    assert (loaded.rows(), str(loaded)) == (scores.rows(), str(scores))
    assert f"{scores.score('mine').mean:+.1f} $\\pm$" in loaded.to_latex()
    with pytest.raises(InputError, match="each has a method 'mine'"):
        loaded.combine(entry_like(WELFARE))
    with pytest.raises(InputError, match="validation"):
        loaded.combine(Scores(scores.methods, validation=True))
    assert Scores.load(tmp_path, OF_1_2).own == ["mine", "=half"]


def test_scores_of_1_2_load_whole_and_are_ranked():
    loaded = Scores.load(OF_1_2)
    record = json.loads((OF_1_2 / "benchmark.json").read_text("utf-8"))
    for name, figures in record["methods"].items():
        found = loaded.summary()[name]
        assert found["score"].mean == pytest.approx(figures.pop("score")[0])  # its margin was wrong
        assert {key: found[key] for key in figures} == {
            k: pytest.approx(v) for k, v in figures.items()
        }
        assert loaded.methods[name].dispatch == record["dispatch"][name]
    assert loaded.compare("=half", "Learned values").verdict == "worse"


def test_a_row_is_tuned_on_the_validation_episodes_of_the_users_city(tmp_path):
    city = {"city": 33, "supply": 1.2, "n_periods": 16, "demand_scale": 0.3}
    result = evaluate(["lookahead-welfare", 1], episodes=2, baselines=False, **city)
    lam, rebalancing = result.published[0][1].removeprefix("λ = ").split(", rebalancing=")

    def welfare(lam, rebalancing):
        env = make(ENV, executor="welfare", rebalancing=rebalancing, **city)
        seeds = range(protocol.VALIDATION_SEEDS, protocol.VALIDATION_SEEDS + 6)
        return sum(summary(env, lam, seed)["welfare"] for seed in seeds)

    grid = PUBLISHED[WELFARE].grid
    place = grid.index(float(lam))
    assert float(lam) == max(grid[max(place - 2, 0) : place + 3], key=lambda v: welfare(v, False))
    assert (rebalancing == "True") == (welfare(float(lam), True) > welfare(float(lam), False))
    by_hand = Variant(float(lam), executor="welfare", rebalancing=rebalancing == "True")
    alone = evaluate({WELFARE: by_hand}, ENV, episodes=2, baselines=False, **city)
    assert result.values(WELFARE).tolist() == alone.values(WELFARE).tolist()
    assert str(Evaluation.load(result.save(tmp_path))) == str(result)
    with pytest.raises(InputError, match="Did you mean 'Learned values'"):
        evaluate("Lerned values")


def test_a_row_that_learns_never_sees_the_test_dates(two_way_street):
    with pytest.warns(FairRideWarning):  # of so few trips
        result = evaluate(
            "Learned values", episodes=1, baselines=False, dates=["2020-01-02"], **two_way_street
        )
    assert result.split.test == ("2020-01-02",)
    assert [caution for caution in result.cautions if "held out" in caution] == []


def test_of_all_rows_those_that_cannot_play_are_left_out(monkeypatch):
    for name in PUBLISHED.keys() - {REFERENCE, "Learned values"}:
        monkeypatch.delitem(PUBLISHED, name)
    settings = {"pooling": True, "city": 33, "n_periods": 4, "episodes": 1, "baselines": False}
    with pytest.warns(FairRideWarning, match="Learned values is left out"):
        assert evaluate("published", **settings).own == (REFERENCE,)
    with pytest.raises(InputError, match="pooling"):
        evaluate("Learned values", **settings)


def test_the_table_is_published_only_when_asked(one_episode, tmp_path, monkeypatch):
    before = published.shipped()["Nearest first"]
    monkeypatch.setattr(published, "FOLDER", tmp_path / "package")
    published.FOLDER.mkdir()
    command = ["nearest-first", "--workers=1", f"--out={tmp_path / 'made'}"]
    benchmark_table.main([*command, "--as-tuned"])
    assert list(published.FOLDER.iterdir()) == []
    benchmark_table.main([*command, "--publish"])
    (made,) = published.read(published.FOLDER).values()
    assert np.allclose(made.test.of("welfare")[0], before.test.results["scarce"]["welfare"][:, :1])
