"""Short names for the array types in signatures."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Indices = NDArray[np.int32]
Offsets = NDArray[np.uint32]  # unsigned, so that kernels skip the test for a negative index
Positions = NDArray[np.intp]  # as NumPy's searches and sorts return them
Flags = NDArray[np.bool_]
Ticks = NDArray[np.uint16]
Observation = NDArray[np.float32]
