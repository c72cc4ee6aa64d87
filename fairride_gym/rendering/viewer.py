"""The three render modes: an array, a desktop window and text."""

import time

from fairride_gym.config import Config
from fairride_gym.errors import InputError, suggest
from fairride_gym.rendering.picture import Frame, Picture
from fairride_gym.rendering.snapshot import take_snapshot
from fairride_gym.rendering.text import as_text
from fairride_gym.simulation import Dispatcher, Scenario

MODES = ("rgb_array", "human", "ansi")


class Viewer:
    """Shows the episodes of one scenario, and never changes them. `fps` paces the window."""

    def __init__(self, scenario: Scenario, mode: str, fps: float) -> None:
        if mode not in MODES:
            raise InputError(f"No render mode {mode!r}. {suggest(mode, MODES)}")
        self._scenario = scenario
        self._mode = mode
        self._fps = fps
        self._drawn_for: Config | None = None
        self._picture: Picture | None = None
        self._window: Window | None = None

    def render(self, dispatcher: Dispatcher) -> Frame | str | None:
        """The episode as its next batch is about to be decided."""
        snapshot = take_snapshot(dispatcher)
        if self._mode == "ansi":
            return as_text(self._scenario.of(dispatcher), snapshot)
        if self._picture is None or dispatcher.config is not self._drawn_for:  # another city
            self._picture = Picture(self._scenario.of(dispatcher))
            self._drawn_for = dispatcher.config
        frame = self._picture.draw([snapshot])
        if self._mode == "rgb_array":
            return frame
        self._window = self._window or Window(*self._picture.size, self._fps)
        self._window.show(frame)
        return None

    def close(self) -> None:
        if self._window is not None:
            self._window.close()


_NO_WINDOW = (
    "render_mode='human' needs a display and a Matplotlib window backend such as Tk or Qt. "
    "Without them, use render_mode='rgb_array' or 'ansi'."
)


class Window:
    """Once the user closes it, frames are dropped and the episode runs on."""

    def __init__(self, width: int, height: int, fps: float) -> None:
        from matplotlib import pyplot  # only here, since it chooses a backend for the process

        try:
            with pyplot.rc_context({"toolbar": "none"}):
                self._figure = pyplot.figure(None, (width / 100, height / 100), 100, facecolor="k")
        except ImportError as error:  # a backend was asked for that cannot start
            raise InputError(_NO_WINDOW) from error
        self._pyplot = pyplot
        manager = self._figure.canvas.manager
        if manager is None or self._figure.canvas.required_interactive_framework is None:
            self.close()
            raise InputError(_NO_WINDOW)
        manager.set_window_title("FairRide")
        self._manager = manager
        self._axes = self._figure.add_axes((0, 0, 1, 1))
        self._axes.set_axis_off()
        self._interval = 1 / fps
        self._due = 0.0

    def show(self, frame: Frame) -> None:
        if not self._pyplot.fignum_exists(self._manager.num):
            return
        if self._axes.images:
            self._axes.images[0].set_data(frame)
        else:
            self._axes.imshow(frame, interpolation="nearest")
            self._manager.show()
        self._figure.canvas.draw_idle()
        self._figure.canvas.start_event_loop(max(self._due - time.monotonic(), 0.001))
        self._due = time.monotonic() + self._interval

    def close(self) -> None:
        self._pyplot.close(self._figure)
