"""Snapshots as an image: a panel for each, side by side on one colour scale.

Whatever stays the same is drawn once, and each frame paints the rest over a copy of it.
"""

from collections.abc import Sequence
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray

from fairride_gym._util.arrays import Floats
from fairride_gym.rendering.snapshot import (
    Snapshot,
    earnings_scale,
    responses_of,
    unit_of_earnings,
    unit_of_pay,
    upright,
)
from fairride_gym.simulation import Scenario

Frame = NDArray[np.uint8]  # (height, width, 3)

# In pixels. Frames are whole multiples of 16, which suits every video encoder.
_HEIGHT = 720
_MAP_HEIGHT = 640
_CHART_WIDTH = 240
_MARGIN = 16
_DPI = 128  # a power of two, so that no pixel is lost to rounding
_N_LEVELS = 25  # of earnings, each with a colour and a bar
_COLOURS = matplotlib.colormaps["RdYlBu"](np.linspace(0.06, 0.94, _N_LEVELS))
_PAPER = "#12161f"
_STREET = "#455064"
_FAINT = "#98a2b3"
_INK = "#f2f4f7"
_REQUEST = "#22e06b"
# Streets glow where a free vehicle is worth more, in a hue that no vehicle has.
_VALUE_COLOURS = np.linspace(to_rgba_array("#2a2f45")[0], to_rgba_array("#c04bf2")[0], 6)
# For each way to respond: its marker on the map, the same as text, and the words beside it.
_RESPONSES = {
    "left": ("x", "×", "drivers left"),
    "declined": ("s", "□", "offers declined"),
    "cancelled": ("^", "△", "riders cancelled"),
}
_STYLE = {
    "figure.facecolor": _PAPER,
    "axes.facecolor": _PAPER,
    "axes.edgecolor": _FAINT,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.size": 10,
    "text.color": _FAINT,
    "text.parse_math": False,
    "xtick.color": _FAINT,
    "ytick.color": _FAINT,
}


def palette() -> NDArray[np.uint8]:
    """(colours, 3) few enough for a small GIF: those above, and greys for the edges of text."""
    paper, street, faint, ink, request = to_rgba_array([_PAPER, _STREET, _FAINT, _INK, _REQUEST])
    greys = [*np.linspace(paper, street, 3), *np.linspace(street, faint, 3)[1:], (faint + ink) / 2]
    colours = np.array([*greys, ink, request, *_COLOURS, *_VALUE_COLOURS])
    return np.array(np.rint(255 * colours[:, :3]), np.uint8)


