"""The maps of `fairride check` and `fairride calibrate`: where trips start, and streets' speeds."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from fairride_agents import plotting
from fairride_gym._util.arrays import Floats
from fairride_gym._util.storage import atomic_path
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.recorded import Trips
from fairride_gym.errors import InputError
from fairride_gym.io.calibration import WELL_COVERED, Calibration

_SUFFIXES = (".png", ".svg", ".pdf")


def check_destination(path: Path, *, overwrite: bool) -> None:
    """Refuse a file name before the slow work starts."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"Cannot draw a map to {path}. End its name in {', '.join(_SUFFIXES)}.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another name, or add --force.")


def draw_map(network: RoadNetwork, trips: Trips | None, path: Path) -> None:
    km = network.positions / 1000
    width, height = np.ptp(km, axis=0) + 0.1
    figure = Figure((float(np.clip(7 * width / height, 4, 10)) + 2, 8), layout="compressed")
    axes = figure.add_subplot(aspect="equal", xlabel="km east", ylabel="km north")
    roads = np.stack([km[network.sources], km[network.targets]], axis=1)
    axes.add_collection(LineCollection(list(roads), colors="0.7", linewidths=0.5, zorder=1))
    axes.autoscale()
    title = f"{network.name}: {network.n_nodes:,} nodes"
    if trips is not None:
        pickups = _pickups_by_node(network, trips)
        shown = np.argsort(pickups)[np.count_nonzero(pickups == 0) :]  # the busiest on top
        scale = LogNorm(pickups[shown[0]], max(pickups.max(), 10 * pickups[shown[0]]))
        size = np.clip(20_000 / len(shown), 9, 50)
        dots = axes.scatter(
            km[shown, 0], km[shown, 1], s=size, c=pickups[shown], cmap="viridis_r", norm=scale, lw=0
        )
        figure.colorbar(dots, label="pickups at a node", shrink=0.6)
        title += f", {len(trips.time):,} usable trips"
    axes.set_title(title, parse_math=False)
    try:
        with atomic_path(path) as partial:
            figure.savefig(partial, dpi=130, bbox_inches="tight")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another --map.") from error


def _pickups_by_node(network: RoadNetwork, trips: Trips) -> Floats:
    """A zone's pickups are shared evenly among its nodes, as episodes draw them."""
    sizes = np.diff(trips.zone_start)
    counts = np.bincount(trips.origin, minlength=network.n_nodes + len(sizes))
    pickups = counts[: network.n_nodes].astype(np.float64)
    np.add.at(pickups, trips.zone_nodes, np.repeat(counts[network.n_nodes :] / sizes, sizes))
    return pickups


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
    network = result.network
    km = result.network.positions / 1000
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
