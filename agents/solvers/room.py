"""The room that a charger has under a cap on its home's whole meter.

A cap c leaves it min(power, c / weight[t] − other[t], dimmed[t]) in slot t, where `other` is the rest of the home's
load. Today's stands in for the days after, until the stay is planned again at midnight.
"""

import numpy as np

from agents.numerics.arrays import FIXED_POINT, Floats, Ints
from agents.numerics.compiling import compiled, inlined
from agents.stays import Stays, Windows, fill_limits

# These leave a cap at most a few watts too high.
_BISECTIONS = 14


@compiled
def other_load_kw(windows: Windows, homes: Ints, load: Ints) -> tuple[Floats, Floats]:
    """Return each stay's row of the fixed-point `load`, laid out as a flat schedule, and its mean over the stay."""
    slots = load.shape[1]
    other_kw = np.empty(windows.offset[-1])
    mean_kw = np.empty(len(homes))
    for i in range(len(homes)):
        home = np.uint64(homes[i])
        at = windows.offset[i]
        slot = windows.first[i] % slots
        total = np.int64(0)
        while at < windows.offset[i + 1]:
            until_midnight = min(windows.offset[i + 1] - at, slots - slot)
            for t in range(np.uint64(until_midnight)):
                fixed = load[home, np.uint64(slot) + t]
                other_kw[np.uint64(at) + t] = fixed * (1 / FIXED_POINT)
                total += fixed
            at += until_midnight
            slot = 0
        mean_kw[i] = total / FIXED_POINT / (windows.offset[i + 1] - windows.offset[i])
    return other_kw, mean_kw


@inlined
def _room(cap_kw: float, limit_kw: Floats, power_kw: float, other_kw: Floats, reach: Floats, dimmed: Floats) -> float:
    """Return what a stay can take under a cap, in kW × slots. `reach` is 1 / weight. All arrays begin with the stay."""
    room = 0.0
    for t in range(len(limit_kw)):
        room += limit_kw[t] * min(power_kw, max(cap_kw * reach[t] - other_kw[t], 0.0), dimmed[t])
    return room / power_kw


@compiled
def least_home_caps_kw(
    stays: Stays, windows: Windows, other_kw: Floats, free_kw: Floats, weight: Floats, dimmed_kw: Floats
) -> Floats:
    """Return, for each stay, the lowest cap from `free_kw` on under which its energy fits, or all of it that can."""
    caps_kw = free_kw.copy()
    all_limits_kw = np.empty(windows.horizon)
    slots = np.arange(windows.horizon) % len(weight)
    all_reach = 1 / weight[slots]
    all_dimmed_kw = dimmed_kw[slots]
    for i in range(len(caps_kw)):
        limit_kw = all_limits_kw[: fill_limits(stays, windows, i, all_limits_kw)]
        other = other_kw[windows.offset[i] : windows.offset[i + 1]]
        reach = all_reach[windows.first[i] :]
        dimmed = all_dimmed_kw[windows.first[i] :]
        power_kw = stays.power_kw[i]
        need = stays.energy_kwh[i] / windows.slot_hours
        low = free_kw[i]
        if _room(low, limit_kw, power_kw, other, reach, dimmed) >= need:
            continue
        high = max(power_kw + other.max(), low)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            if _room(middle, limit_kw, power_kw, other, reach, dimmed) >= need:
                high = middle
            else:
                low = middle
        caps_kw[i] = high
    return caps_kw
