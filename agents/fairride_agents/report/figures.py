"""The report's figures."""

import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fairride_agents.baselines import FIXED, FLOOR, RISING, SWITCHING, candidates
from fairride_agents.episodes import EARNINGS_QUANTILES
from fairride_agents.intervals import mean_interval
from fairride_agents.plotting import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, style
from fairride_agents.results import EFFICIENT, FAIREST, Results
from fairride_gym.arrays import Flags

_SIZE = (9.0, 3.8)
_OWN_COLOURS = (RED, PINK, ORANGE, SKY, "#7f3c8d", "#8c564b")


@style()
def frontier(result: Results) -> Figure:
    """Mean against worst earnings: everything, and a close-up of the fair end."""
    figure = Figure(figsize=(_SIZE[0], 4.4))
    whole, close = figure.subplots(1, 2, width_ratios=(2, 3))
    where = {
        name: (result.values(name, "fairness").mean(), result.values(name, "mean_utility").mean())
        for name in result.policies
    }
    fixed = [str(policy) for policy in candidates(result.task)[FIXED]] if result.tuned else []
    worst = [point[0] for point in where.values()]
    near = {name for name in where if where[name][0] >= max(worst) - 0.2 * np.ptp(worst)}
    near |= set(result.own)
    looks = {
        name: (colour, "*" if name in result.own else "s")
        for name, colour in _colours(result).items()
    }
    looks |= dict.fromkeys(result.starts.values(), ("black", "x"))
    looks |= {
        result.tuned.get(RISING, ""): (GREY, "^"),
        result.tuned.get(SWITCHING, ""): (GREY, "v"),
    }
    for axes, shown in ((whole, set(where)), (close, near)):
        line = [name for name in fixed if name in shown]
        if line:
            axes.plot(
                *np.transpose([where[name] for name in line]),
                "o-",
                color=BLUE,
                ms=4,
                label="fixed λ",
            )
        for name in line:
            if axes is close or name not in near:
                label = name.removeprefix("λ = ")
                axes.annotate(
                    label,
                    where[name],
                    (-4, -11),
                    textcoords="offset points",
                    color=BLUE,
                    fontsize=8,
                    ha="right",
                )
        for name, (colour, marker) in looks.items():
            if name in shown and name not in fixed:
                axes.plot(
                    *where[name], marker, color=colour, ms=13 if marker == "*" else 6, label=name
                )
        axes.margins(0.12)
        axes.set_xlabel("Worst driver's earnings (s)")
    whole.set(title="All policies", ylabel="Mean earnings (s)")
    close.set_title("The fair end")
    _legend(figure, whole)
    return figure


@style()
def schedules(result: Results) -> Figure:
    """Mean λ over the day, for the smallest and for the largest fleets."""
    figure, config = Figure(figsize=_SIZE), result.task.config
    groups = _fleet_groups(result, 3)
    titles = ["Scarce: ", "Plentiful: "] if len(groups) > 1 else [""]
    panels = figure.subplots(1, len(titles), sharey=True, squeeze=False)[0]
    minutes = np.arange(1, config.n_periods + 1) * config.period / 60
    for axes, title, (sizes, days) in zip(panels, titles, (groups[0], groups[-1]), strict=False):
        for name, colour in _colours(result).items():
            lambdas = np.array([episode.lambdas for episode in result.episodes[name]])
            axes.plot(minutes, lambdas[days].mean(axis=0), color=colour, label=name)
        axes.set(
            title=f"{title}{sizes} vehicles",
            xlabel=f"Minutes after {config.start}",
            ylim=(-0.02, 1.02),
        )
    panels[0].set_ylabel("Mean λ")
    _legend(figure, panels[0])
    return figure