class Picture:
    """Draws a scenario's snapshots, with a panel for each of the `titles`."""

    def __init__(self, scenario: Scenario, titles: Sequence[str] = ("FairRide",)) -> None:
        points, turn = upright(scenario.network.positions)
        across, along = np.ptp(points, axis=0) + 1
        map_width = 16 * round(np.clip(_MAP_HEIGHT * across / along, 176, 640) / 16)
        if not scenario.config.has_own_roads and scenario.config.city is not None:
            map_width = _MAP_HEIGHT  # the next episode's city may have another shape
        width = map_width + _CHART_WIDTH + 5 * _MARGIN
        self.size = (len(titles) * width, _HEIGHT)
        with matplotlib.style.context(["default", _STYLE]):
            figure = Figure((self.size[0] / _DPI, _HEIGHT / _DPI), dpi=_DPI)
            self._canvas = FigureCanvasAgg(figure)
            self._panels = [
                _Panel(figure, number * width, map_width, scenario, title, points, turn)
                for number, title in enumerate(titles)
            ]
            self._canvas.draw()  # type: ignore[no-untyped-call]
        self._pixels = np.asarray(self._canvas.buffer_rgba())  # type: ignore[no-untyped-call]
        self._background = self._pixels.copy()

    def draw(self, snapshots: Sequence[Snapshot]) -> Frame:
        top = earnings_scale(snapshots)
        levels = [np.clip(_N_LEVELS * s.all_earned // top, 0, _N_LEVELS - 1) for s in snapshots]
        tallest = max(np.bincount(level.astype(int)).max(initial=1) for level in levels)
        self._pixels[:] = self._background
        for panel, snapshot, level in zip(self._panels, snapshots, levels, strict=True):
            for artist in panel.update(snapshot, level.astype(int), top, tallest):
                self._canvas.figure.draw_artist(artist)
        return self._pixels[..., :3].copy()


class _Panel:
    """A map, with the episode's metrics, earnings and λ to its right."""

    def __init__(
        self,
        figure: Figure,
        left: int,
        map_width: int,
        scenario: Scenario,
        title: str,
        points: Floats,
        turn: float,
    ) -> None:
        self._figure = figure
        self._points = points
        self._pay = unit_of_pay(scenario.config)
        self._earnings = unit_of_earnings(scenario.config)
        self._pixels = Affine2D().translate(left, 0)
        right = map_width + 3 * _MARGIN
        _shorten(self._text(_MARGIN, 688, title, size=13, color=_INK), right + _CHART_WIDTH - 96)
        _shorten(self._text(_MARGIN, 666, scenario.description, size=8.5), right + _CHART_WIDTH)
        self._clock = self._value(right + _CHART_WIDTH, 688, size=13)
        self._add_map(self._axes(_MARGIN, 12, map_width, _MAP_HEIGHT), scenario, turn)
        self._add_figures(right, responses_of(scenario.config))
        self._add_histogram(right)
        self._add_lambdas(right, scenario)
        self._text(right, 20, "● vehicle", size=9)
        self._text(right + 120, 20, "+ request", size=9, color=_REQUEST)
        self._value_key = self._text(right, 42, size=9, color=_VALUE_COLOURS[-1], animated=True)

    def update(
        self, snapshot: Snapshot, level: NDArray[np.intp], top: float, tallest: int
    ) -> list[Artist]:
        """Set the parts that change, and return them in the order of painting."""
        n_online = len(snapshot.vehicles)  # the levels of those who left come after theirs
        # Each vehicle keeps a small offset of its own, so that those on one node all show.
        offsets = np.random.default_rng(0).uniform(-1, 1, (n_online, 2)) * self._scatter
        places = self._points[snapshot.vehicles] + offsets
        for number, dots in enumerate(self._vehicles):
            dots.set_data(places[level[:n_online] == number].T)
            dots.set_markersize(np.clip(110 / max(len(level), 1) ** 0.5, 1.5, 3.5))
        counts = np.bincount(level, minlength=_N_LEVELS)
        heights = np.maximum(counts / tallest, 0.015 * (counts > 0))  # one driver still shows
        self._bars.set_segments([[(x, 0), (x, height)] for x, height in enumerate(heights)])
        self._requests.set_data(self._points[snapshot.requests].T)
        for name, marks in self._responses.items():
            marks.set_data(self._points[snapshot.responses[name].nodes].T)
        self._lambdas.set_data(
            np.arange(1, 2 * len(snapshot.lambdas) + 1) // 2, np.repeat(snapshot.lambdas, 2)
        )
        texts = {
            self._clock: snapshot.clock,
            self._middle: f"{top / 2 / self._earnings.size:.0f}",
            self._top: f"{top / self._earnings.size:.0f}+",
            self._lambda: f"{snapshot.lambdas[-1]:.2f}" if snapshot.lambdas else "",
            **{self._figures[name]: value for name, value in snapshot.figures().items()},
        }
        for text, value in texts.items():
            text.set_text(value)
        on_the_map = [*self._responses.values(), *self._vehicles[::-1], self._requests]
        return [*self._show_values(snapshot.values), *on_the_map, self._bars, self._lambdas, *texts]

    def _show_values(self, values: Floats | None) -> list[Artist]:
        """Streets from dark to bright, between the least and the most valuable place."""
        if values is None or np.ptp(values) == 0:
            return []
        share = (values[self._street_ends] - values.min()) / np.ptp(values)
        level = np.rint(share * (len(_VALUE_COLOURS) - 1))
        for number, streets in enumerate(self._valued_streets):
            streets.set_data(self._street_lines[level == number].reshape(-1, 2).T)
        low = values.min() / self._pay.size
        high = values.max() / self._pay.size
        self._value_key.set_text(f"— value, {low:.1f} to {high:.1f} {self._pay.name}")
        return [*self._valued_streets, self._value_key]

    def _add_map(self, axes: Axes, scenario: Scenario, turn: float) -> None:
        network = scenario.network
        points = self._points
        streets = np.stack([points[network.sources], points[network.targets]], axis=1)
        axes.add_collection(LineCollection(list(streets), colors=_STREET, linewidths=0.3))
        self._street_ends = network.targets
        self._street_lines = np.pad(streets, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan)
        self._valued_streets = [
            axes.plot([], color=colour, lw=0.6, animated=True)[0] for colour in _VALUE_COLOURS
        ]
        box = np.array(axes.get_window_extent().size)
        metres_per_pixel = max((np.ptp(points, axis=0) / (box - 12)).max(), 1e-3)
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        half = box * metres_per_pixel / 2
        xlim, ylim = zip(centre - half, centre + half, strict=True)
        axes.set(xlim=xlim, ylim=ylim)
        axes.set_axis_off()
        if turn:
            axes.text(0.9, 0.92, "↑\nN", ha="center", rotation=turn, transform=axes.transAxes)
        self._scatter = 2 * metres_per_pixel
        self._requests = axes.plot([], "+", color=_REQUEST, ms=3.5, mew=0.7, animated=True)[0]
        self._responses = {}
        for name in responses_of(scenario.config):
            colour = _FAINT if name == "left" else _INK
            marker = _RESPONSES[name][0]
            marks = axes.plot([], marker, color=colour, mfc="none", ms=3.5, mew=0.5, animated=True)
            self._responses[name] = marks[0]
        # A line for each colour is painted several times as fast as one scatter plot.
        self._vehicles = [axes.plot([], "o", color=c, mew=0, animated=True)[0] for c in _COLOURS]

    def _add_figures(self, x: int, responses: list[str]) -> None:
        labels = {name: name for name in ("mean earnings", "worst driver", "requests served")}
        for name in responses:
            _, symbol, words = _RESPONSES[name]
            labels[name] = f"{symbol} {words}"
        top, spacing, size = (636, 23, 11) if responses else (610, 30, 12)
        self._figures = {}
        for row, (name, label) in enumerate(labels.items()):
            y = top - spacing * row
            self._text(x, y, label)
            self._figures[name] = self._value(x + _CHART_WIDTH, y, size=size)

    def _add_histogram(self, x: int) -> None:
        self._text(x, 490, "drivers by earnings", color=_INK)
        axes = self._axes(x, 310, _CHART_WIDTH, 166)
        self._bars = LineCollection([], colors=_COLOURS, linewidths=4.6, animated=True)
        axes.add_collection(self._bars)
        axes.set(xlim=(-0.5, _N_LEVELS - 0.5), ylim=(0, 1))
        axes.set_axis_off()
        key = self._axes(x, 299, _CHART_WIDTH, 8)
        key.imshow(_COLOURS[None], aspect="auto", interpolation="nearest")
        key.set_axis_off()
        self._text(x, 278, self._earnings.show(0), size=9)
        self._middle = self._text(x + _CHART_WIDTH // 2, 278, size=9, ha="center", animated=True)
        self._top = self._text(x + _CHART_WIDTH, 278, size=9, ha="right", animated=True)

    def _add_lambdas(self, x: int, scenario: Scenario) -> None:
        self._text(x, 218, "λ so far", color=_INK)
        self._lambda = self._value(x + _CHART_WIDTH, 218, size=10)
        axes = self._axes(x + 20, 90, _CHART_WIDTH - 20, 114)
        axes.set(xlim=(0, scenario.config.n_periods), ylim=(-0.06, 1.06), xticks=[], yticks=[0, 1])
        axes.tick_params(labelsize=9)
        self._lambdas = axes.plot([], color=_INK, linewidth=1.2, animated=True)[0]
        self._text(x + 20, 68, str(scenario.config.start), size=9)
        minutes = scenario.config.length / 60
        length = f"+{minutes:.0f} min" if minutes < 600 else f"+{minutes / 60:.0f} h"
        self._text(x + _CHART_WIDTH, 68, length, size=9, ha="right")

    def _axes(self, x: int, y: int, width: int, height: int) -> Axes:
        to_figure = self._pixels + self._figure.transFigure.inverted()
        corner, opposite = to_figure.transform([(x, y), (x + width, y + height)])
        return self._figure.add_axes((*corner, *(opposite - corner)))

    def _text(self, x: int, y: int, text: str = "", **style: Any) -> Text:
        return self._figure.text(x, y, text, transform=self._pixels, **style)

    def _value(self, x: int, y: int, size: float) -> Text:
        return self._text(x, y, size=size, color=_INK, ha="right", animated=True)


def _shorten(text: Text, pixels: int) -> None:
    """The end is kept, since it tells two paths apart and says whether demand is synthetic."""
    while text.get_window_extent().width > pixels:
        text.set_text("…" + text.get_text()[2:])
