"""`fairride render`."""

import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageSequence

from fairride_agents.animation import frames, save_animation
from fairride_agents.cli.render import render
from fairride_agents.evaluation.episodes import Day
from fairride_agents.policies.rules import FixedLambda
from fairride_agents.task import Task
from fairride_gym import InputError, MissingExtraError

SMALL = {"n_periods": 7, "n_vehicles": 200, "min_nearby_share": 0}
SETTINGS = [f"{name}={value}" for name, value in SMALL.items()]


def drawn(*lambdas):
    policies = [(str(FixedLambda(lam)), FixedLambda(lam)) for lam in lambdas]
    return np.array(list(frames(Task(settings=SMALL), policies, Day(3), every=3)))


def test_both_sides_play_the_same_day():
    left, right = np.split(drawn(0.5, 0.5), 2, axis=2)
    assert (left != right).mean() < 0.001  # a few edges of text, rounded otherwise
    assert (left[0] != left[-1]).mean() > 0.01


def test_a_gif_holds_the_first_the_last_and_every_third_period(tmp_path):
    render(settings=SETTINGS, seed=3, every=3, fps=5, out=tmp_path / "day.gif")
    with Image.open(tmp_path / "day.gif") as gif:
        stills = [
            (np.array(s.convert("RGB")), s.info["duration"]) for s in ImageSequence.Iterator(gif)
        ]
    assert [duration for _, duration in stills] == [200, 200, 200, 3000]
    for (still, _), frame in zip(stills, drawn(0, 1), strict=True):
        assert (abs(still.astype(int) - frame) > 60).mean() < 0.001


def test_an_mp4_holds_the_frames(tmp_path):
    ffmpeg = pytest.importorskip("imageio_ffmpeg")
    render(["0.5"], settings=SETTINGS, seed=3, every=3, out=tmp_path / "a: day.MP4")
    about, *stills = ffmpeg.read_frames(str(tmp_path / "a: day.MP4"))
    expected = drawn(0.5)
    assert (about["fps"], len(stills)) == (10, 4)
    video = np.frombuffer(b"".join(stills), np.uint8).reshape(expected.shape)
    assert abs(video.astype(int) - expected).mean() < 4


def test_an_mp4_that_was_cut_off_is_not_kept(tmp_path, monkeypatch):
    def cut_off(path, size, fps):
        Path(path).write_bytes(b"\0\0\0 ftypisom")
        while True:
            yield

    monkeypatch.setattr(pytest.importorskip("imageio_ffmpeg"), "write_frames", cut_off)
    with pytest.raises(InputError, match="broken file"):
        render(["0"], settings=SETTINGS, every=7, out=tmp_path / "day.mp4")
    assert list(tmp_path.iterdir()) == []


def test_an_mp4_without_the_extra_names_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "imageio_ffmpeg", None)
    with pytest.raises(MissingExtraError, match=r"\[video\]"):
        render(settings=SETTINGS, out=tmp_path / "day.mp4")
    assert list(tmp_path.iterdir()) == []


def test_the_default_is_a_gif_in_a_new_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    render(["floor:600"], settings=SETTINGS)
    (path,) = tmp_path.glob("runs/render-*/*")
    assert str(path.relative_to(tmp_path)) in capsys.readouterr().out
    with Image.open(path) as gif:
        assert gif.n_frames == 8


def test_a_day_that_cannot_start_leaves_no_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="filters"):
        render(settings=[*SETTINGS, "min_trip_time=99999"])
    assert list(tmp_path.iterdir()) == []


def test_a_file_is_replaced_only_when_asked_and_only_by_a_whole_one(tmp_path):
    path = tmp_path / "day.gif"
    path.write_text("mine")
    with pytest.raises(InputError, match="--force"):
        render(settings=SETTINGS, out=path)
    failing = frames(Task(settings=SMALL), [("NaN", lambda _: np.nan)], Day(0))
    with pytest.raises(InputError, match="NaN"):
        save_animation(failing, path, 10, overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
    render(["1"], settings=SETTINGS, every=7, out=path, force=True)
    assert path.read_bytes().startswith(b"GIF")


@pytest.mark.parametrize(
    ("policies", "name", "message"),
    [
        (["0", "0.5", "1"], "day.gif", "one or two"),
        (["0"], "day.avi", r"\.gif or \.mp4"),
        (["0"], "file/day.gif", "Cannot write"),
    ],
)
def test_bad_flags_are_refused(tmp_path, policies, name, message):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=message):
        render(policies, settings=SETTINGS, out=tmp_path / name)
