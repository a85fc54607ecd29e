"""The EV's problem with discharging, losses and battery limits.

Minimise pᵀl + s·lᵀl with −u ≤ l ≤ u. A slot adds x = l to the battery when charging and x = l / η when
discharging, η being the round-trip efficiency. The running sum of x stays between two bounds and ends at the
energy asked for. Discharging at a negative price is ruled out, which makes the cost convex in x, so that
each slot has one signed power and cannot burn energy by charging and discharging at once.

Method: solve with one water level, pin the running sum where it oversteps a bound most, and solve the two
parts in the same way.

Source: our extension of the lower level in Yu et al., arXiv 2605.26901.
"""

import numpy as np

from agents.numerics.arrays import Floats, Ints
from agents.numerics.compiling import compiled
from agents.solvers.waterfill import MAX_STEPS, TOLERANCE_KW, next_level
from agents.stays import Stays, Windows, fill_limits

_OVERSTEP_KW = 1e-8


@compiled
def _fill_part(prices: Floats, limit: Floats, stored: Floats, target: float, gain: float, efficiency: float) -> None:
    """Write into `stored` what each slot adds to the battery, at the one water level that gives `target` in all."""
    reach = float(limit.max()) / gain
    low = min(float(prices.min()), 0.0) - reach - 1.0
    high = float(prices.max()) + reach + 1.0
    level = min(max(float(prices.mean()) + target / (len(prices) * gain), low), high)
    back = gain / efficiency**2
    for _ in range(MAX_STEPS):
        excess = -target
        slope = 0.0
        for t in range(len(prices)):
            taken = (level - prices[t]) * gain
            given = (level - prices[t] * efficiency) * back
            if taken > 0:
                stored[t] = min(taken, limit[t])
                slope += gain * (taken < limit[t])
            elif given < 0 and prices[t] >= 0:
                stored[t] = max(given, -limit[t] / efficiency)
                slope += back * (stored[t] == given)
            else:
                stored[t] = 0.0
            excess += stored[t]
        if abs(excess) <= TOLERANCE_KW:
            return
        low, high = (low, level) if excess > 0 else (level, high)
        level = next_level(level, excess, slope, low, high)
        if level in (low, high):
            return


@compiled
def battery_fill(
    stays: Stays,
    windows: Windows,
    prices: Floats,
    first_price: Ints,
    below_kwh: float,
    above_kwh: float,
    efficiency: float,
) -> Floats:
    """Return the flat schedule of EVs that may go `below_kwh` under and `above_kwh` over their charge at departure."""
    load = np.empty(windows.offset[-1])
    limit = np.empty(windows.horizon)
    pinned = np.empty(windows.horizon + 1)
    ends = np.empty(windows.horizon + 1, np.int64)
    for i in range(len(stays.row)):
        n = fill_limits(stays, windows, i, limit)
        price = prices[first_price[i] :]
        stored = load[windows.offset[i] : windows.offset[i + 1]]
        target = stays.energy_kwh[i] / windows.slot_hours
        floor = min(0.0, target - below_kwh / windows.slot_hours)
        ceiling = max(0.0, target + above_kwh / windows.slot_hours)
        pinned[0] = 0.0
        pinned[n] = target
        ends[0] = n
        start = 0
        depth = 0
        while depth >= 0:
            end = ends[depth]
            need = pinned[end] - pinned[start]
            gain = 0.5 / stays.stiffness[i]
            _fill_part(price[start:end], limit[start:end], stored[start:end], need, gain, efficiency)
            total = pinned[start]
            worst = _OVERSTEP_KW
            cut = 0
            bound = 0.0
            for t in range(start, end - 1):
                total += stored[t]
                overstep = max(floor - total, total - ceiling)
                if overstep > worst:
                    worst = overstep
                    cut = t + 1
                    bound = min(max(total, floor), ceiling)
            if cut:
                depth += 1
                ends[depth] = cut
                pinned[cut] = bound
            else:
                start = end
                depth = depth - 1
        for t in range(n):
            if stored[t] < 0:
                stored[t] *= efficiency
    return load
