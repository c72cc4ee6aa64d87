"""The report's figures."""

import itertools
import re

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fairride_agents.evaluation import baselines
from fairride_agents.evaluation.episodes import EARNINGS_QUANTILES, Profile
from fairride_agents.evaluation.results import EFFICIENT, FAIREST, Results
from fairride_agents.plotting import BLUE, GREEN, GREY, ORANGE, PALE, PINK, RED, SKY, style
from fairride_gym._util.arrays import Flags, Floats
from fairride_gym.simulation.clock import HOUR
from fairride_gym.simulation.metrics import earnings_unit

_SIZE = (9.0, 3.8)
_OWN_COLOURS = (RED, PINK, ORANGE, SKY, "#7f3c8d", "#8c564b")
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
def frontier(result: Results) -> Figure:
    """Mean against worst earnings: everything, and a close-up of the best."""
    figure = Figure(figsize=(_SIZE[0], 4.6))
    whole, close = figure.subplots(1, 2, width_ratios=(2, 3))
    where = {
        name: (result.values(name, "fairness").mean(), result.values(name, "mean_utility").mean())
        for name in result.policies
    }
    welfare = {name: result.values(name).mean() for name in where}
    near = {name for name in where if welfare[name] >= np.median(list(welfare.values()))}
    near |= {*result.own, result.reference}
    looks = {result.tuned[key]: _FAMILY_LOOKS[key] for key in result.tuned if key in _FAMILY_LOOKS}
    looks |= dict.fromkeys(result.starts.values(), ("black", "x"))
    looks |= {name: (followed(result)[name], "*") for name in result.own}
    lines = {"fixed λ": (result.fixed, BLUE), "without lookahead": (result.context, GREY)}
    for axes, shown in ((whole, set(where)), (close, near)):
        for title, (names, colour) in lines.items():
            line = [name for name in names if name in shown]
            if line:
                points = np.transpose([where[name] for name in line])
                axes.plot(*points, "o-", color=colour, ms=4, label=title)
            for name in line if axes is close else dict.fromkeys(line[:1] + line[-1:]):
                look = {"textcoords": "offset points", "color": colour, "size": 8, "ha": "right"}
                axes.annotate(name.rpartition("λ = ")[2], where[name], (-4, -11), **look)
        for name, (colour, marker) in looks.items():
            if name in shown:
                size = 13 if marker == "*" else 6
                axes.plot(*where[name], marker, color=colour, ms=size, label=name)
        for method, seeds in result.methods.items():
            axes.plot(*np.transpose([where[name] for name in seeds]), ".", color=looks[method][0])
        axes.margins(0.12)
        axes.set_xlabel(f"Worst driver's earnings ({_unit(result)})")
    whole.set(title="All policies", ylabel=f"Mean earnings ({_unit(result)})")
    close.set_title("The better half, by welfare")
    return _with_legend(figure, whole)


@style()
def schedules(result: Results) -> Figure:
    """Mean λ over the episode, for the smallest and for the largest fleets."""
    figure, config = Figure(figsize=_SIZE), result.task.config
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
    return _with_legend(figure, panels[0])


@style()
def earnings(result: Results) -> Figure:
    """Earnings from the poorest driver to the richest, averaged over the episodes."""
    figure = Figure(figsize=_SIZE)
    whole, poorest = figure.subplots(1, 2)
    colours = {EFFICIENT: GREY, FAIREST: "black"} if result.tuned else {}
    for name, colour in (colours | followed(result)).items():
        curve = np.mean([episode.earnings for episode in result.episodes_of(name)], axis=0)
        for axes, shown in ((whole, EARNINGS_QUANTILES <= 1), (poorest, EARNINGS_QUANTILES <= 0.1)):
            axes.plot(
                100 * EARNINGS_QUANTILES[shown], curve[shown], color=colour, lw=1.2, label=name
            )
            axes.set_xlabel("Drivers, from the poorest (%)")
    whole.set(title="All drivers", ylabel=f"Earnings ({_unit(result)})")
    poorest.set_title("The poorest tenth")
    return _with_legend(figure, whole)


