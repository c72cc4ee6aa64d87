"""Rounding that hides the last bits of `exp` and its kin, which differ between processors.

One such bit can flip a tie, and so change a whole episode.
"""

import numpy as np

from fairride_gym.arrays import Floats

GRID = 2.0**-10  # of a second: values are whole multiples of it, so that their sums are exact
_DROPPED_BITS = 32  # of a float's 52, which leaves six digits


def to_leading_bits(values: Floats) -> Floats:
    """Round to about six significant digits, for numbers of any size."""
    bits = values.view(np.int64) + (1 << _DROPPED_BITS - 1)
    bits &= -1 << _DROPPED_BITS
    return bits.view(np.float64)
