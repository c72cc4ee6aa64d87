"""Several training seeds as one method."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from fairride_agents import evaluate
from fairride_agents.cli import main
from fairride_agents.evaluation.intervals import paired_difference
from fairride_gym import InputError
from fairride_gym.registration import PRESETS
from tests.helpers import SMALL


def share_called_different(draw, **arguments):
    rng = np.random.default_rng(0)
    verdicts = [paired_difference(*draw(rng), **arguments).verdict for _ in range(2000)]
    return 1 - verdicts.count("cannot tell") / len(verdicts)


@pytest.mark.parametrize(("n_seeds", "between_seeds"), [(3, 0.3), (3, 3), (5, 0.3), (5, 3)])
def test_a_method_differs_from_itself_in_about_one_trial_in_twenty(n_seeds, between_seeds):
    def twice(rng):
        luck = 30 * rng.normal(size=40) + rng.normal(size=(2, n_seeds, 40))
        return luck + between_seeds * rng.normal(size=(2, n_seeds, 1))

    assert 0.025 < share_called_different(twice) < 0.065
    assert share_called_different(lambda rng: twice(rng).mean(axis=1)) > 0.3  # episodes alone


def test_episodes_of_one_city_count_as_one_draw():
    cities = np.arange(50) % 8

    def twice(rng):
        return rng.normal(size=(2, 8))[:, cities] + rng.normal(size=(2, 50))

    assert 0.035 < share_called_different(twice, groups=cities) < 0.065
    assert share_called_different(twice) > 0.2


def test_without_noise_between_episodes_the_interval_is_welchs():
    ours, theirs = np.array([5.0, 7, 12]), np.array([1.0, 2, 2.5, 4])
    luck = np.array([0.0, 100, 30])
    found = paired_difference(ours[:, None] + luck, theirs[:, None] + luck)
    expected = stats.ttest_ind(ours, theirs, equal_var=False).confidence_interval()
    assert found[1:] == pytest.approx(expected)


def test_a_list_is_one_row_with_its_seeds_under_it(tmp_path):
    result = evaluate({"fair": 1, "mine": [0, 0.5, 0.9]}, episodes=4, baselines=False, **SMALL)
    runs = [f"mine, run {number}" for number in (1, 2, 3)]
    assert [row["Policy"] for row in result.table()] == ["fair", "mine", *runs]
    each = np.array([result.values(name) for name in runs])
    assert result.values("mine") == pytest.approx(each.mean(axis=0))
    assert result.compare("mine") == paired_difference(each, result.values("fair"))
    assert result.compare("mine", "mine") == (0, 0, 0)
    assert '"seed"><td>mine, run 3' in (result.save(tmp_path) / "report.html").read_text("utf-8")
    with pytest.raises(InputError, match="different runs"):
        evaluate({"mine": [abs, abs]}, **SMALL)


def test_recorded_trips_give_a_result_for_each_date(two_way_street):
    policies = {"fair": 1, "mine": [0, 0.5]}
    result = evaluate(policies, episodes=6, baselines=False, **two_way_street)
    last = result.compare("mine", date="2020-01-06", metric="fairness")
    ours, theirs = (result.by_seed(name, "fairness")[:, 1::2] for name in ("mine", "fair"))
    assert last == paired_difference(ours, theirs)
    assert [row["Date"] for row in result.date_table()] == ["2020-01-05", "2020-01-06"]
    assert f"{result.values('fair')[1::2].mean():,.1f}" in str(result).split("| 2020-01-06")[1]


def test_the_commands_take_a_folder_of_seeds_and_repeat_it(tmp_path, monkeypatch, capsys):
    pytest.importorskip("stable_baselines3")
    monkeypatch.chdir(tmp_path)
    flags = "--set=n_periods=6 --set=n_vehicles=40 --set=demand_scale=0.1 --workers=1"
    assert main(f"train --seeds 2 --seed 9 --steps 1 --out runs {flags}".split()) == 0
    assert capsys.readouterr().out.endswith("fairride evaluate --controller runs\n")
    command = "evaluate --controller 1 --controller runs --no-baselines --episodes 2 --workers 1"
    assert main([*command.split(), "--out=first"]) == 0
    rows = [
        line.split("|")[1].strip() for line in capsys.readouterr().out.splitlines() if "|" in line
    ]
    assert rows[-3:] == ["PPO", "PPO, seed 9", "PPO, seed 10"]
    (tmp_path / "runs").rename("moved")
    assert main(["evaluate", "--repeat=first", "--out=again", "--workers=1"]) == 0
    first, again = ((tmp_path / name / "episodes.csv").read_bytes() for name in ("first", "again"))
    assert first == again


@pytest.mark.filterwarnings("ignore::fairride_gym.FairRideWarning")
def test_the_example_goes_from_a_feature_to_a_report(two_way_street, tmp_path, monkeypatch):
    pytest.importorskip("stable_baselines3")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(PRESETS["FairRide-v0"], "n_periods", 20)
    monkeypatch.setattr("loky.cpu_count", lambda: 1)
    city = [str(two_way_street[name]) for name in ("network", "trips")]
    monkeypatch.setattr("sys.argv", ["example", *city, "1", "2"])
    result = runpy.run_path(str(Path(__file__).parents[2] / "examples/own_feature.py"))["result"]
    assert result.methods == {"PPO": ("PPO, seed 0", "PPO, seed 1", "PPO, seed 2")}
    assert result.given["PPO"][0].observation_names[-1] == "idle"
    (report,) = tmp_path.glob("runs/*/report.html")
    assert "<td>2020-01-06" in report.read_text("utf-8")
