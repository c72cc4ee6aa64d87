"""The figures of an evaluation over the values of a setting."""

import itertools
import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fairride_agents.evaluation.curves import LAMBDA, Curves
from fairride_agents.plotting import BLUE, GREEN, GREY, style
from fairride_agents.report.figures import OWN_COLOURS, with_legend
from fairride_agents.report.page import Section
from fairride_gym.simulation.metrics import METRICS, earnings_unit


def sections(curves: Curves) -> list[Section]:
    title = f"Over {curves.symbol}"
    caption = "Means, with 95% intervals for your policies. Paired differences are far surer."
    over = Section("curves", title, caption, over_the_values(curves))
    caption = f"A line follows one policy over {curves.symbol}. Up and to the right is better."
    trade = Section("frontier", "Efficiency against fairness", caption, frontier(curves))
    return [trade, over] if curves.setting == LAMBDA else [over, trade]


@style()
def over_the_values(curves: Curves) -> Figure:
    """A panel for each metric."""
    first = curves.evaluations[0]
    titles = first.scoring.titles(curves.metrics)
    n_rows = math.ceil(len(titles) / 2)
    figure = Figure(figsize=(9.0, 1.0 + 2.6 * n_rows))
    are_numbers = all(type(value) in (int, float) for value in curves.values)
    places = np.array(curves.values if are_numbers else range(len(curves.values)), float)
    order = np.argsort(places)
    for number, (metric, title) in enumerate(titles.items(), 1):
        axes = figure.add_subplot(n_rows, 2, number)
        for curve, look in _looks(curves).items():
            intervals = [each.interval(name, metric) for _, each, name in curves.points(curve)]
            mean, low, high = np.array(intervals)[order].T
            axes.plot(places[order], mean, label=curve, **look)
            if curve in first.own and np.isfinite(low).all():
                axes.fill_between(places[order], low, high, color=look["color"], alpha=0.12, lw=0)
        unit = METRICS[metric].unit if metric in METRICS else ""
        if unit == "share":
            axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
        axes.set_title(f"{title} ({_unit(curves)})" if unit == "earnings" else title)
        axes.set_xlabel(curves.symbol)
        if len(places) <= 8:
            axes.set_xticks(places, [str(value) for value in curves.values])
    return with_legend(figure, figure.axes[0])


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
        axes.plot(*np.transpose(points), label=curve, **look)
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
