"""Rounding that is the same on every processor, and a fast sort.

The last bit of `exp` and its kin differs between processors. It can flip a tie, and so change a
whole episode.
"""

import numpy as np

from fairride_gym._util.arrays import Floats, Offsets
from fairride_gym._util.jit import kernel

GRID = 2.0**-10  # of a second: values are whole multiples of it, so that their sums are exact
_DROPPED_BITS = 32  # of a float's 52, which leaves six digits


@kernel
def to_leading_bits(values: Floats) -> Floats:
    """Round to about six significant digits, for numbers of any size."""
    half = 1 << _DROPPED_BITS - 1
    kept = -1 << _DROPPED_BITS
    bits = values.copy().view(np.int64)
    for index in range(len(bits)):
        bits[index] = (bits[index] + half) & kept
    return bits.view(np.float64)


@kernel
def lowest_first(
    values: Floats, count: int, least: float, ceiling: float
) -> tuple[Floats, Offsets]:
    """At least the `count` lowest values and their indices, in stable order.

    None may be below `least`. It is a bucket sort, and several times as fast as NumPy's if those
    values are spread evenly below `ceiling`.
    """
    top = len(values) // 2  # the last bucket, which takes all from `ceiling` up
    scale = top / max(ceiling - least, 1e-9)
    bucket = np.empty(len(values), np.uint32)
    for index in range(len(values)):
        position = (values[index] - least) * scale
        bucket[index] = np.int32(position if position < top else top)

    # Find each bucket's first slot, for as many buckets as are needed.
    first = np.zeros(top + 2, np.uint32)
    for index in range(len(values)):
        first[bucket[index] + np.uint32(1)] += 1
    n_buckets = 0
    while first[n_buckets] < count:
        n_buckets += 1
        first[n_buckets] += first[n_buckets - 1]

    size = np.int64(first[n_buckets])
    chosen = np.empty(size + 1, np.uint32)
    n_chosen = np.uint64(0)
    for index in range(len(values)):
        chosen[n_chosen] = index  # and overwritten if it does not count, which spares a branch
        n_chosen += np.uint64(bucket[index] < n_buckets)

    # Put each value at its bucket's end, and move it forward past the larger ones.
    ranked = np.full(size, -np.inf)
    order = np.empty(size, np.uint32)
    for index in chosen[:n_chosen]:
        slot = np.int64(first[bucket[index]])
        first[bucket[index]] += 1
        while slot > 0 and ranked[slot - 1] > values[index]:  # only ever within the bucket
            ranked[slot] = ranked[slot - 1]
            order[slot] = order[slot - 1]
            slot -= 1
        ranked[slot] = values[index]
        order[slot] = index
    return ranked, order
