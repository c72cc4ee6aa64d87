"""The benchmark's HTML page."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from fairride_agents.benchmarking.tasks import MANIFEST
from fairride_agents.plotting import COLOURS, style
from fairride_agents.report import titled_table, write_page
from fairride_agents.task import spelled

_OF_SCORES = (
    "No overtime is the score if riding after the episode's end were unpaid. Mean and Worst are "
    "the gains in the mean and the lowest earnings. They, Served and Wait are means over the "
    "tasks. Cities seen counts the tasks in whose own city a method is known to have been trained."
)


def write_report(
    folder: Path,
    summary: Mapping[str, Mapping[str, Any]],
    findings: Sequence[str],
    cautions: Sequence[str],
    tables: Sequence[list[dict[str, str]]],
) -> None:
    about = [
        {"Task": name, "What sets it apart": task["about"], "Settings": spelled(task["settings"])}
        for name, task in MANIFEST["tasks"].items()
    ]
    body = [
        titled_table("Scores", _OF_SCORES, tables[0]),
        titled_table("By task", "The welfare gained, in percent.", tables[1]),
        titled_table("The tasks", f"Each is {MANIFEST['env']} with these settings.", about),
    ]
    caption = "Means over the tasks. Up and to the right is better."
    section = ("The mean against the worst driver", caption, frontier(summary))
    write_page(folder, findings, cautions, body, [section])


@style()
def frontier(summary: Mapping[str, Mapping[str, Any]]) -> Figure:
    """A line joins the methods that no other beats in both."""
    figure = Figure(figsize=(9.0, 4.6))
    axes = figure.subplots()
    points = [(each["worst"], each["mean"]) for each in summary.values()]
    unbeaten = [(x, y) for x, y in points if not any(a > x and b > y for a, b in points)]
    axes.plot(*zip(*sorted(unbeaten), strict=True), color="#bbbbbb", linestyle="--")
    looks = itertools.cycle(itertools.product("osD^v", COLOURS))
    marks = [
        axes.plot(*point, marker, color=colour, markersize=8)[0]
        for point, (marker, colour) in zip(points, looks, strict=False)
    ]
    figure.legend(marks, list(summary), loc="outside right center")
    axes.set(xlabel="The worst driver's earnings, % gained", ylabel="Mean earnings, % gained")
    return figure
