import json
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from fairride_agents import evaluate, load_controller, train_ppo, train_seeds
from fairride_agents.cli import main
from fairride_agents.training.recipe import Recipe
from fairride_agents.training.run_folder import Checkpoint
from fairride_gym import FairRideWarning, InputError
from fairride_gym.matching import efficient_assignment
from tests.helpers import finish, make

pytest.importorskip("stable_baselines3")
Learner = pytest.importorskip("fairride_agents.training.learner").Learner

TINY = {"n_periods": 6, "n_vehicles": [30, 90], "demand_scale": 0.1, "min_nearby_share": 0}
UPDATE = Recipe.days * TINY["n_periods"]  # steps


@pytest.mark.parametrize("answer", [0.3, 0.7])
def test_training_finds_a_known_answer(tmp_path, answer):
    def serves_most_at_the_answer(instance, lam):
        request_of = efficient_assignment(instance).request_of
        busy = np.flatnonzero(request_of >= 0)
        request_of[busy[: round(2 * abs(lam - answer) * len(busy))]] = -1
        return request_of

    settings = TINY | {"n_vehicles": 400, "executor": serves_most_at_the_answer}
    controller = train_ppo(steps=60 * UPDATE, out=tmp_path, workers=1, **settings)
    env = make(**settings)
    for policy, expected in ((controller.start, 0.5), (controller, answer)):
        steps = finish(env, policy, env.reset(seed=0)[0])
        assert np.mean([info["lambda"] for *_, info in steps]) == pytest.approx(expected, abs=0.06)


def test_a_killed_run_resumes_to_the_same_result(tmp_path):
    settings = TINY | {"executor": "welfare"}
    whole, broken, steps = tmp_path / "whole", tmp_path / "broken", 20 * UPDATE
    keywords = settings | {"steps": steps, "out": str(broken)}
    script = f"import fairride_agents; fairride_agents.train_ppo(**{keywords})"
    with subprocess.Popen([sys.executable, "-c", script]) as process:
        while process.poll() is None and Checkpoint.read(broken).update < 3:
            time.sleep(0.01)
        process.kill()
    assert 3 <= Checkpoint.read(broken).update < 20
    with pytest.warns(FairRideWarning, match="unfinished"):
        start = load_controller(broken)  # usable as it was left

    resumed = train_ppo(out=broken, resume=True)
    unbroken = train_ppo(steps=steps, out=whole, **settings)
    np.testing.assert_equal(Checkpoint.read(broken).arrays, Checkpoint.read(whole).arrays)
    assert resumed.training["curve"] == unbroken.training["curve"]
    assert len(resumed.training["curve"]) > len(start.training["curve"])


def test_a_run_records_itself_and_keeps_the_best_on_validation(tmp_path, two_way_street):
    folder = tmp_path / "run"
    controller = train_ppo(steps=5000, seed=3, out=folder, **two_way_street)
    run = json.loads((folder / "run.json").read_text())
    assert (run["seed"], run["settings"]["n_vehicles"], run["format_version"]) == (3, 3, 3)
    assert {"fairride", "torch"} < set(run["versions"])
    assert [len(run["dates"][stage]) for stage in ("training", "validation", "test")] == [3, 1, 2]
    assert (
        list(evaluate(controller, episodes=2, **two_way_street).split.test) == run["dates"]["test"]
    )

    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    logged = EventAccumulator(str(folder / "tensorboard")).Reload().Scalars("validation/score")
    curve = controller.training["curve"]
    assert [event.value for event in logged] == pytest.approx([point["score"] for point in curve])

    with pytest.raises(InputError, match="already exists"):
        train_ppo(out=folder)
    with pytest.raises(InputError, match="another n_vehicles"):
        train_ppo(out=folder, resume=True, n_vehicles=4)
    longer = train_ppo(out=folder, resume=True, steps=10_000, **two_way_street)
    assert longer.training["curve"][-1]["steps"] >= 10_000


