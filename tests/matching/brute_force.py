"""Small random instances, and every assignment of them."""

import numpy as np
from hypothesis import strategies as st


@st.composite
def small_batches(draw, scale=1.0):
    """A (utility, history) pair with many ties, missing edges and empty sides."""
    n, m = draw(st.integers(0, 5)), draw(st.integers(0, 5))
    values = draw(st.sampled_from([st.integers(0, 3), st.integers(0, 40), st.floats(0, 40)]))
    cells = draw(st.lists(st.just(np.nan) | values, min_size=n * m, max_size=n * m))
    history = draw(st.lists(values, min_size=n, max_size=n))
    return scale * np.array(cells, float).reshape(n, m), scale * np.array(history, float)


def all_assignments(utility, history, chosen=()):
    """Yield (request_of, utilities) for every matching."""
    vehicle = len(chosen)
    if vehicle == len(history):
        gain = [utility[v, r] if r >= 0 else 0.0 for v, r in enumerate(chosen)]
        yield chosen, history + gain
        return
    for request in [-1, *np.flatnonzero(~np.isnan(utility[vehicle]))]:
        if request < 0 or request not in chosen:
            yield from all_assignments(utility, history, (*chosen, request))


def lowest(utilities):
    return utilities.min() if len(utilities) else 0.0
