import csv
import json
import runpy
from pathlib import Path

import hypothesis
import numpy as np
import pytest
from hypothesis import strategies as st

from fairride_agents import (
    LowerIsBetter,
    Variant,
    Wrapped,
    benchmark,
    evaluate,
    learn_values,
    load_controller,
)
from fairride_agents.benchmarking import ENV, TASKS, tasks
from fairride_agents.benchmarking.scores import REFERENCE
from fairride_agents.benchmarking.tasks import MANIFEST, METRICS
from fairride_agents.cli import main
from fairride_gym import FairRideWarning, InputError
from fairride_gym.data.cities import POOLS
from tests import intruders
from tests.helpers import make, summary

ROOT = Path(__file__).parents[2]
SMALL = {
    "scarce": {"city": 33, "supply": 0.7, "n_periods": 20, "demand_scale": 0.3},
    "thin": {"city": 36, "supply": 1.5, "n_periods": 30, "demand_scale": 0.2},
}


def measured(settings, policy, seed):
    env = make(ENV, **settings, **policy.settings)
    return summary(env, policy.policy.value, seed) | {
        "welfare_in_time": tasks.welfare_in_time(env.unwrapped),
        "hash": tasks.episode_hash(env.unwrapped),
    }


@pytest.fixture
def small(monkeypatch, tmp_path):
    """A manifest of two short tasks."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(MANIFEST, "episodes", 3)
    monkeypatch.setitem(MANIFEST, "tasks", {n: {"about": n, "settings": SMALL[n]} for n in SMALL})
    monkeypatch.setitem(MANIFEST, "reference", {})
    for name, settings in SMALL.items():
        days = tasks.episodes_of(validation=False)
        played = [measured(settings, tasks.papers_dispatcher(0.9), day.seed) for day in days]
        columns = {metric: [each[metric] for each in played] for metric in METRICS}
        hashes = [each["hash"] for each in played]
        MANIFEST["reference"][name] = {"lambda": 0.9, "hashes": hashes, **columns}


@pytest.mark.parametrize("task", TASKS)
def test_the_manifest_holds_what_the_reference_does_today(task):
    stored, day = MANIFEST["reference"][task], tasks.episodes_of(validation=False)[-1]
    assert TASKS[task]["city"] in (None, *POOLS["test"])
    played = measured(TASKS[task], tasks.papers_dispatcher(stored["lambda"]), day.seed)
    assert played["hash"] == stored["hashes"][-1]
    assert [played[m] for m in METRICS] == pytest.approx([stored[m][-1] for m in METRICS])


def test_a_score_is_evaluates_gain_on_any_number_of_workers(small):
    policies = {"same": tasks.papers_dispatcher(0.9), "mine": Variant(0.5, executor="welfare")}
    scores = benchmark(policies)
    assert scores.score("same") == pytest.approx((0, 0, 0))
    gains = {}
    for task, settings in SMALL.items():
        block = MANIFEST["block"]
        result = evaluate(policies, ENV, episodes=3, seed=block, baselines=False, **settings)
        gains[task] = 100 * (result.values("mine").mean() / result.values("same").mean() - 1)
    assert scores.summary()["mine"]["tasks"] == pytest.approx(gains)
    assert scores.score("mine").mean == pytest.approx(np.mean(list(gains.values())))
    assert benchmark(policies, workers=2).summary() == scores.summary()


def test_other_episodes_than_the_manifests_are_announced_and_the_reference_plays_them(small):
    MANIFEST["reference"]["thin"] |= {"hashes": ["?"] * 3, "welfare": [1, 1, 1]}
    with pytest.warns(FairRideWarning, match="episodes of thin differ from the manifest's"):
        scores = benchmark({"same": tasks.papers_dispatcher(0.9)})
    assert scores.score("same") == pytest.approx((0, 0, 0))


def test_validation_plays_other_episodes_and_says_so(small):
    scores = benchmark({"same": tasks.papers_dispatcher(0.9)}, validation=True)
    assert (scores.score("same").mean, scores.cautions) == (0, ())
    assert "validation episodes" in str(scores)
    welfare = scores.methods[REFERENCE].results["thin"]["welfare"]
    assert set(welfare[0]).isdisjoint(MANIFEST["reference"]["thin"]["welfare"])


def changing_the_last_task(env):
    return intruders.change(env, max_wait=900) if env.config.city == SMALL["thin"]["city"] else env


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (Variant(1, pooling=True), "sets pooling"),
        (intruders.changing_in_reset(fairness_weight=0), "changed fairness_weight"),
        (intruders.changing_in_reset(max_wait=900), "changed max_wait"),
        (intruders.changing_in_reset(seed=7), "changed the episode"),
        (intruders.changing_when_made(fairness_weight=0), "changed fairness_weight"),
        (Wrapped(lambda _: 0.5, changing_the_last_task), "changed max_wait in the task 'thin'"),
        ({"thin": 1}, "a policy for each task"),
        ({"thin": [0, 1], "scarce": 1}, "same number of training seeds"),
    ],
)
def test_an_entry_cannot_change_the_task(small, policy, message):
    with pytest.raises(InputError, match=message):
        benchmark({"mine": policy})


@hypothesis.settings(max_examples=5, suppress_health_check=list(hypothesis.HealthCheck))
@hypothesis.example("fixed", sorted(intruders.OF_DISPATCH), False)
@hypothesis.given(
    bystander=st.sampled_from(sorted(intruders.BYSTANDERS)),
    neighbours=st.lists(st.sampled_from(sorted(intruders.OF_DISPATCH)), min_size=1, max_size=2),
    comes_first=st.booleans(),
)
def test_an_entry_plays_the_same_alone_and_beside_others(small, bystander, neighbours, comes_first):
    def rows(policies):
        return [row for row in benchmark(policies).rows() if row["method"] in ("it", REFERENCE)]

    it = {"it": intruders.BYSTANDERS[bystander]()}
    others = {name: intruders.OF_DISPATCH[name]() for name in neighbours}
    alone = rows(it)
    assert rows(it | others if comes_first else others | it) == alone


def test_a_memory_that_shows_only_in_a_later_task_gets_a_caution(small, tmp_path):
    def remembers(observation):
        with (tmp_path / "memory").open("a") as file:  # which no copy of it leaves behind
            file.write(".")
            return float(file.tell() > 10)

    with pytest.warns(FairRideWarning, match="played one episode twice with different results"):
        benchmark({"mine": {"scarce": 1, "thin": remembers}})


def test_a_metric_of_the_users_gets_the_figures_of_the_built_in_one(small):
    mean = {"mine": lambda env: env.utilities.mean(), "wait": LowerIsBetter(wait)}
    scores = benchmark({"fair": Variant(0.5, executor="welfare")}, metrics=mean, objective="wait")
    for own, built_in in (("mine", "mean_utility"), ("wait", "mean_wait")):
        ours, theirs = (scores.compare("fair", REFERENCE, metric) for metric in (own, built_in))
        assert ours == pytest.approx(theirs)
    waits = [np.mean(scores.methods[name].of("wait"), axis=(1, 2)) for name in ("fair", REFERENCE)]
    assert scores.score("fair").mean == pytest.approx(np.mean(100 * (1 - waits[0] / waits[1])))
    assert "published rows are left out" in str(scores)
    with pytest.warns(FairRideWarning, match="scores are by welfare instead"):
        benchmark(1, metrics={"never": lambda env: False}, objective="never")


def wait(env):
    return env.summary()["mean_wait"]


def test_a_full_disk_does_not_cost_the_printed_scores(small, monkeypatch, capsys):
    def disk_is_full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr("fairride_agents.outputs.write_text", disk_is_full)
    assert main(["benchmark", "--controller=1", "--set=executor=welfare", "--workers=1"]) == 1
    score = benchmark(Variant(1, executor="welfare")).score("λ = 1, executor=welfare")
    assert f"{score.mean:+.1f} ± " in capsys.readouterr().out


def test_a_controller_brings_its_dispatch_and_not_its_city(small):
    scores = benchmark(load_controller("pretrained"))
    dispatch = scores.methods["PPO"].dispatch["thin"]
    assert (dispatch["lookahead"], dispatch["rebalancing"]) == (False, False)
    assert scores.summary()["PPO"]["trained_in"] == []


def test_an_executor_cannot_raise_the_pay_and_empty_driving_is_not_free():
    def greedy(instance, lam, view):
        rows, requests, pay = instance.edges()
        instance.history[:], pay[:] = 1e6, 1e6
        chosen = np.full(instance.n_vehicles, -1)
        chosen[rows[:1]] = requests[:1]
        return chosen

    def roaming(view):
        idle = view.vehicles.id[view.vehicles.idle & ~view.vehicles.moving]
        return idle, np.full(len(idle), view.areas.centre_nodes[0])

    env = make(ENV, **TASKS["thin"], n_periods=30, executor=greedy, rebalancing=roaming)
    played = summary(env, 0, seed=0)
    trips = env.unwrapped.trip_log()
    assert 0 < trips["utility"].sum() <= (trips["dropped_off_at"] - trips["picked_up_at"]).sum()
    driven = played["mean_rebalancing"] * played["n_vehicles"]
    assert driven > 0
    assert played["efficiency"] == pytest.approx(trips["utility"].sum() - driven)


def test_riding_after_the_end_is_left_out_of_the_welfare_in_time():
    env = make(ENV, **SMALL["scarce"], fairness_weight=0)
    played = summary(env, 0, seed=0) | {"welfare_in_time": tasks.welfare_in_time(env.unwrapped)}
    trips = env.unwrapped.trip_log()
    late = sum(
        max(left - max(boarded, 600), 0)
        for boarded, left in zip(trips["picked_up_at"], trips["dropped_off_at"], strict=True)
    )
    assert late > 0
    assert played["welfare"] - played["welfare_in_time"] == pytest.approx(
        late / played["n_vehicles"]
    )


def test_shunning_riders_is_pointed_out(small):
    def nobody(instance, lam, view):
        return np.full(instance.n_vehicles, -1)

    scores = benchmark({"idle": Variant(0, executor=nobody, rebalancing=False)})
    assert scores.score("idle").mean == pytest.approx(-100)
    assert "idle serves" in str(scores)


def test_the_command_scores_a_run_for_each_task_and_seed(small, tmp_path, capsys):
    folder = tmp_path / "a&b"
    for task, settings in SMALL.items():
        for seed in (0, 1):
            learn_values(ENV, episodes=2, seed=seed, **settings).save(
                folder / task / f"seed-{seed}"
            )
    flags = ["--controller=a&b", "--controller=0.9", "--workers=1", "--out=out"]
    assert main(["benchmark", *flags]) == 0
    methods = json.loads((tmp_path / "out/benchmark.json").read_text("utf-8"))["methods"]
    assert methods.keys() == {"a&b", "λ = 0.9", REFERENCE}
    assert methods["a&b"]["trained_in"] == list(SMALL)
    assert len(set(methods["a&b"]["seeds"])) == 2
    assert f"{methods['a&b']['score'][0]:+.1f} ± " in capsys.readouterr().out
    with (tmp_path / "out/episodes.csv").open(encoding="utf-8") as file:
        assert len(list(csv.DictReader(file))) == (2 + 1 + 1) * 2 * 3
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "a&amp;b" in page
    assert "a&b" not in page


def test_the_example_runs(small, capsys, monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda: 1)
    runpy.run_path(str(ROOT / "examples/enter_the_benchmark.py"), run_name="__main__")
    assert "| mine " in capsys.readouterr().out
