"""Charging at full power, slot after slot, in some order of preference."""

import numpy as np

from agents.arrays import Floats, Ints
from agents.compiling import compiled
from agents.stays import Stays, Windows, edge_limits


@compiled
def fill_from(stays: Stays, windows: Windows, start_h: Floats) -> Floats:
    """The flat schedule of EVs that charge without a break from `start_h` until they have their energy."""
    load = np.zeros(windows.offset[-1])
    for i in range(len(stays.row)):
        begin = start_h[i] / windows.slot_hours - windows.first[i]
        end = begin + stays.energy_kwh[i] / (stays.power_kw[i] * windows.slot_hours)
        n = windows.offset[i + 1] - windows.offset[i]
        for t in range(max(int(begin), 0), min(int(end) + 1, n)):
            load[windows.offset[i] + t] = stays.power_kw[i] * max(min(end, t + 1.0) - max(begin, t), 0.0)
    return load


@compiled
def fill_in_order(stays: Stays, windows: Windows, order: Ints) -> Floats:
    """The flat schedule of EVs that take the slots of `order`, one by one, as far as they are plugged in."""
    load = np.zeros(windows.offset[-1])
    for i in range(len(stays.row)):
        n = windows.offset[i + 1] - windows.offset[i]
        head, tail = edge_limits(stays, windows, i)
        left = stays.energy_kwh[i] / windows.slot_hours
        for slot in order:
            t = slot - windows.first[i]
            if 0 <= t < n:
                taken = min(left, head if t == 0 else tail if t == n - 1 else stays.power_kw[i])
                load[windows.offset[i] + t] = taken
                left -= taken
                if left <= 0:
                    break
    return load