@style()
def earnings(result: Results) -> Figure:
    """Earnings from the poorest driver to the richest, averaged over the days."""
    figure = Figure(figsize=_SIZE)
    whole, poorest = figure.subplots(1, 2)
    colours = {EFFICIENT: GREY, FAIREST: "black"} if result.tuned else {}
    for name, colour in (colours | _colours(result)).items():
        curve = np.mean([episode.earnings for episode in result.episodes[name]], axis=0)
        for axes, shown in ((whole, EARNINGS_QUANTILES <= 1), (poorest, EARNINGS_QUANTILES <= 0.1)):
            axes.plot(
                100 * EARNINGS_QUANTILES[shown], curve[shown], color=colour, lw=1.2, label=name
            )
            axes.set_xlabel("Drivers, from the poorest (%)")
    whole.set(title="All drivers", ylabel="Earnings (s)")
    poorest.set_title("The poorest tenth")
    _legend(figure, whole)
    return figure


@style()
def by_fleet_size(result: Results) -> Figure:
    """Paired differences from the reference, within bands of fleet size."""
    figure, groups = Figure(figsize=_SIZE), _fleet_groups(result, 4)
    metrics = {"welfare": "Welfare", "mean_utility": "Mean earnings", "fairness": "Worst driver"}
    colours = ({FAIREST: "black"} if result.tuned else {}) | _colours(result)
    del colours[result.reference]
    panels = figure.subplots(1, len(metrics))
    for axes, (metric, title) in zip(panels, metrics.items(), strict=True):
        axes.axhline(0, color=BLUE, lw=1, label=result.reference)
        for place, (name, colour) in enumerate(colours.items()):
            gains = result.values(name, metric) - result.values(result.reference, metric)
            intervals = [mean_interval(gains[days]) for _, days in groups]
            axes.errorbar(
                np.arange(len(groups)) + 0.5 * ((place + 0.5) / len(colours) - 0.5),
                [interval.mean for interval in intervals],
                [interval.margin if np.isfinite(interval.margin) else 0 for interval in intervals],
                fmt="o",
                ms=4,
                color=colour,
                label=name,
            )
        axes.set_xticks(
            range(len(groups)), [sizes.replace("–", "–\n") for sizes, _ in groups], fontsize=8
        )
        axes.set(title=title, xlabel="Vehicles", xlim=(-0.5, len(groups) - 0.5))
    panels[0].set_ylabel("Difference (s)")
    _legend(figure, panels[0])
    return figure


@style()
def learning_curve(result: Results) -> Figure:
    """Each controller on its validation days during training, against its start."""
    figure, colours = Figure(figsize=(_SIZE[0], 3.2)), _colours(result)
    metrics = {"score": "Welfare", "mean_utility": "Mean earnings", "fairness": "Worst driver"}
    panels = figure.subplots(1, len(metrics))
    for axes, (metric, title) in zip(panels, metrics.items(), strict=True):
        for name, record in result.training.items():
            curve = record["curve"]
            gains = [point[metric] - curve[0][metric] for point in curve]
            axes.plot(
                [point["steps"] / 1e6 for point in curve],
                gains,
                "o-",
                color=colours[name],
                label=name,
            )
        axes.set(title=title, xlabel="Million steps")
    panels[0].set_ylabel("Gain over the start (s)")
    _legend(figure, panels[0])
    return figure


def _colours(result: Results) -> dict[str, str]:
    """The policies that every figure follows."""
    colours = {
        result.tuned[family]: colour
        for family, colour in ((FIXED, BLUE), (FLOOR, GREEN))
        if family in result.tuned
    }
    return colours | dict(zip(result.own, itertools.cycle(_OWN_COLOURS)))


def _fleet_groups(result: Results, count: int) -> list[tuple[str, Flags]]:
    """Up to `count` equal bands of fleet size that hold days: each one's label, and its days."""
    low, high = result.task.config.fleet_range
    sizes = result.values(result.reference, "n_vehicles")
    edges = np.unique(np.linspace(low, high, count + 1).round().astype(int))
    if len(edges) == 1:
        return [(f"{low:,}", sizes == low)]
    band = np.digitize(sizes, edges[1:-1])
    return [(f"{edges[i]:,}–{edges[i + 1]:,}", band == i) for i in np.unique(band)]


def _legend(figure: Figure, axes: Axes) -> None:
    entries: Any = axes.get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=4)
