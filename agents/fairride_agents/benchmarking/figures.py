"""The figures of a benchmark. The caller's entries stand out in each."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fairride_agents.benchmarking.findings import Ranking
from fairride_agents.benchmarking.standings import Standings
from fairride_agents.plotting import BLUE, GREY, PALE, RED, style
from fairride_agents.report.page import Section

_CROWD = 8  # methods, from which the frontier gets a close-up


def sections(standings: Standings) -> list[Section]:
    ranking = standings.ranking()
    colours = [_colour(standings, name) for name in ranking]
    key = "Orange is yours, blue is a published row that learns, and grey one that does not."
    of_scores = f"Each score with its 95% interval, and a cross at its lowest task. {key}"
    of_frontier = (
        "Means over the tasks. Up and to the right is better, and the line joins the methods that "
        "no other beats in both."
    )
    return [
        Section("ranking", "The ranking", of_scores, scores(ranking, colours)),
        Section(
            "frontier", "The mean against the worst driver", of_frontier, frontier(ranking, colours)
        ),
    ]


def _colour(standings: Standings, name: str) -> str:
    if name in standings.own:
        return RED
    return BLUE if standings.everyone[name].learns else GREY


@style()
def scores(ranking: Ranking, colours: list[str]) -> Figure:
    figure = Figure(figsize=(9.0, 1.2 + 0.26 * len(ranking)))
    axes = figure.subplots()
    for place, (figures, colour) in enumerate(zip(ranking.values(), colours, strict=True)):
        score = figures["score"]
        lowest = min(figures["tasks"].values())
        axes.plot([lowest, score.mean], [place, place], color=PALE, lw=1)
        (cross,) = axes.plot(lowest, place, "x", color=colour, ms=4)
        margin = score.margin if np.isfinite(score.margin) else 0
        dot = axes.errorbar(score.mean, place, xerr=margin, fmt="o", color=colour, ms=4, capsize=2)
    axes.set_yticks(range(len(ranking)), list(map(_label, ranking)))
    for label, colour in zip(axes.get_yticklabels(), colours, strict=True):
        if colour == RED:
            label.set(color=RED, weight="bold")
    axes.set_ylim(len(ranking) - 0.5, -0.5)
    axes.set_xlabel("Gain over the paper's dispatcher (%)")
    axes.grid(axis="y", visible=False)
    legend = figure.legend(
        [dot[0], cross], ["Score", "Lowest task"], loc="outside lower center", ncols=2
    )
    for handle in legend.get_lines():
        handle.set_color("black")
    return figure


@style()
def frontier(ranking: Ranking, colours: list[str]) -> Figure:
    """Each point bears its place in the ranking, since there are too many to tell by colour."""
    n_in_legend = math.ceil(len(ranking) / 3)
    figure = Figure(figsize=(9.0, 4.4 + 0.2 * n_in_legend))
    points = [(figures["worst"], figures["mean"]) for figures in ranking.values()]
    everyone = list(range(len(points)))
    if len(points) < _CROWD:
        whole = figure.subplots()
    else:
        whole, close = figure.subplots(1, 2)
        better_half = everyone[: math.ceil(len(points) / 2)]
        _draw_places(close, points, colours, better_half)
        whole.set_title("All methods")
        close.set_title("The better half, by score")
    marks = _draw_places(whole, points, colours, everyone)
    whole.set_ylabel("Mean earnings, % gained")
    labels = [f"{place}. {_label(name)}" for place, name in enumerate(ranking, 1)]
    figure.legend(marks, labels, loc="outside lower center", ncols=3, fontsize=8, markerscale=0.7)
    return figure


def _draw_places(
    axes: Axes, points: list[tuple[float, float]], colours: list[str], shown: list[int]
) -> list[Line2D]:
    inside = [points[place] for place in shown]
    unbeaten = [(x, y) for x, y in inside if not any(a > x and b > y for a, b in points)]
    if unbeaten:
        axes.plot(*zip(*sorted(unbeaten), strict=True), color="#bbbbbb", linestyle="--")
    marks = []
    for place in shown:
        colour = colours[place]
        # The entries lie on top, and then the better rows.
        height = 2 * (len(points) - place) + (1000 if colour == RED else 10)
        marks += axes.plot(*points[place], "o", color=colour, ms=11, mec="white", zorder=height)
        centred: dict[str, Any] = {"ha": "center", "va": "center_baseline", "zorder": height + 1}
        axes.text(*points[place], str(place + 1), color="white", size=6.5, **centred)
    axes.set_xlabel("The worst driver's earnings, % gained")
    return marks


def _label(name: str) -> str:
    return name.replace("`", "")
