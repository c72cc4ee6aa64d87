"""The report's figures of a working day: hour by hour, and area by area."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fairride_agents.evaluation.profile import Profile
from fairride_agents.evaluation.results import Results
from fairride_agents.plotting import GREY, style
from fairride_agents.report.figures import add_legend, followed
from fairride_agents.report.maps import MOST_PANELS, draw_streets
from fairride_gym._util.arrays import Floats
from fairride_gym.simulation.clock import HOUR
from fairride_gym.simulation.metrics import FEWEST_REQUESTS
from fairride_gym.simulation.riders import service_areas

_PALE = "#d9d9d9"


def has_profiles(result: Results) -> bool:
    return result.episodes[result.reference][0].profile is not None


@style()
def hour_by_hour(result: Results) -> Figure:
    config, figure = result.task.config, Figure(figsize=(9.0, 6.0))
    (supply, pay), (served, wait) = panels = figure.subplots(2, 2, sharex=True)
    first = _mean_profile(result, result.reference)
    bounds = np.minimum(np.arange(len(first.online) + 1), config.length / HOUR)
    clock = config.start_seconds / HOUR + bounds
    supply.stairs(first.requests / np.diff(bounds), clock, fill=True, color=_PALE)
    supply.stairs(first.online / np.diff(bounds), clock, baseline=None, color="black")
    supply.set_title("Requests an hour (grey), and drivers online")
    for name, colour in _shown(result).items():
        day = _mean_profile(result, name)
        curves = {
            pay: _ratio(day.pay, day.online),
            served: 100 * _ratio(day.served, day.requests),
            wait: _ratio(day.wait, day.served),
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
    add_legend(figure, pay)
    return figure


@style()
def service_map(result: Results) -> Figure:
    network = result.task.make().scenario.network
    ranked = [*result.context[:1], result.reference, *result.own]
    rates = {}
    for name in list(dict.fromkeys(ranked))[:MOST_PANELS]:
        asked, served = _mean_profile(result, name).by_area
        rates[name] = np.where(asked >= FEWEST_REQUESTS, 100 * _ratio(served, asked), np.nan)
    lowest = np.nanmin([*np.concatenate(list(rates.values())), 99.0])
    figure, scale = Figure(figsize=(2 + 2.4 * len(rates), 5.5)), Normalize(lowest, 100)
    panels = figure.subplots(1, len(rates), squeeze=False)[0]
    for axes, (name, rate) in zip(panels, rates.items(), strict=True):
        streets = draw_streets(axes, network, rate[service_areas(network).of_node], scale)
        streets.set_cmap(colormaps["viridis"].with_extremes(bad=_PALE))
        worst = result.values(name, "worst_area_service_rate").mean()
        axes.set_title(f"{name}\nworst area {worst:.0%}", wrap=True)
    figure.colorbar(streets, ax=list(panels), shrink=0.6, label="Requests served (%)")
    return figure


def _shown(result: Results) -> dict[str, str]:
    return dict.fromkeys(result.context[:1], GREY) | followed(result)


def _mean_profile(result: Results, name: str) -> Profile:
    profiles = [episode.profile for episode in result.episodes[name] if episode.profile]
    return Profile(*(np.mean(field, axis=0) for field in zip(*profiles, strict=True)))


def _ratio(amount: Floats, count: Floats) -> Floats:
    return amount / np.where(count > 0, count, np.nan)


def _time_of_day(hours: float) -> str:
    minutes = round(60 * hours)
    return f"{minutes // 60 % 24:02d}:{minutes % 60:02d}"
