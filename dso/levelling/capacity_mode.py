"""Capacity mode: how much of the reference tariff can stay while the feeder keeps under its limit."""

import math

# The share changes by factors, because eager drivers answer the last hundredth of a tariff as much as the rest.
# It gives way faster than it returns, so that the feeder is under the limit on most days, not on half of them.
_GIVING_WAY = 10.0
_RETURNING = 1.5
_SMALLEST_SHARE = 0.01


def next_reference_share(share: float, excess: float) -> float:
    """Return the reference tariff's share in tomorrow's prices. `excess` is by what share the peak passed its aim."""
    if excess <= 0:
        return min(max(share, _SMALLEST_SHARE) * math.exp(-_RETURNING * excess), 1.0)
    share *= math.exp(-_GIVING_WAY * excess)
    return share if share >= _SMALLEST_SHARE else 0.0
