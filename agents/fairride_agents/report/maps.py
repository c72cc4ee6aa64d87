"""The report's maps of the city."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import CenteredNorm, Normalize
from matplotlib.figure import Figure

from fairride_agents.evaluation.paired import PairedEpisodes
from fairride_agents.plotting import PALE, style
from fairride_agents.report.figures import mean_profile, ratio
from fairride_gym._util.arrays import Floats
from fairride_gym.action import read_map
from fairride_gym.data import RoadNetwork
from fairride_gym.rendering.snapshot import upright
from fairride_gym.simulation.metrics import FEWEST_REQUESTS
from fairride_gym.simulation.weighing import service_areas

_MOST_PANELS = 4


def mean_maps(result: PairedEpisodes) -> dict[str, Floats]:
    """The mean action of each of the caller's policies that gives the env's areas any value."""
    size = 2 + (result.task.config.n_areas or 0)
    maps = {}
    for name in result.own:
        actions = [episode.mean_action for episode in result.episodes_of(name)]
        if actions[0] is not None and len(actions[0]) == size and actions[0][2:].any():
            maps[name] = np.array(actions).mean(axis=0)
    return maps


@style()
def area_values(result: PairedEpisodes) -> Figure:
    """Only differences between areas count, so each map is shown about its own mean."""
    env = result.task.env
    maps = list(mean_maps(result).items())[:_MOST_PANELS]
    actions = {name: read_map(action, len(env.areas)) for name, action in maps}
    values = {name: action.values - action.values.mean() for name, action in actions.items()}
    scale = CenteredNorm(halfrange=max(abs(each).max() for each in values.values()) or 1.0)
    figure = Figure(figsize=(2 + 2.4 * len(maps), 5.5))
    panels = figure.subplots(1, len(maps), squeeze=False)[0]
    for axes, name in zip(panels, values, strict=True):
        streets = _draw_streets(axes, env.scenario.network, values[name][env.areas.of_node], scale)
        axes.set_title(f"{name}\nmean patience {actions[name].patience:.2f}")
    figure.colorbar(streets, ax=list(panels), shrink=0.6, label="Value, less the areas' mean (s)")
    return figure


@style()
def service_map(result: PairedEpisodes) -> Figure:
    network = result.task.env.scenario.network
    ranked = [*result.context[:1], result.reference, *result.own]
    rates = {}
    for name in list(dict.fromkeys(ranked))[:_MOST_PANELS]:
        asked, served = mean_profile(result, name).by_area
        rates[name] = np.where(asked >= FEWEST_REQUESTS, 100 * ratio(served, asked), np.nan)
    lowest = np.nanmin([*np.concatenate(list(rates.values())), 99.0])
    scale = Normalize(lowest, 100)
    figure = Figure(figsize=(2 + 2.4 * len(rates), 5.5))
    panels = figure.subplots(1, len(rates), squeeze=False)[0]
    for axes, (name, rate) in zip(panels, rates.items(), strict=True):
        streets = _draw_streets(axes, network, rate[service_areas(network).of_node], scale)
        streets.set_cmap(colormaps["viridis"].with_extremes(bad=PALE))
        worst = result.values(name, "worst_area_service_rate").mean()
        axes.set_title(f"{name}\nworst area {worst:.0%}", wrap=True)
    figure.colorbar(streets, ax=list(panels), shrink=0.6, label="Requests served (%)")
    return figure


def _draw_streets(
    axes: Axes, network: RoadNetwork, of_nodes: Floats, scale: Normalize
) -> LineCollection:
    """Each street in the colour of the node that it leads to."""
    points, _ = upright(network.positions)
    segments = np.stack([points[network.sources], points[network.targets]], axis=1)
    streets = LineCollection(list(segments), cmap="coolwarm", norm=scale, linewidths=1.1)
    streets.set_array(of_nodes[network.targets])
    axes.add_collection(streets)
    axes.autoscale()
    axes.set_aspect("equal")
    axes.set_axis_off()
    return streets
