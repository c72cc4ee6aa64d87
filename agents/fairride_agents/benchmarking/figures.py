"""The figures of a benchmark. The caller's entries stand out in each."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fairride_agents.benchmarking.findings import Ranking
from fairride_agents.benchmarking.standings import Standings
from fairride_agents.plotting import BLUE, GREY, PALE, RED, style
from fairride_agents.report.page import Section


def sections(standings: Standings) -> list[Section]:
    ranking = standings.ranking()
    colours = [_colour(standings, name) for name in ranking]
    key = "Red is yours, blue is a published row that learns, and grey one that does not."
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
    figure = Figure(figsize=(10.0, max(4.6, 0.6 + 0.23 * len(ranking))))
    axes = figure.subplots()
    points = [(figures["worst"], figures["mean"]) for figures in ranking.values()]
    unbeaten = [(x, y) for x, y in points if not any(a > x and b > y for a, b in points)]
    axes.plot(*zip(*sorted(unbeaten), strict=True), color="#bbbbbb", linestyle="--")
    marks = []
    for place, (point, colour) in enumerate(zip(points, colours, strict=True), 1):
        # The entries lie on top, and then the better rows.
        height = 2 * (len(points) - place) + (1000 if colour == RED else 10)
        marks += axes.plot(*point, "o", color=colour, ms=11, mec="white", mew=0.5, zorder=height)
        centred: dict[str, Any] = {"ha": "center", "va": "center_baseline", "zorder": height + 1}
        axes.text(*point, str(place), color="white", size=6.5, **centred)
    labels = [f"{place}. {_label(name)}" for place, name in enumerate(ranking, 1)]
    figure.legend(marks, labels, loc="outside right center", fontsize=8, markerscale=0.7)
    axes.set(xlabel="The worst driver's earnings, % gained", ylabel="Mean earnings, % gained")
    return figure


def _label(name: str) -> str:
    return name.replace("`", "")
