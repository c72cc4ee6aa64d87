import json
import sys

import pytest

from fairride_agents.cli import main

QUICK = ["--set", "n_periods=6", "--set", "n_vehicles=[30,90]", "--set", "demand_scale=0.1"]
QUICK += ["--workers", "1"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_evaluate_takes_its_city_from_the_run_and_its_dates_from_the_rest(
    two_way_street, tmp_path, capsys
):
    pytest.importorskip("stable_baselines3")
    flags = ["--network=street", "--trips=trips.csv", "--set=n_vehicles=3", "--set=n_periods=20"]
    dates = "--set=dates=[2020-01-02,2020-01-03,2020-01-05,2020-01-06]"
    assert main(["train", *flags, dates, "--steps=100", "--out=my run"]) == 0
    assert capsys.readouterr().out == "Trained. Next: fairride evaluate --controller 'my run'\n"
    assert main(["train", "--resume", "my run"]) == 0
    assert main(["evaluate", "--controller=my run", "--episodes=2", "--workers=1"]) == 0
    assert "street, recorded trips" in capsys.readouterr().out
    (record,) = tmp_path.glob("runs/evaluate-*/evaluation.json")
    assert json.loads(record.read_text())["test_dates"] == ["2020-01-01", "2020-01-04"]


@pytest.mark.parametrize(
    ("command", "rows"),
    [
        (
            ["demo"],
            ["| PPO  ", "against its own start", "strongest rule", "(chosen on validation)"],
        ),
        (["sweep", "--weight=0", "--weight=1"], ["| PPO, weight 0 ", "| PPO, weight 1 "]),
    ],
)
def test_training_commands_end_in_a_table_and_a_report(command, rows, tmp_path, capsys):
    pytest.importorskip("stable_baselines3")
    assert main([*command, "--steps=100", "--episodes=2", "--out=out", *QUICK]) == 0
    printed = capsys.readouterr().out
    assert [row for row in rows if row not in printed] == []
    assert printed.endswith("out/evaluation/report.html\n")
    assert (tmp_path / "out/evaluation/frontier.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("evaluate --set n_vehicle=3", "Did you mean 'n_vehicles'"),
        ("evaluate --set n_vehicles", "name=value"),
        ("evaluate --set render_mode=human", "no setting 'render_mode'"),
        ("evaluate --env FairRide-v1", "Did you mean 'FairRide-v0'"),
        ("evaluate --controller pretrain", "no controller at pretrain"),
        ("evaluate --controller taken", "has no controller.json"),
        ("evaluate --controller 1.5", "from 0 to 1"),
        ("evaluate --controller floor:low", "a number after the colon"),
        ("evaluate --controller nowhere:policy", "cannot be imported"),
        ("evaluate --controller fairride_agents:FloorRule", "is a class"),
        ("evaluate --env nowhere:Town-v0", "PYTHONPATH"),
        ("evaluate --env CartPole-v1", "no FairRide environment"),
        ("evaluate --env FairRide-Spatial-v0 --controller 0.9", "ConstantAction"),
        ("evaluate --repeat taken", "has no evaluation.json"),
        ("evaluate --repeat taken --seed 3", "Leave out the other flags"),
        ("train --set split=test", "Leave out split"),
        ("evaluate --network nowhere", "nowhere"),
        ("evaluate --episodes 0", "--episodes"),
        ("evaluate --episode 3", "--episodes"),
        ("evaluate --out taken", "already exists"),
        ("evaluate --out taken/file/deeper", "taken/file"),
        ("evaluate --no-baselines", "nothing to evaluate"),
        ("evalute", "evaluate"),
        ("train --resume", "name the run's folder"),
        ("train --resume taken", "has no run.json"),
        ("train --network nowhere", "nowhere"),
        ("train --env FairRide-MO-v0", "one reward"),
        ("demo --episodes 1000000", "--episodes"),
        ("sweep --weight 3", "fairness_weight"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_nothing(arguments, message, tmp_path, capsys):
    if arguments.startswith("train"):
        pytest.importorskip("stable_baselines3")
    (tmp_path / "taken").mkdir()
    (tmp_path / "taken/file").touch()
    assert main(arguments.split()) != 0
    (line,) = (line for line in capsys.readouterr().err.splitlines() if line[:9] != "fairride:")
    assert message in line
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize("command", ["evaluate", "reproduce", "train", "demo", "sweep", "render"])
def test_a_default_folder_that_cannot_be_made_is_refused_before_any_day(
    command, tmp_path, monkeypatch, capsys
):
    if command in ("train", "demo"):
        pytest.importorskip("stable_baselines3")
    (tmp_path / "runs").touch()
    monkeypatch.setattr("fairride_gym.FairRideEnv.step", lambda *_: pytest.fail("a day was played"))
    assert main([command]) == 1
    assert "runs is no writable folder" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "module", "extra"),
    [("train", "stable_baselines3", "train"), ("evaluate --ray auto", "ray", "ray")],
)
def test_a_missing_extra_names_its_install_command(arguments, module, extra, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, module, None)
    assert main(arguments.split()) == 1
    assert f'pip install ".[{extra}]"' in capsys.readouterr().err
