"""Turning a map so that a long, slanted city fills its frame."""

import numpy as np

from fairride_gym._util.arrays import Floats

_LONG = 1.8  # a city is turned if it spreads this many times as far one way as the other


def upright(positions: Floats) -> tuple[Floats, float]:
    """The positions with the long axis vertical, and the anticlockwise turn in degrees."""
    (across, along), axes = np.linalg.eigh(np.cov(positions.T))
    east, north = axes[:, 1] * np.copysign(1, axes[1, 1])
    angle = np.arctan2(east, north)
    if along < _LONG**2 * across or abs(np.degrees(angle)) < 10:
        return positions, 0.0
    cos, sin = np.cos(angle), np.sin(angle)
    return positions @ np.array([[cos, sin], [-sin, cos]]), float(np.degrees(angle))
