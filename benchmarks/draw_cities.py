"""Draw the first generated cities: `python benchmarks/draw_cities.py docs/images/cities.png`."""

import sys

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from PIL import Image

from fairride_gym.data.cities import generated_city

ROWS, COLUMNS, HALF_WIDTH = 2, 4, 8200  # metres: all are drawn to one scale


def draw_city(axes, number):
    """Streets, darker where they are fast, and the pickups of half an hour from 17:00."""
    network, demand = generated_city(number)
    points = network.positions - (network.positions.min(0) + network.positions.max(0)) / 2
    speed = network.edge_metres / network.edge_seconds
    shade = np.clip(0.95 - speed / 16, 0, 1)[:, None].repeat(3, axis=1)
    streets = np.stack([points[network.sources], points[network.targets]], axis=1)
    axes.add_collection(LineCollection(streets, colors=shade, linewidths=speed / 14))
    rng = np.random.default_rng(0)
    pickups = points[demand.draw(rng, 17 * 3600, 1800, 1).origin]
    pickups += rng.uniform(-60, 60, pickups.shape)
    axes.plot(*pickups.T, ".", color="#d9480f", markersize=1.2, markeredgewidth=0)
    axes.set(xlim=(-HALF_WIDTH, HALF_WIDTH), ylim=(-HALF_WIDTH, HALF_WIDTH), aspect=1)
    axes.set_title(network.name.removeprefix("generated "), fontsize=9, y=0.94)
    axes.set_axis_off()


def main(path):
    figure = Figure((2.6 * COLUMNS, 2.6 * ROWS), dpi=125)
    figure.subplots_adjust(0, 0, 1, 0.98, 0, 0)
    for number, axes in enumerate(figure.subplots(ROWS, COLUMNS).flat):
        draw_city(axes, number)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3]).quantize(24).save(
        path, optimize=True
    )


if __name__ == "__main__":
    main(sys.argv[1])
