"""What 1.1.0 added to the promises. The files in v1_1/ were made by it, and are never edited."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from fairride_agents import load_controller, train_ppo
from fairride_agents.cli import main
from tests.helpers import finish, make

V1_1 = Path(__file__).with_name("v1_1")


def stored(name):
    return json.loads((V1_1 / name).read_text("utf-8"))


@pytest.mark.parametrize("episode", stored("episodes.json"), ids=lambda e: e["env"])
def test_a_seeded_episode_keeps_its_results(episode):
    env = make(episode["env"], **episode["settings"])
    env.reset(seed=episode["seed"])
    steps = finish(env, lambda _: episode["lambda"])
    assert steps[-1][4]["summary"] == pytest.approx(episode["summary"], rel=1e-9)
    assert steps[20][0] == pytest.approx(episode["observation_20"], rel=1e-5)
    assert sum(step[1] for step in steps) == pytest.approx(episode["return"], rel=1e-9)


def test_a_stored_evaluation_repeats_with_its_controller(tmp_path):
    assert (
        main(["evaluate", f"--repeat={V1_1}/evaluation", f"--out={tmp_path}", "--workers=1"]) == 0
    )
    old, new = (
        list(csv.DictReader((folder / "episodes.csv").read_text("utf-8").splitlines()))
        for folder in (V1_1 / "evaluation", tmp_path)
    )
    assert [(row["policy"], row["welfare"]) for row in new] == [
        (row["policy"], row["welfare"]) for row in old
    ]


def test_a_stored_run_resumes(tmp_path):
    pytest.importorskip("stable_baselines3")
    folder = shutil.copytree(V1_1 / "run", tmp_path / "run")
    old = load_controller(folder).training["curve"]
    curve = train_ppo(out=folder, resume=True, steps=2 * old[-1]["steps"]).training["curve"]
    assert curve[:-1] == old
