"""Array types, and the fixed-point scale of every sum over EVs."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

NOT_GIVEN: Floats = np.empty(0)
"""The default of a series in a record that is built by hand."""

# Integer sums do not depend on their order, so neither do results on the number of shards.
# 2**30 resolves a microwatt and holds 8.6e9 kW, a billion chargers.
FIXED_POINT = float(2**30)
