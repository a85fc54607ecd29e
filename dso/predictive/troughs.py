"""Troughs of the spot price that are too deep for the fee to fill.

Every car that can reach such a trough charges in it. The fleet was learnt on days when the fee spread the cars out, and
its past errors say little about that day.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dso.signals import Floats, PricingDay

# A slot competes with those that lie within this share of a day either way, which spans a usual stay.
_REACH = 0.25
# In francs per kWh: from this depth on, as much flexible load again as was predicted may come.
_DOUBLING_DEPTH = 0.1


def unfilled_depth(day: PricingDay) -> Floats:
    """Return how far each slot at its highest fee stays under the slots around it at their lowest, per kWh.

        depth(t) = max(median over |t′ − t| ≤ 6 h of (spot + lowest)(t′) − (spot + highest)(t), 0)

    The median keeps the neighbours of a short spike from counting as troughs. The day is mirrored at its ends.
    """
    if day.spot_price is None:
        return np.zeros(len(day.highest))
    reach = int(_REACH * len(day.spot_price))
    around = sliding_window_view(np.pad(day.spot_price + day.lowest, reach, mode="reflect"), 2 * reach + 1)
    return np.maximum(np.median(around, axis=1) - (day.spot_price + day.highest), 0)


def crowding_kw(depth: Floats, flexible_kw: Floats) -> Floats:
    """Return the load that may crowd into slots of that depth, beyond the flexible load that is predicted there."""
    return np.minimum(depth / _DOUBLING_DEPTH, 1) * flexible_kw
