"""Array types, the compiler's settings, and the fixed-point scale of every sum over EVs."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

# Integer sums do not depend on their order, so neither do results on the number of shards.
# 2**30 resolves a microwatt and holds 8.6e9 kW, a billion chargers.
FIXED_POINT = float(2**30)

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile without fast-math, which would let last bits differ between processors."""
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inlined(function: _Function) -> _Function:
    """Compile a function that runs once per EV into its caller, which saves counting array references."""
    return cast(_Function, numba.njit(cache=True, inline="always", error_model="numpy")(function))
