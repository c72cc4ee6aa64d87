"""The map of `fairride check`: the roads, and where the usable trips start."""

from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from fairride_gym._util.arrays import Floats
from fairride_gym._util.storage import atomic_path
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.recorded import Trips
from fairride_gym.errors import InputError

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