@style()
def by_fleet_size(result: Results) -> Figure:
    """Paired differences from the reference, within bands of fleet size."""
    figure, groups = Figure(figsize=_SIZE), _fleet_groups(result, 4)
    metrics = {"welfare": "Welfare", "mean_utility": "Mean earnings", "fairness": "Worst driver"}
    colours = ({FAIREST: "black"} if result.tuned else {}) | followed(result)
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
    return _with_legend(figure, panels[0])


@style()
def learning_curve(result: Results) -> Figure:
    """Each controller on its validation episodes during training, against its start."""
    figure, colours = Figure(figsize=(_SIZE[0], 3.2)), followed(result)
    metrics = {"score": "Welfare", "mean_utility": "Mean earnings", "fairness": "Worst driver"}
    panels = figure.subplots(1, len(metrics))
    for axes, (metric, title) in zip(panels, metrics.items(), strict=True):
        for method in result.own:
            names = result.methods.get(method, [method])
            for curve in (result.training[n]["curve"] for n in names if n in result.training):
                steps = [point["steps"] / 1e3 for point in curve]
                gains = [point[metric] - curve[0][metric] for point in curve]
                axes.plot(steps, gains, "o-", ms=4, color=colours[method], label=method)
        axes.set(title=title, xlabel="Thousand steps")
    panels[0].set_ylabel(f"Gain over the start ({_unit(result)})")
    return _with_legend(figure, panels[0])


@style()
def hour_by_hour(result: Results) -> Figure:
    config, figure = result.task.env.config, Figure(figsize=(9.0, 6.0))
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
    wait.set_title("Mean wait (s)")
    for axes in panels.flat:
        axes.set_ylim(bottom=0)
        axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 4, 5, 10]))
        axes.xaxis.set_major_formatter(lambda hour, _: _time_of_day(hour))
    return _with_legend(figure, pay)


def mean_profile(result: Results, name: str) -> Profile:
    profiles = [episode.profile for episode in result.episodes_of(name) if episode.profile]
    return Profile(*(np.mean(field, axis=0) for field in zip(*profiles, strict=True)))


def ratio(amount: Floats, count: Floats) -> Floats:
    return amount / np.where(count > 0, count, np.nan)


def _time_of_day(hours: float) -> str:
    minutes = round(60 * hours)
    return f"{minutes // 60 % 24:02d}:{minutes % 60:02d}"


def followed(result: Results) -> dict[str, str]:
    """The policies that every figure follows."""
    colours = {result.reference: BLUE, result.strongest_rule: GREEN} if result.tuned else {}
    return colours | dict(zip(result.own, itertools.cycle(_OWN_COLOURS)))


def _fleet_groups(result: Results, count: int) -> list[tuple[str, Flags]]:
    """Up to `count` equal bands of fleet size that hold days: each one's label, and its days."""
    low, high = result.task.config.fleet_range
    sizes = result.values(result.reference, "n_vehicles")
    if result.task.config.n_vehicles is None:
        sizes = np.rint(1000 * sizes / result.values(result.reference, "requests"))
        low, high = int(sizes.min()), int(sizes.max())
    edges = np.unique(np.linspace(low, high, count + 1).round().astype(int))
    if len(edges) == 1:
        return [(f"{low:,}", sizes == low)]
    band = np.digitize(sizes, edges[1:-1])
    return [(f"{edges[i]:,}–{edges[i + 1]:,}", band == i) for i in np.unique(band)]


def _fleet_unit(result: Results) -> str:
    """With `supply`, a large fleet may still be a scarce one."""
    return "vehicles" if result.task.config.n_vehicles else "vehicles per 1,000 requests"


def _unit(result: Results) -> str:
    return earnings_unit(result.task.config)[1]


def _with_legend(figure: Figure, axes: Axes) -> Figure:
    """Matplotlib's own choice of entries would leave out a name that starts with "_"."""
    by_label = {str(line.get_label()): line for line in axes.lines}
    lines = [line for label, line in by_label.items() if not _UNLABELLED.fullmatch(label)]
    legend = figure.legend(lines, ["?"] * len(lines), loc="outside lower center", ncols=3)
    for text, line in zip(legend.get_texts(), lines, strict=True):
        text.set_text(str(line.get_label()))
    return figure
