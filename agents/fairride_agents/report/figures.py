"""The report's figures."""

import itertools
import re

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fairride_agents.evaluation import baselines
from fairride_agents.evaluation.episodes import EARNINGS_QUANTILES, Profile
from fairride_agents.evaluation.paired import EFFICIENT, FAIREST, PairedEpisodes
from fairride_agents.plotting import BLUE, GREEN, GREY, ORANGE, PALE, PINK, RED, SKY, style
from fairride_gym._util.arrays import Flags, Floats
from fairride_gym.simulation.clock import HOUR
from fairride_gym.simulation.metrics import earnings_unit

_SIZE = (9.0, 3.8)
OWN_COLOURS = (RED, PINK, ORANGE, SKY, "#7f3c8d", "#8c564b")
_CROWD = 6  # points, from which the frontier gets a close-up
_UNLABELLED = re.compile(r"_nolegend_|_child\d+")
_FAMILY_LOOKS = {
    baselines.RISING: (GREY, "^"),
    baselines.SWITCHING: (GREY, "v"),
    baselines.FLOOR: (GREEN, "s"),
    baselines.LEAD: (GREEN, "P"),
    baselines.CONSTANT: (GREEN, "s"),
    baselines.LOOKAHEAD: ("black", "o"),
    baselines.WELFARE: ("black", "D"),
}


@style()
def frontier(result: PairedEpisodes) -> Figure:
    """Mean against worst earnings: everything and, if there is much, a close-up of the best."""
    looks = _looks(result)
    figure = Figure(figsize=(_SIZE[0], 4.2 + 0.07 * len(looks)))  # the legend needs room
    everyone = set(result.policies)
    if len(looks) + len(result.fixed) < _CROWD:
        whole = figure.subplots()
        _draw_points(whole, result, everyone, looks, labels_all=True)
    else:
        whole, close = figure.subplots(1, 2, width_ratios=(2, 3))
        median = np.median([result.merit(name) for name in everyone])
        best = {name for name in everyone if result.merit(name) >= median}
        best |= {result.reference, *(set(result.own) - set(dict(result.published)))}
        _draw_points(whole, result, everyone, looks, labels_all=False)
        _draw_points(close, result, best, looks, labels_all=True)
        whole.set_title("All policies")
        close.set_title("The better half")
    whole.set_ylabel(f"Mean earnings ({_unit(result)})")
    return with_legend(figure, whole)


def _looks(result: PairedEpisodes) -> dict[str, tuple[str, str]]:
    """The colour and the marker of each policy that is drawn as a point of its own."""
    looks = {result.tuned[key]: _FAMILY_LOOKS[key] for key in result.tuned if key in _FAMILY_LOOKS}
    looks |= dict.fromkeys(result.starts.values(), ("black", "x"))
    of_rows = itertools.cycle(itertools.product("Xph<>", OWN_COLOURS))
    colours = followed(result)
    for name in result.own:
        if name in dict(result.published):
            marker, colour = next(of_rows)
            looks[name] = (colour, marker)
        else:
            looks[name] = (colours[name], "*")
    return looks


def _draw_points(
    axes: Axes,
    result: PairedEpisodes,
    shown: set[str],
    looks: dict[str, tuple[str, str]],
    labels_all: bool,
) -> None:
    """The fixed λs are joined by a line. Unless `labels_all`, only its ends have their λ on."""

    def point(name: str) -> tuple[float, float]:
        return result.values(name, "fairness").mean(), result.values(name, "mean_utility").mean()

    lines = [("fixed λ", result.fixed, BLUE), ("without lookahead", result.context, GREY)]
    for title, names, colour in lines:
        line = [name for name in names if name in shown]
        if not line:
            continue
        axes.plot(*np.transpose(list(map(point, line))), "o-", color=colour, ms=4, label=title)
        for name in line if labels_all else {line[0], line[-1]}:
            lam = name.rpartition("λ = ")[2]
            axes.annotate(
                lam,
                point(name),
                (-4, -11),
                textcoords="offset points",
                color=colour,
                size=8,
                ha="right",
            )
    for name, (colour, marker) in looks.items():
        if name in shown:
            axes.plot(*point(name), marker, color=colour, ms=13 if marker == "*" else 6, label=name)
            for seed in result.methods.get(name, ()):
                axes.plot(*point(seed), ".", color=colour)
    axes.margins(0.12)
    axes.set_xlabel(f"Worst driver's earnings ({_unit(result)})")


