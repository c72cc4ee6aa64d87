"""A snapshot as text, for terminals and logs."""

import numpy as np

from fairride_gym._util.arrays import Floats
from fairride_gym.rendering.snapshot import Snapshot, earnings_scale, upright
from fairride_gym.simulation import Scenario

_CELLS = (18, 78)  # the most rows and columns that the map may take
_BARS = " ▁▂▃▄▅▆▇█"
_N_BARS = 40


def as_text(scenario: Scenario, snapshot: Snapshot) -> str:
    top = earnings_scale([snapshot])
    counts, _ = np.histogram(snapshot.all_earned.clip(0, top), _N_BARS, (0, top))
    lines = [
        f"{scenario.description}, {snapshot.clock}",
        f"{len(snapshot.vehicles):,} vehicles, {len(snapshot.requests):,} requests waiting",
        ", ".join(f"{name} {value}" for name, value in snapshot.figures().items()),
        *_map(scenario.network.positions, snapshot, top),
        ". street   + request   0-9 the poorest driver there (5 is the mean)",
        f"earnings  0 |{_bars(counts / counts.max(initial=1))}| {snapshot.unit.show(top)} and up",
    ]
    if snapshot.lambdas:
        per_bar = -(-scenario.config.n_periods // _N_BARS)
        starts = range(0, len(snapshot.lambdas), per_bar)
        means = np.array([np.mean(snapshot.lambdas[start : start + per_bar]) for start in starts])
        lines.append(f"λ so far    |{_bars(means):{_N_BARS}}| now {snapshot.lambdas[-1]:.2f}")
    return "\n".join(lines) + "\n"


def _map(positions: Floats, snapshot: Snapshot, top: float) -> list[str]:
    points = upright(positions)[0] * (0.5, 1)  # a character is twice as high as it is wide
    if np.ptp(points[:, 1]) > 3 * np.ptp(points[:, 0]):
        place = points  # a long city lies on its side, with its top to the right
    else:
        place = points[:, ::-1] * (-0.5, 2)
    place = place - place.min(axis=0)
    cell = max((place.max(axis=0) / np.subtract(_CELLS, 1)).max(), 1.0)
    row, column = np.rint(place / cell).astype(int).T
    grid = np.full((row.max() + 1, column.max() + 1), " ")
    grid[row, column] = "."
    poorest_last = np.argsort(-snapshot.earned)
    nodes = snapshot.vehicles[poorest_last]
    grid[row[nodes], column[nodes]] = np.clip(10 * snapshot.earned[poorest_last] // top, 0, 9)
    grid[row[snapshot.requests], column[snapshot.requests]] = "+"
    return ["".join(line).rstrip() for line in grid]


def _bars(shares: Floats) -> str:
    return "".join(_BARS[level] for level in np.ceil(shares * (len(_BARS) - 1)).astype(int))
