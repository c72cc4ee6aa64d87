"""The three render modes."""

import copy
import os
import shutil
import subprocess
import sys

import gymnasium as gym
import matplotlib
import numpy as np
import pytest

from fairride_gym import Config, InputError
from fairride_gym.rendering import Viewer
from fairride_gym.rendering.picture import Picture
from fairride_gym.rendering.snapshot import take_snapshot
from fairride_gym.simulation import Scenario
from tests.helpers import make

SMALL = {"n_periods": 14, "n_vehicles": 300, "min_nearby_share": 0}


def episode(render_mode=None, lam=0.5, **settings):
    env = gym.make("FairRide-v0", render_mode=render_mode, **SMALL | settings)
    steps, frames = [env.reset(seed=0)], []
    while not env.unwrapped.dispatcher.done:
        steps.append(env.step([lam]))
        if render_mode:
            frames.append(env.render())
    env.close()
    return (steps, env.unwrapped.trip_log(), env.unwrapped.np_random.random()), frames


@pytest.mark.parametrize("mode", ["rgb_array", "ansi"])
@pytest.mark.parametrize("settings", [{}, {"pooling": True}, {"rebalancing": True}], ids=str)
def test_rendering_does_not_change_the_episode(mode, settings):
    np.testing.assert_equal(episode(mode, **settings)[0], episode(**settings)[0])


def test_frames_are_fresh_even_sized_and_repeatable():
    frames = episode("rgb_array")[1]
    height, width, channels = frames[0].shape
    assert (height % 2, width % 2, channels, frames[0].dtype) == (0, 0, 3, np.uint8)
    assert len({frame.tobytes() for frame in frames}) == len(frames)
    with matplotlib.rc_context({"figure.dpi": 33, "font.size": 30, "text.usetex": True}):
        np.testing.assert_equal(episode("rgb_array")[1], frames)


def test_a_new_day_leaves_no_trace_of_the_last():
    env = gym.make("FairRide-v0", render_mode="rgb_array", **SMALL | {"n_vehicles": [100, 300]})
    env.reset(seed=1)
    first = env.render()
    env.reset(seed=2)
    env.step([1])
    env.render()
    env.reset(seed=1)
    np.testing.assert_equal(env.render(), first)
    np.testing.assert_equal(copy.deepcopy(env).render(), first)


@pytest.fixture(scope="module")
def scene():
    scenario = Scenario(Config(**SMALL))
    day = scenario.start_day(0)
    for _ in range(8):
        day.step(0.5)
    return scenario, take_snapshot(day)


@pytest.mark.parametrize("part", ["vehicles", "earned", "requests", "lambdas"])
def test_each_part_of_a_snapshot_is_drawn(scene, part):
    scenario, snapshot = scene
    changed = {
        "vehicles": snapshot.vehicles // 2,
        "earned": snapshot.earned[::-1],  # the same histogram, so only the map's colours differ
        "requests": snapshot.requests[:0],
        "lambdas": [0.0] * 7 + [0.5],
    }
    picture = Picture(scenario)
    other = snapshot._replace(**{part: changed[part]})
    assert (picture.draw([snapshot]) != picture.draw([other])).any(axis=2).sum() > 100


def test_panels_share_one_colour_scale(scene):
    """On scales of their own, a fleet and one that earned ten times as much would look alike."""
    scenario, snapshot = scene
    poor, rich = (snapshot._replace(earned=np.full(300, seconds)) for seconds in (600.0, 6000.0))
    halves = np.hsplit(Picture(scenario, ["a", "b"]).draw([poor, rich]).astype(int), 2)
    maps = (half[70:, :190] for half in halves)
    red, blue = ((image[..., 0] - image[..., 2] > 100).sum() for image in maps)
    assert red > 1000
    assert blue == 0


def test_a_title_stays_text_and_inside_its_panel(scene):
    scenario, snapshot = scene
    plain = Picture(scenario, ["a", "b"]).draw([snapshot] * 2)
    odd = Picture(scenario, [r"$\nonsense{$" * 20, "b"]).draw([snapshot] * 2)
    _, columns = np.nonzero((plain != odd).any(axis=2))
    assert 100 < columns.max() < plain.shape[1] / 2 - 100


def test_text_shows_the_day():
    (steps, _, _), frames = episode("ansi", lam=0.75)
    summary = steps[-1][-1]["summary"]
    assert frames[-1].startswith("built-in synthetic city, 17:07\n300 vehicles, 0 requests")
    assert f"requests served {summary['service_rate']:.0%}" in frames[-1]
    assert "|▆▆▆▆▆▆▆▆▆▆▆▆▆▆ " in frames[-1]
    assert max(len(line) for line in frames[0].splitlines()) <= 80
    assert set(".+09") <= set("".join(frames[0].splitlines()[3:-3]))


def test_an_unknown_mode_is_refused():
    with pytest.raises(InputError, match="Did you mean 'rgb_array'"):
        Viewer(Scenario(), "rgb-array", 15)


WATCH = f"""
import gymnasium, fairride_gym
from matplotlib import pyplot
env = gymnasium.make("FairRide-v0", render_mode="human", **{SMALL})
env.reset(seed=0)
shown = pyplot.gcf().axes[0].images[0]
first = shown.get_array().copy()
env.step([1])
print(env.render(), (shown.get_array() != first).any(), len(pyplot.get_fignums()))
pyplot.close("all")  # as the user may
env.step([1])
print(len(pyplot.get_fignums()))
env.close()
"""


def watch(*launcher, **variables):
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "MPLBACKEND")
    env = {name: value for name, value in os.environ.items() if name not in hidden} | variables
    command = [*launcher, sys.executable, "-c", WATCH]
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=300)


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs Xvfb")
def test_a_window_follows_the_day_and_may_be_closed():
    pytest.importorskip("tkinter")
    result = watch("xvfb-run", "--auto-servernum")
    assert result.stdout == "None True 1\n0\n", result.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
@pytest.mark.parametrize("variables", [{}, {"MPLBACKEND": "TkAgg"}], ids=str)
def test_without_a_display_the_error_names_the_other_modes(variables):
    error = watch(**variables).stderr.splitlines()[-1]
    assert "InputError" in error
    assert "'rgb_array' or 'ansi'" in error


def test_streets_are_brighter_where_a_vehicle_is_worth_more():
    env = make("FairRide-Spatial-v0", render_mode="rgb_array", **SMALL)

    def violet_rows(values):
        env.reset(seed=0)
        env.step([0, 0, *values])
        red, green, blue = np.moveaxis(env.render()[:, :200].astype(int), 2, 0)
        return np.nonzero((red > green + 50) & (blue > green + 50))[0]

    north = np.sign(env.unwrapped.areas.centres[:, 1])
    assert len(violet_rows(0 * north)) == 0
    assert violet_rows(north).mean() + 150 < violet_rows(-north).mean()
