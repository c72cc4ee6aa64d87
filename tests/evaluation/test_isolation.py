"""Nothing that one entry does reaches another, and nothing that is warned of gets lost."""

import csv
import threading
import warnings
from collections import UserDict, UserList

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from fairride_agents import evaluate
from fairride_agents.cli import main
from fairride_gym import FairRideWarning, InputError
from fairride_gym.errors import warn
from tests import intruders
from tests.helpers import SMALL

CITY = {"env": "FairRide-Cities-v0", "city": 33, "n_periods": 16, "demand_scale": 0.3}
QUICK = {"episodes": 2, "baselines": False}
NEIGHBOURS = intruders.OF_DISPATCH | intruders.OF_THE_TASK


@pytest.mark.filterwarnings("ignore::fairride_gym.FairRideWarning")
@settings(max_examples=12)
@example("fixed", ["wait when made"], True, 0)
@example("rule", sorted(NEIGHBOURS), False, 1)
@given(
    bystander=st.sampled_from(sorted(intruders.BYSTANDERS)),
    neighbours=st.lists(st.sampled_from(sorted(NEIGHBOURS)), min_size=1, max_size=3, unique=True),
    comes_first=st.booleans(),
    seed=st.integers(0, 99),
)
def test_a_policy_plays_the_same_alone_and_beside_others(bystander, neighbours, comes_first, seed):
    def episodes(policies):
        played = evaluate(policies, seed=seed, **QUICK, **CITY).episodes["it"]
        return [(episode.summary, episode.lambdas.tolist()) for episode in played]

    it = {"it": intruders.BYSTANDERS[bystander]()}
    others = {name: NEIGHBOURS[name]() for name in neighbours}
    alone = episodes(it)
    assert episodes(it | others if comes_first else others | it) == alone


@pytest.mark.parametrize("changing", [intruders.changing_when_made, intruders.changing_in_reset])
def test_a_wrapper_that_changes_the_market_gets_a_caution(changing):
    policies = {"market": changing(max_wait=120), "dispatch": changing(executor="welfare")}
    with pytest.warns(FairRideWarning, match="A wrapper of market changed max_wait"):
        result = evaluate(policies, **QUICK, **SMALL)
    assert len(result.cautions) == 1


def test_a_warning_of_the_data_is_in_the_result_and_the_report(two_way_street, tmp_path):
    with warnings.catch_warnings(action="ignore"):  # which silences the terminal alone
        results = [evaluate(1, traffic=True, **QUICK, **two_way_street) for _ in range(2)]
    assert results[0].cautions == results[1].cautions
    (caution,) = (each for each in results[1].cautions if "traffic" in each)
    assert f"Caution: {caution}" in str(results[1])
    assert results[1].to_latex().count("% Caution: ") == len(results[1].cautions)
    assert "traffic.csv" in (results[1].save(tmp_path / "out") / "report.html").read_text("utf-8")


def doubtful(env):
    warn(f"Only {env.summary()['requests']} requests were made.")
    warnings.warn("invalid value", RuntimeWarning, stacklevel=1)
    warnings.warn("an old name", DeprecationWarning, stacklevel=1)
    return 0


@pytest.mark.filterwarnings("always")
def test_warnings_of_episodes_come_back_from_workers_and_each_kind_stands_once():
    with pytest.warns(Warning, match="requests were made") as caught:
        here, there = (
            evaluate(1, metrics=doubtful, workers=workers, **QUICK, **SMALL) for workers in (1, 2)
        )
    first = f"Only {here.episodes['λ = 1'][0].summary['requests']} requests were made."
    assert here.cautions == there.cautions == (first, "RuntimeWarning: invalid value")
    assert [str(each.message) for each in caught].count(first) == 2


def test_another_threads_warning_is_no_caution():
    def starts_a_thread(env):
        thread = threading.Thread(target=warn, args=["elsewhere"])
        thread.start()
        thread.join()
        return 0

    with pytest.warns(FairRideWarning, match="elsewhere"):
        assert evaluate(1, metrics=starts_a_thread, **QUICK, **SMALL).cautions == ()


class SavedModel:
    """As a model that was loaded without its env."""

    def predict(self, observation, deterministic):
        return np.ones(1), None


def test_a_model_on_an_env_that_nobody_chose_is_pointed_out_first():
    with pytest.warns(FairRideWarning, match="--env"):
        result = evaluate({"fair": 1, "mine": SavedModel()}, **QUICK, **SMALL)
    assert str(result).startswith("Caution: mine plays FairRide-v0, which you did not choose")
    assert evaluate(SavedModel(), "FairRide-v0", **QUICK, **SMALL).cautions == ()


def test_two_training_seeds_get_a_caution_and_three_none():
    with pytest.warns(FairRideWarning, match="two has only two training seeds"):
        result = evaluate({"two": [0, 1], "three": [0, 0.5, 1]}, **QUICK, **SMALL)
    assert len(result.cautions) == 1


def test_a_full_disk_does_not_cost_the_printed_result(tmp_path, monkeypatch, capsys):
    def disk_is_full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr("fairride_agents.outputs.write_text", disk_is_full)
    flags = ["--controller=1", "--no-baselines", "--episodes=1", "--workers=1", "--set=n_periods=3"]
    assert main(["evaluate", *flags, f"--out={tmp_path}"]) == 1
    assert "| λ = 1 " in capsys.readouterr().out


def test_values_of_numpy_and_of_hydra_are_as_plain_ones(tmp_path):
    small = {"n_periods": 20, "demand_scale": 0.1}
    plain = evaluate([0, 1], n_vehicles=[60, 200], seed=1, **QUICK, **small)
    for policies, fleet in ((np.array([0, 1]), np.array([60, 200])), (UserList([0, 1]),) * 2):
        fleet = UserList([60, 200]) if fleet is policies else fleet
        counts = {"seed": np.int64(1), "episodes": np.int32(2), "workers": np.int64(1)}
        result = evaluate(policies, n_vehicles=fleet, baselines=np.False_, **counts, **small)
        assert (result.rows(), str(result)) == (plain.rows(), str(plain))
    assert '"seed": 1' in (result.save(tmp_path) / "evaluation.json").read_text("utf-8")
    seeds = evaluate(UserDict(mine=UserList([0, 0.5, 1])), **QUICK, **SMALL)
    assert len(seeds.methods["mine"]) == 3
    with pytest.raises(InputError, match="whole number"):
        evaluate(1, episodes=2.5)


@pytest.mark.parametrize("name", ["episodes", "n_vehicles"])
def test_an_error_does_not_list_500_numbers(name):
    with pytest.raises(InputError) as refusal:
        evaluate(1, **{name: list(range(500))})
    assert len(str(refusal.value)) < 100


def test_one_episode_and_one_fleet_show_nothing_that_is_empty(tmp_path):
    names = {"first": 0, "a\rb": 1}
    result = evaluate(names, episodes=1, baselines=False, **SMALL | {"n_vehicles": 60})
    assert "(no interval)" in str(result)
    assert "inf" not in str(result)
    folder = result.save(tmp_path)
    assert "By fleet size" not in (folder / "report.html").read_text("utf-8")
    with (folder / "episodes.csv").open(encoding="utf-8", newline="") as file:
        assert [row["policy"] for row in csv.DictReader(file)] == list(names)
