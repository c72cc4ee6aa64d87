"""The network of `lookahead="learned"`: from an area's surroundings to its values in the next hour.

Its outputs weigh ten fixed *curves* over the time until a vehicle is free. Their sum, added to a
baseline that is the same everywhere, is what a vehicle that is free there by then goes on to earn.
"""

import functools
import zipfile
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from fairride_gym._util.arrays import Floats, Singles
from fairride_gym._util.jit import inner_kernel, kernel
from fairride_gym._util.portable import decay, product
from fairride_gym._util.storage import atomic_path
from fairride_gym.errors import InputError
from fairride_gym.simulation.surroundings import FEATURE_NAMES

SHIPPED = Path(__file__).with_name("learned.npz")
FORMAT_VERSION = 1

KNOT_SECONDS = 120.0  # values are worked out this far apart, and are straight in between
N_KNOTS = 31
HORIZON = KNOT_SECONDS * (N_KNOTS - 1)
N_CURVES = 10
N_OF_TIME = 5  # inputs that say how much of the episode has passed, and how much is left
N_INPUTS = len(FEATURE_NAMES) + N_OF_TIME

_UNIT = 200.0  # seconds of pay for an output of 1
_PAID_SHARE = 0.5  # of a vehicle's time, in the baseline
_MOST_TIME_LEFT = 7200.0  # later pay is the same for all, and would only inflate the forecast


class ValueNetwork(NamedTuple):
    """Two hidden layers with ReLU. The last column of each layer holds its biases."""

    bounds: Singles  # (2, inputs) the lowest and highest of training, to which inputs are clipped
    first: Singles  # (hidden, inputs + 1)
    second: Singles  # (hidden, hidden + 1)
    last: Singles  # (curves, hidden + 1)

    @classmethod
    def named(cls, lookahead: str) -> Self:
        """The shipped one for "learned", or else the one in that file."""
        path = SHIPPED if lookahead == "learned" else Path(lookahead)
        try:
            return cls(*_read(path, path.stat().st_mtime_ns))
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(
                f"lookahead={lookahead!r} is no network that this version can read ({error}). "
                "Set lookahead='learned', or train it again."
            ) from error

    def save(self, path: Path) -> None:
        with atomic_path(path) as partial:
            np.savez(partial, format_version=FORMAT_VERSION, **self._asdict())


@functools.lru_cache(maxsize=8)
def _read(path: Path, _modified: int) -> tuple[Singles, ...]:
    with np.load(path) as stored:
        if stored["format_version"] != FORMAT_VERSION:
            raise ValueError(f"its format has version {stored['format_version']}")
        arrays = tuple(
            np.array(stored[name], np.float32, order="C") for name in ValueNetwork._fields
        )
    bounds, first, second, last = arrays
    shapes = (
        (2, N_INPUTS),
        (len(first), N_INPUTS + 1),
        (len(second), len(first) + 1),
        (N_CURVES, len(second) + 1),
    )
    if (bounds.shape, first.shape, second.shape, last.shape) != shapes:
        raise ValueError("its layers do not fit together")
    if not all(np.isfinite(array).all() for array in arrays):
        raise ValueError("not all of its weights are finite")
    return arrays


@kernel
def inputs_of(features: Singles, now: float, left: float) -> Singles:
    """(inputs, areas) the features, and then the times."""
    n_features, n_areas = features.shape
    inputs = np.empty((N_INPUTS, n_areas), np.float32)
    for row in range(n_features):
        for area in range(n_areas):
            inputs[row, area] = features[row, area]
    of_time = (left / 600, left / 2000, min(left, _MOST_TIME_LEFT) / 6000, now / 300, now / 1500)
    for row, time in enumerate(of_time):
        inputs[n_features + row] = decay(min(time, 20.0))
    return inputs


@kernel
def curves_of(left: float) -> Singles:
    """(knots, curves + 1) in seconds of pay, with `left` seconds to go. The last is the baseline.

    Nine curves are products of how much time is left on arrival, and how soon that arrival is.
    The tenth changes what a second is worth.
    """
    curves = np.empty((N_KNOTS, N_CURVES + 1), np.float32)
    for knot in range(N_KNOTS):
        ahead = knot * KNOT_SECONDS
        left_then = max(left - ahead, 0.0)
        of_time_left = (1.0, 1 - decay(left_then / 500), 1 - decay(left_then / 2500))
        of_arrival = (decay(ahead / 400), decay(ahead / 1500), 1.0)
        for one in range(3):
            for other in range(3):
                curves[knot, 3 * one + other] = _UNIT * of_time_left[one] * of_arrival[other]
        curves[knot, N_CURVES - 1] = 0.2 * max(min(left, HORIZON) - ahead, 0.0)
        curves[knot, N_CURVES] = _PAID_SHARE * max(min(left, _MOST_TIME_LEFT) - ahead, 0.0)
    return curves


@kernel
def predict(
    inputs: Singles,
    curves: Singles,
    bounds: Singles,
    first: Singles,
    second: Singles,
    last: Singles,
) -> Floats:
    """(knots, areas) the values, in seconds of pay."""
    n_areas = inputs.shape[1]
    clipped = np.ones((N_INPUTS + 1, n_areas), np.float32)
    for row in range(N_INPUTS):
        low = bounds[0, row]
        high = bounds[1, row]
        for area in range(n_areas):
            clipped[row, area] = min(max(inputs[row, area], low), high)
    hidden = _layer(second, _layer(first, clipped, 0.0), 0.0)
    table = product(curves, _layer(last, hidden, -np.inf))

    # A vehicle can always wait, so no value is below a later one, or below 0.
    values = np.empty((N_KNOTS, n_areas))
    later = np.zeros(n_areas)
    for knot in range(N_KNOTS - 1, -1, -1):
        for area in range(n_areas):
            later[area] = max(table[knot, area], later[area])
            values[knot, area] = later[area]
    return values


@inner_kernel
def _layer(weights: Singles, inputs: Singles, floor: float) -> Singles:
    """Its outputs, none below `floor`, and then a row of ones for the next biases."""
    sums = product(weights, inputs)
    outputs = np.ones((len(sums) + 1, sums.shape[1]), np.float32)
    for row in range(len(sums)):
        for area in range(sums.shape[1]):
            outputs[row, area] = max(sums[row, area], np.float32(floor))
    return outputs
