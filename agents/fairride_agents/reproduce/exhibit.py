"""What an experiment hands back, and the frame that its figure is drawn in."""

import textwrap
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fairride_agents.plotting import GREY
from fairride_gym import InputError

Rows = list[dict[str, Any]]


class Exhibit(NamedTuple):
    name: str  # of the figure's files
    figure: Figure
    tables: dict[str, Rows]  # by the name of the CSV file
    findings: str  # for the terminal


class TooFewRequestsError(InputError):
    """The demand cannot support one experiment, though it may do for the others."""


def two_panels(left: str, right: str, note: str) -> tuple[Figure, list[Axes]]:
    """A figure as wide as a page of text. `note` says where its numbers come from."""
    figure = Figure((7.2, 3.4))
    panels = list(figure.subplots(1, 2, gridspec_kw={"wspace": 0.06}))
    for axes, title in zip(panels, (f"(a) {left}", f"(b) {right}"), strict=True):
        axes.set_title(title)
    lines = (textwrap.fill(line, 115) for line in note.splitlines())
    figure.supxlabel("\n".join(lines), fontsize=8, color=GREY)
    return figure, panels
