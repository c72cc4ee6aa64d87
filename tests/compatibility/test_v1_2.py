"""What 1.2.0 added to the promises. The files in v1_2/ were made by it, and are never edited."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from fairride_agents import Scores, load_controller, train_ppo
from fairride_agents.benchmarking.scores import REFERENCE, Method
from fairride_agents.benchmarking.tasks import MANIFEST, METRICS
from fairride_agents.cli import main
from tests.helpers import finish, make

V1_2 = Path(__file__).with_name("v1_2")


def stored(name):
    return json.loads((V1_2 / name).read_text("utf-8"))


@pytest.mark.parametrize("episode", stored("episodes.json"), ids=lambda e: str(e["seed"]))
def test_an_episode_with_the_market_keeps_its_results(episode):
    env = make(episode["env"], **episode["settings"])
    env.reset(seed=episode["seed"])
    observations, rewards, *_, infos = zip(*finish(env, lambda _: episode["lambda"]), strict=True)
    assert infos[-1]["summary"] == pytest.approx(episode["summary"], rel=1e-9)
    assert observations[20] == pytest.approx(episode["observation_20"], rel=1e-5)
    assert sum(rewards) == pytest.approx(episode["return"], rel=1e-9)


def test_a_stored_evaluation_repeats_with_its_seeds_and_learned_values(tmp_path):
    arguments = ["evaluate", f"--repeat={V1_2}/evaluation", f"--out={tmp_path}", "--workers=1"]
    assert main(arguments) == 0

    def welfare(folder):
        rows = csv.DictReader((folder / "episodes.csv").read_text("utf-8").splitlines())
        return [(row["policy"], row["seed"], row["welfare"]) for row in rows]

    assert welfare(tmp_path) == welfare(V1_2 / "evaluation")


def half_of_the_reference():
    def method(share):
        results = {
            task: {metric: share * np.array([played[metric]]) for metric in METRICS}
            for task, played in MANIFEST["reference"].items()
        }
        return Method(results, None, {})

    return Scores({REFERENCE: method(1), "half": method(0.5)})


def test_the_benchmark_keeps_its_reference_and_its_file(tmp_path):
    old = stored("benchmark.json")
    new = json.loads((half_of_the_reference().save(tmp_path) / "benchmark.json").read_text("utf-8"))
    assert new.keys() >= old.keys()
    for name, figures in old["methods"].items():
        for key, value in figures.items():
            assert new["methods"][name][key] == pytest.approx(value)


def test_a_stored_run_resumes(tmp_path):
    pytest.importorskip("stable_baselines3")
    folder = shutil.copytree(V1_2 / "run", tmp_path / "run")
    old = load_controller(folder).training["curve"]
    resumed = train_ppo(out=folder, resume=True, steps=2 * old[-1]["steps"], workers=1)
    assert resumed.training["curve"][:-1] == old
