"""Array types and sums for the parts that know neither drivers nor operator."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


def root_mean_square(values: Floats) -> float:
    """Return √(mean of the squares)."""
    return float(np.sqrt(np.mean(values**2)))