def test_the_saved_controller_is_the_best_on_validation(tmp_path):
    settings = TINY | {"executor": "welfare"}
    controller = train_ppo(steps=10 * UPDATE, out=tmp_path, **settings)
    env, seeds = make(**settings), range(10**9, 10**9 + controller.training["validation_episodes"])
    days = [finish(env, controller, env.reset(seed=seed)[0])[-1][4]["summary"] for seed in seeds]
    scores = [point["score"] for point in controller.training["curve"][1:]]
    assert np.mean([day["welfare"] for day in days]) == pytest.approx(max(scores), abs=1e-6)
    assert max(scores) > min(scores)


def test_seeds_train_alike_side_by_side_and_alone(tmp_path):
    settings = TINY | {"executor": "welfare", "steps": 3 * UPDATE}
    train_seeds([4, 5], out=tmp_path / "both", workers=2, **settings)
    train_ppo(seed=5, out=tmp_path / "alone", **settings)
    four, five, alone = (
        Checkpoint.read(tmp_path / name).arrays for name in ("both/seed-4", "both/seed-5", "alone")
    )
    np.testing.assert_equal(five, alone)
    assert not np.array_equal(four["policy/action_net.weight"], five["policy/action_net.weight"])


def test_any_number_of_cores_gives_the_same_controller(tmp_path):
    for workers in (1, 2):
        out = tmp_path / str(workers)
        train_ppo("FairRide-Lookahead-v0", steps=3 * UPDATE, out=out, workers=workers, **TINY)
    np.testing.assert_equal(*(Checkpoint.read(tmp_path / name).arrays for name in "12"))


def test_training_in_threads_gives_one_controller_from_one_seed(tmp_path):
    def trained(name):
        settings = TINY | {"executor": "welfare", "steps": 3 * UPDATE}
        train_ppo(out=tmp_path / name, workers=1, progress=False, **settings)
        return Checkpoint.read(tmp_path / name).arrays

    alone = trained("alone")
    with ThreadPoolExecutor(2) as pool:
        for arrays in pool.map(trained, ["first", "second"]):
            np.testing.assert_equal(arrays, alone)


def test_unfinished_seeds_are_named_with_their_cure(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    update = Learner.update

    def interrupted_in_seed_1(learner, *arguments):
        if Path("runs/seed-1/controller.json").exists():
            raise KeyboardInterrupt
        update(learner, *arguments)

    with monkeypatch.context() as patched:
        patched.setattr(Learner, "update", interrupted_in_seed_1)
        with pytest.raises(KeyboardInterrupt):
            train_seeds([0, 1, 2], steps=UPDATE, out="runs", workers=1, **TINY)
    command = "evaluate --controller runs --no-baselines --episodes 2 --workers 1"
    with warnings.catch_warnings(action="ignore"):
        assert main(command.split()) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert f"unfinished run {Path('runs/seed-1')}, as it was after 0 of {UPDATE} steps" in printed
    assert f"fairride train --resume {Path('runs/seed-1')}" in printed
    assert f"lacks the run {Path('runs/seed-2')}" in printed
    with pytest.warns(FairRideWarning, match="unfinished"):
        load_controller("runs/seed-1")
    with pytest.raises(InputError, match="--resume"):
        load_controller("runs/seed-2")

    assert main(["train", "--resume", "runs", "--workers=1"]) == 0
    assert main(command.split()) == 0
    assert "--resume" not in capsys.readouterr().out


def test_the_progress_bar_shows_the_latest_validation_score(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    controller = train_ppo(steps=2 * UPDATE, out=tmp_path, **TINY)
    latest = controller.training["curve"][-1]["score"]
    assert f"validation {latest:,.1f}" in capsys.readouterr().err.splitlines()[-1]


def test_a_checkpoint_from_a_later_version_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr("fairride_agents.training.run_folder.CHECKPOINT_VERSION", 2)
        Checkpoint().write(tmp_path)
    with pytest.raises(InputError, match=r"format version 2.*Upgrade FairRide"):
        Checkpoint.read(tmp_path)
