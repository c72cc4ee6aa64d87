"""The figures of an evaluation over the values of a setting."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fairride_agents.evaluation.curves import LAMBDA, Curves
from fairride_agents.plotting import BLUE, GREEN, GREY, style
from fairride_agents.report.figures import OWN_COLOURS, with_legend
from fairride_agents.report.page import Section
from fairride_gym._util.arrays import Floats
from fairride_gym.simulation.metrics import METRICS, earnings_unit

_MOST_TICKS = 8


def sections(curves: Curves) -> list[Section]:
    title = f"Over {curves.symbol}"
    caption = "Means over the test episodes. A paired difference has its 95% interval."
    over = Section("curves", title, caption, over_the_values(curves))
    caption = f"A line follows one policy over {curves.symbol}. Up and to the right is better."
    trade = Section("frontier", "Efficiency against fairness", caption, frontier(curves))
    return [trade, over] if curves.setting == LAMBDA else [over, trade]


@style()
def over_the_values(curves: Curves) -> Figure:
    """A panel for each metric, and one for the paired differences in the objective."""
    first = curves.evaluations[0]
    titles = first.scoring.titles(curves.metrics)
    has_differences = len(curves.names) > 1
    n_panels = len(titles) + has_differences
    n_rows = math.ceil(n_panels / 2)
    figure = Figure(figsize=(9.0, 1.0 + 2.6 * n_rows))
    panels = [figure.add_subplot(n_rows, 2, number + 1) for number in range(n_panels)]
    if has_differences:
        _draw_differences(panels.pop(1), curves)
    for axes, (metric, title) in zip(panels, titles.items(), strict=True):
        for curve, look in _looks(curves).items():
            means = [each.values(name, metric).mean() for _, each, name in curves.points(curve)]
            axes.plot(*_in_order(curves, means), label=curve, **look)
        unit = METRICS[metric].unit if metric in METRICS else ""
        if unit == "share":
            axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
        axes.set_title(f"{title} ({_unit(curves)})" if unit == "earnings" else title)
    for axes in figure.axes:
        axes.set_xlabel(curves.symbol)
        if len(curves.values) <= _MOST_TICKS:
            axes.set_xticks(_places(curves), [str(value) for value in curves.values])
    return with_legend(figure, panels[0])


def _draw_differences(axes: Axes, curves: Curves) -> None:
    first = curves.evaluations[0]
    for curve, look in _looks(curves).items():
        gains = [evaluation.compare(name) for _, evaluation, name in curves.points(curve)]
        places, ends = _in_order(curves, gains)
        mean, low, high = ends.T
        axes.plot(places, mean, **look)
        if curve in first.own and np.isfinite(low).all():
            axes.fill_between(places, low, high, color=look["color"], alpha=0.15, lw=0)
    objective = first.scoring.title(first.scoring.objective)
    axes.set_title(f"{objective}, less that of {curves.reference}")


def _places(curves: Curves) -> Floats:
    """Of the values along the axis. Those that are no numbers are spaced evenly."""
    are_numbers = all(type(value) in (int, float) for value in curves.values)
    return np.array(curves.values if are_numbers else range(len(curves.values)), float)


def _in_order(curves: Curves, heights: Sequence[Any]) -> tuple[Floats, Floats]:
    """The places from left to right, and the `heights` that go with them."""
    order = np.argsort(_places(curves))
    return _places(curves)[order], np.array(heights)[order]


@style()
def frontier(curves: Curves) -> Figure:
    """The mean against the worst driver. The caller's policies have their values written on."""
    figure = Figure(figsize=(9.0, 5.0))
    axes = figure.subplots()
    own = curves.evaluations[0].own
    for curve, look in _looks(curves).items():
        points = [
            (each.values(name, "fairness").mean(), each.values(name, "mean_utility").mean())
            for _, each, name in curves.points(curve)
        ]
        axes.plot(*_in_order(curves, points)[1].T, label=curve, **look)
        if curve in own[:3] and len(set(points)) > 1:
            for value, point in zip(curves.values, points, strict=True):
                text = {"textcoords": "offset points", "size": 8, "color": look["color"]}
                axes.annotate(str(value), point, (4, 4), **text)
    axes.margins(0.08)
    axes.set_xlabel(f"Worst driver's earnings ({_unit(curves)})")
    axes.set_ylabel(f"Mean earnings ({_unit(curves)})")
    return with_legend(figure, axes)


def _looks(curves: Curves) -> dict[str, dict[str, Any]]:
    """Baselines are thin and dashed."""
    of_baselines = zip(itertools.cycle([BLUE, GREY, GREY, GREEN, GREEN, "black"]), "o^vsPDX<>")
    of_own = itertools.cycle(itertools.product("osD^v", OWN_COLOURS))
    looks: dict[str, dict[str, Any]] = {}
    for curve in curves.names:
        if curve in curves.evaluations[0].own:
            marker, colour = next(of_own)
            looks[curve] = {"color": colour, "marker": marker, "ms": 5}
        else:
            colour, marker = next(of_baselines)
            looks[curve] = {"color": colour, "marker": marker, "ms": 4, "lw": 0.8, "ls": "--"}
    return looks


def _unit(curves: Curves) -> str:
    """It differs between the values if `fare` or `shifts` is varied."""
    units = dict.fromkeys(earnings_unit(each.task.config)[1] for each in curves.evaluations)
    return " or ".join(units)
