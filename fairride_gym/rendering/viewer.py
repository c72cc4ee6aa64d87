"""One entry point for the three render modes."""

from fairride_gym.config import Config
from fairride_gym.errors import InputError, suggest
from fairride_gym.rendering.picture import Frame, Picture
from fairride_gym.rendering.snapshot import take_snapshot
from fairride_gym.rendering.text import as_text
from fairride_gym.rendering.window import Window
from fairride_gym.simulation import Dispatcher, Scenario

MODES = ("rgb_array", "human", "ansi")


class Viewer:
    """Shows the days of one scenario, and never changes them. `fps` paces the window."""

    def __init__(self, scenario: Scenario, mode: str, fps: float) -> None:
        if mode not in MODES:
            raise InputError(f"No render mode {mode!r}. {suggest(mode, MODES)}")
        self._scenario, self._mode, self._fps = scenario, mode, fps
        self._drawn_for: Config | None = None
        self._picture: Picture | None = None
        self._window: Window | None = None

    def render(self, dispatcher: Dispatcher) -> Frame | str | None:
        """The day as its next batch is about to be decided."""
        snapshot = take_snapshot(dispatcher)
        if self._mode == "ansi":
            return as_text(self._scenario.of(dispatcher), snapshot)
        if self._picture is None or dispatcher.config is not self._drawn_for:  # another city
            self._picture, self._drawn_for = (
                Picture(self._scenario.of(dispatcher)),
                dispatcher.config,
            )
        frame = self._picture.draw([snapshot])
        if self._mode == "rgb_array":
            return frame
        self._window = self._window or Window(*self._picture.size, self._fps)
        self._window.show(frame)
        return None

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
