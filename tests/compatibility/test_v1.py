"""What 1.0.0 promised. The files in v1/ were made by that version, and are never edited."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from fairride_agents import load_controller, train_ppo
from fairride_agents.training.run_folder import Checkpoint
from tests.helpers import finish, make, run_python

V1 = Path(__file__).with_name("v1")


def stored(name):
    return json.loads((V1 / name).read_text())


@pytest.mark.parametrize(
    "episode", stored("episodes.json"), ids=lambda e: f"{e['env']}{e['settings'] or ''}"
)
def test_a_seeded_episode_keeps_its_results(episode):
    env = make(episode["env"], **episode["settings"])
    env.reset(seed=episode["seed"])
    steps = finish(env, lambda _: episode["lambda"])
    assert steps[-1][4]["summary"] == pytest.approx(episode["summary"], rel=1e-9)
    assert steps[20][0] == pytest.approx(episode["observation_20"], rel=1e-5)
    assert np.sum([step[1] for step in steps], axis=0) == pytest.approx(episode["return"], rel=1e-5)


def test_a_program_keeps_working(tmp_path):
    pytest.importorskip("stable_baselines3")
    assert run_python(V1 / "program.py", cwd=tmp_path).stdout.endswith("all is as it was\n")


@pytest.mark.parametrize("name", ["controller", "run"])
def test_a_stored_controller_gives_the_same_lambdas(name):
    controller, answers = load_controller(V1 / name), stored("answers.json")
    for policy, expected in zip((controller, controller.start), answers[name], strict=True):
        found = [policy(np.float32(observation)) for observation in answers["observations"]]
        assert found == pytest.approx(expected, abs=1e-9)


def test_a_stored_run_resumes(tmp_path):
    pytest.importorskip("stable_baselines3")
    folder = shutil.copytree(V1 / "run", tmp_path / "run")
    before, old = Checkpoint.read(folder), load_controller(folder).training["curve"]
    curve = train_ppo(out=folder, resume=True, steps=4 * old[-1]["steps"]).training["curve"]
    assert curve[: len(old)] == old
    assert Checkpoint.read(folder).update == 4 * before.update
    assert Checkpoint.read(folder).arrays["adam/1/step"] == 4 * before.arrays["adam/1/step"]
