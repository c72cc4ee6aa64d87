"""A desktop window that shows frames at a steady pace."""

import time

from fairride_gym.errors import InputError
from fairride_gym.rendering.picture import Frame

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
        self._interval, self._due = 1 / fps, 0.0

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
