"""The EV's problem: minimise pᵀl + s·lᵀl subject to Σ l·Δt = energy and 0 ≤ l ≤ u.

Its solution is l = clip((λ − p) / 2s, 0, u) for one water level λ. The sum of l is piecewise linear and
rising in λ, so a Newton step lands on the root once it is on the right piece. A bracket keeps it safe.

Source: the lower level of Yu et al., arXiv 2605.26901. Loads are in kW, Δt in hours and prices in francs per kWh.
"""

import numpy as np

from agents.numerics.arrays import Floats, Ints
from agents.numerics.compiling import compiled, inlined
from agents.stays import Stays, Windows, edge_limits

# Bisection alone exhausts a double's digits well within this many steps.
MAX_STEPS = 200
TOLERANCE_KW = 1e-10


@inlined
def next_level(level: float, excess: float, slope: float, low: float, high: float) -> float:
    """Take a Newton step if it stays inside the bracket, and else go to the bracket's middle."""
    step = level - excess / slope
    return step if low < step < high else 0.5 * (low + high)


@compiled
def waterfill(stays: Stays, windows: Windows, prices: Floats, first_price: Ints) -> Floats:
    """Return the flat schedule of all stays. Stay i meets the prices from `first_price[i]` on."""
    load = np.empty(windows.offset[-1])
    cheapest = float(prices.min())
    dearest = float(prices.max())
    one = np.uint64(1)
    for i in range(len(stays.row)):
        # Unsigned indices spare Numba's test for negative ones, which would double the loops' cost.
        first = np.uint64(first_price[i])
        at = np.uint64(windows.offset[i])
        last = np.uint64(windows.offset[i + 1]) - at - one
        power = stays.power_kw[i]
        target = stays.energy_kwh[i] / windows.slot_hours
        head, tail = edge_limits(stays, windows, i)
        if last == 0:
            load[at] = min(max(target, 0.0), head)
            continue
        spread = 2.0 * stays.stiffness[i]
        gain = 1.0 / spread
        low = cheapest
        high = dearest + spread * power
        room = head + tail + power * float(last - one)
        if target >= room - TOLERANCE_KW:
            level = np.inf
        elif target <= TOLERANCE_KW:
            level = -np.inf
        else:
            total = 0.0
            for t in range(last + one):
                total += prices[first + t]
            level = (total + spread * target) / float(last + one)
        for _ in range(MAX_STEPS):
            first_wish = (level - prices[first]) * gain
            last_wish = (level - prices[first + last]) * gain
            load[at] = min(max(first_wish, 0.0), head)
            load[at + last] = min(max(last_wish, 0.0), tail)
            total = load[at] + load[at + last]
            free = int(load[at] == first_wish) + int(load[at + last] == last_wish)
            for t in range(one, last):
                wish = (level - prices[first + t]) * gain
                taken = min(max(wish, 0.0), power)
                load[at + t] = taken
                total += taken
                free += taken == wish
            excess = total - target
            if abs(excess) <= TOLERANCE_KW or np.isinf(level):
                break
            low, high = (low, level) if excess > 0 else (level, high)
            level = next_level(level, excess, free * gain, low, high)
            if level in (low, high):
                break
    return load