@style()
def schedules(result: PairedEpisodes) -> Figure:
    """Mean λ over the episode, for the smallest and for the largest fleets."""
    figure = Figure(figsize=_SIZE)
    config = result.task.config
    groups = _fleet_groups(result, 3)
    titles = ["Scarce: ", "Plentiful: "] if len(groups) > 1 else [""]
    panels = figure.subplots(1, len(titles), sharey=True, squeeze=False)[0]
    minutes = np.arange(1, config.n_periods + 1) * config.period / 60
    for axes, title, (sizes, days) in zip(panels, titles, (groups[0], groups[-1]), strict=False):
        for name, colour in followed(result).items():
            lambdas = np.array([episode.lambdas for episode in result.episodes_of(name)])
            mean = lambdas[np.resize(days, len(lambdas))].mean(axis=0)
            axes.plot(minutes, mean, color=colour, label=name)
        axes.set_title(f"{title}{sizes} {_fleet_unit(result)}")
        axes.set(xlabel="Minutes into the episode", ylim=(-0.02, 1.02))
    panels[0].set_ylabel("Mean λ")
    return with_legend(figure, panels[0])


@style()
def earnings(result: PairedEpisodes) -> Figure:
    """Earnings from the poorest driver to the richest, averaged over the episodes."""
    figure = Figure(figsize=_SIZE)
    whole, poorest = figure.subplots(1, 2)
    colours = {EFFICIENT: GREY, FAIREST: "black"} if FAIREST in result.fixed else {}
    for name, colour in (colours | followed(result)).items():
        curve = np.mean([episode.earnings for episode in result.episodes_of(name)], axis=0)
        for axes, shown in ((whole, EARNINGS_QUANTILES <= 1), (poorest, EARNINGS_QUANTILES <= 0.1)):
            axes.plot(
                100 * EARNINGS_QUANTILES[shown], curve[shown], color=colour, lw=1.2, label=name
            )
            axes.set_xlabel("Drivers, from the poorest (%)")
    whole.set(title="All drivers", ylabel=f"Earnings ({_unit(result)})")
    poorest.set_title("The poorest tenth")
    return with_legend(figure, whole)


@style()
def by_fleet_size(result: PairedEpisodes) -> Figure:
    """Paired differences from the reference, within bands of fleet size."""
    figure = Figure(figsize=_SIZE)
    groups = _fleet_groups(result, 4)
    metrics = {"welfare": "Welfare", "mean_utility": "Mean earnings", "fairness": "Worst driver"}
    colours = ({FAIREST: "black"} if FAIREST in result.fixed else {}) | followed(result)
    del colours[result.reference]
    panels = figure.subplots(1, len(metrics))
    for axes, (metric, title) in zip(panels, metrics.items(), strict=True):
        axes.axhline(0, color=BLUE, lw=1, label=result.reference)
        for place, (name, colour) in enumerate(colours.items()):
            intervals = [result.compare_on(on, name, result.reference, metric) for _, on in groups]
            axes.errorbar(
                np.arange(len(groups)) + 0.5 * ((place + 0.5) / len(colours) - 0.5),
                [interval.mean for interval in intervals],
                [interval.margin if np.isfinite(interval.margin) else 0 for interval in intervals],
                fmt="o",
                ms=4,
                color=colour,
            )[0].set_label(name)
        axes.set_xticks(
            range(len(groups)), [sizes.replace("–", "–\n") for sizes, _ in groups], fontsize=8
        )
        axes.set(
            title=title, xlabel=_fleet_unit(result).capitalize(), xlim=(-0.5, len(groups) - 0.5)
        )
    panels[0].set_ylabel(f"Difference ({_unit(result)})")
    return with_legend(figure, panels[0])


@style()
def learning_curve(result: PairedEpisodes) -> Figure:
    """Each controller on its validation episodes during training, against its start."""
    figure = Figure(figsize=(_SIZE[0], 3.2))
    colours = followed(result)
    metrics = {"score": "Welfare", "mean_utility": "Mean earnings", "fairness": "Worst driver"}
    panels = figure.subplots(1, len(metrics))
    for axes, (metric, title) in zip(panels, metrics.items(), strict=True):
        for method in result.own:
            names = result.methods.get(method, [method])
            for curve in (result.training[n]["curve"] for n in names if n in result.training):
                steps = [point["steps"] / 1e3 for point in curve]
                gains = [point[metric] - curve[0][metric] for point in curve]
                axes.plot(steps, gains, "o-", ms=4, color=colours.get(method), label=method)
        axes.set(title=title, xlabel="Thousand steps")
    panels[0].set_ylabel(f"Gain over the start ({_unit(result)})")
    return with_legend(figure, panels[0])


