"""The picture of `fairride calibrate`: each street's speed, and the traffic in each hour."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from fairride_agents import plotting
from fairride_gym.io.calibration import Calibration
from fairride_gym.io.calibration.scoring import WELL_COVERED


@plotting.style()
def draw_speeds(result: Calibration, path: Path) -> None:
    width, height = np.ptp(result.network.positions, axis=0) + 100
    map_inches = float(np.clip(7 * width / height, 4, 9))
    figure = Figure((map_inches + 1.5, 10))
    streets, hours = figure.subplots(2, height_ratios=[7, 1.4])
    figure.colorbar(
        _draw_streets(streets, result), label="km/h in a straight line", shrink=0.6, extend="both"
    )
    hours.stairs(result.factors, np.arange(25), baseline=None, linewidth=2)
    hours.set(
        xlim=(0, 24), xticks=range(0, 25, 3), xlabel="hour of a weekday", ylabel="time factor"
    )
    figure.draw_without_rendering()  # settles the map's ticks, which the layout must make room for
    plotting.save_figure(figure, path)


def _draw_streets(axes: Axes, result: Calibration) -> LineCollection:
    network, km = result.network, result.network.positions / 1000
    lines = np.stack([km[network.sources], km[network.targets]], axis=1)
    # Each edge moves a little to its right, so that both ways of a street show.
    along = lines[:, 1] - lines[:, 0]
    right = along[:, ::-1] * (1, -1) / np.maximum(np.hypot(*along.T), 1e-9)[:, None]
    points_wide = float(np.clip(90 / np.sqrt(len(lines)), 0.7, 3))
    lines += right[:, None] * np.ptp(km, axis=0).max() * points_wide / 800

    speeds = 3.6 * network.edge_metres / np.maximum(result.edge_seconds, 0.01)
    learned = (result.trips_on_edge >= WELL_COVERED) & (result.edge_seconds > 0)
    low, high = np.quantile(speeds[learned] if learned.any() else speeds, [0.02, 0.98])
    axes.add_collection(LineCollection(list(lines[~learned]), colors="0.8", lw=points_wide / 2))
    coloured = LineCollection(
        list(lines[learned]),
        array=speeds[learned],
        cmap="viridis",
        norm=Normalize(0.95 * low, 1.05 * high),
        lw=points_wide,
    )
    axes.add_collection(coloured)
    axes.autoscale()
    axes.grid(visible=False)
    axes.set(aspect="equal", adjustable="datalim", xlabel="km east", ylabel="km north")
    axes.set_title(
        f"{network.name}: speeds on weekdays at {result.hour:02}:00\n"
        f"Grey streets carry under {WELL_COVERED} trips"
    )
    return coloured
