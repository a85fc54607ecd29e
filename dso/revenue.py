"""Keeping the bill on target with one shift of all prices, which moves no load."""

import numpy as np

from dso.signals import Floats

_BISECTIONS = 60


def shift_to_bill(shape: Floats, lowest: Floats, highest: Floats, load_kw: Floats, target: float) -> Floats:
    """clip(shape − shift), with the shift at which `load_kw` (not negative) pays Σ price × kW = `target`."""
    low, high = float(np.min(shape - highest)), float(np.max(shape - lowest))
    for _ in range(_BISECTIONS):
        shift = (low + high) / 2
        if np.clip(shape - shift, lowest, highest) @ load_kw > target:
            low = shift
        else:
            high = shift
    return np.clip(shape - high, lowest, highest)