@style()
def hour_by_hour(result: PairedEpisodes) -> Figure:
    config = result.task.played_config
    figure = Figure(figsize=(9.0, 6.0))
    (supply, pay), (served, wait) = panels = figure.subplots(2, 2, sharex=True)
    first = mean_profile(result, result.reference)
    bounds = np.minimum(np.arange(len(first.online) + 1), config.length / HOUR)
    clock = config.start_seconds / HOUR + bounds
    supply.stairs(first.requests / np.diff(bounds), clock, fill=True, color=PALE)
    supply.stairs(first.online / np.diff(bounds), clock, baseline=None, color="black")
    supply.set_title("Requests an hour (grey), and drivers online")
    for name, colour in (dict.fromkeys(result.context[:1], GREY) | followed(result)).items():
        day = mean_profile(result, name)
        curves = {
            pay: ratio(day.pay, day.online),
            served: 100 * ratio(day.served, day.requests),
            wait: ratio(day.wait, day.served),
        }
        for axes, curve in curves.items():
            steps = np.append(curve, curve[-1])
            axes.plot(clock, steps, drawstyle="steps-post", color=colour, lw=1.2, label=name)
    pay.set_title(f"Trips' pay for an hour online ({'$' if config.fare else 's'})")
    served.set_title("Requests served (%)")
    wait.set_title("Mean wait of served riders (s)")
    for axes in panels.flat:
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
        axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 4, 5, 10]))
        axes.xaxis.set_major_formatter(lambda hour, _: _time_of_day(hour))
    return with_legend(figure, pay)


def mean_profile(result: PairedEpisodes, name: str) -> Profile:
    profiles = [episode.profile for episode in result.episodes_of(name) if episode.profile]
    return Profile(*(np.mean(field, axis=0) for field in zip(*profiles, strict=True)))


def ratio(amount: Floats, count: Floats) -> Floats:
    return amount / np.where(count > 0, count, np.nan)


def _time_of_day(hours: float) -> str:
    minutes = round(60 * hours)
    return f"{minutes // 60 % 24:02d}:{minutes % 60:02d}"


def followed(result: PairedEpisodes) -> dict[str, str]:
    """The policies that every figure follows."""
    colours = {result.reference: BLUE, result.strongest_rule: GREEN} if result.tuned else {}
    # Of many published rows, only the best would be told apart.
    lesser_rows = sorted(dict(result.published), key=result.merit)[:-1]
    names = [name for name in result.own if name not in lesser_rows or name == result.reference]
    return colours | dict(zip(names, itertools.cycle(OWN_COLOURS)))


def fleets_can_be_compared(result: PairedEpisodes) -> bool:
    """Whether there are fleets of several sizes, and a policy besides the reference."""
    return len(_fleet_groups(result, 4)) > 1 and (bool(result.tuned) or len(followed(result)) > 1)


def _fleet_groups(result: PairedEpisodes, count: int) -> list[tuple[str, Flags]]:
    """Up to `count` equal bands of fleet size that hold days: each one's label, and its days."""
    low, high = result.task.config.fleet_range
    sizes = result.values(result.reference, "n_vehicles")
    if result.task.config.n_vehicles is None:
        sizes = np.rint(1000 * sizes / result.values(result.reference, "requests"))
        low = int(sizes.min())
        high = int(sizes.max())
    edges = np.unique(np.linspace(low, high, count + 1).round().astype(int))
    if len(edges) == 1:
        return [(f"{low:,}", sizes == low)]
    band = np.digitize(sizes, edges[1:-1])
    return [(f"{edges[i]:,}–{edges[i + 1]:,}", band == i) for i in np.unique(band)]


def _fleet_unit(result: PairedEpisodes) -> str:
    """With `supply`, a large fleet may still be a scarce one."""
    return "vehicles" if result.task.config.n_vehicles else "vehicles per 1,000 requests"


def _unit(result: PairedEpisodes) -> str:
    return earnings_unit(result.task.config)[1]


def with_legend(figure: Figure, axes: Axes) -> Figure:
    """Matplotlib's own choice of entries would leave out a name that starts with "_"."""
    by_label = {str(line.get_label()): line for line in axes.lines}
    lines = [line for label, line in by_label.items() if not _UNLABELLED.fullmatch(label)]
    legend = figure.legend(lines, ["?"] * len(lines), loc="outside lower center", ncols=3)
    for text, line in zip(legend.get_texts(), lines, strict=True):
        text.set_text(str(line.get_label()))
    return figure
