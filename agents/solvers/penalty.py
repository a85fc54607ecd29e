"""The EV's problem with its constraints as penalties, over the slots of its window.

Minimise pᵀl + s·lᵀl + ρ_eq (Σ l·Δt − energy)² + ρ_ineq (‖max(0, −l)‖² + ‖max(0, l − u)‖²).
With z = (λ − p) / 2s the solution is l = z between the bounds, and leaks past them with the slope
s / (s + ρ_ineq). The level λ solves Σ l + λ / (2 ρ_eq Δt²) = energy / Δt.

Source: the penalty form of the lower level in Yu et al., arXiv 2605.26901.
"""

import numpy as np

from agents.numerics.arrays import Floats, Ints
from agents.numerics.compiling import compiled
from agents.solvers.waterfill import MAX_STEPS, TOLERANCE_KW, next_level
from agents.stays import Stays, Windows, fill_limits


@compiled
def penalty_fill(
    stays: Stays, windows: Windows, prices: Floats, first_price: Ints, energy_weight: float, bound_weight: float
) -> Floats:
    """Return the flat schedule of all stays. The weights are ρ_eq and ρ_ineq."""
    load = np.empty(windows.offset[-1])
    limit = np.empty(windows.horizon)
    give = 1.0 / (2.0 * energy_weight * windows.slot_hours**2)
    cheapest = min(prices.min(), 0.0)
    dearest = max(prices.max(), 0.0)
    for i in range(len(stays.row)):
        n = fill_limits(stays, windows, i, limit)
        first = first_price[i]
        at = windows.offset[i]
        gain = 0.5 / stays.stiffness[i]
        leak = stays.stiffness[i] / (stays.stiffness[i] + bound_weight)
        target = stays.energy_kwh[i] / windows.slot_hours
        low = cheapest + min(target, 0.0) / give - 1.0
        high = dearest + stays.power_kw[i] / gain + 1.0
        level = prices[first] + target / (n * gain)
        for _ in range(MAX_STEPS):
            excess = level * give - target
            slope = give
            for t in range(n):
                wish = (level - prices[first + t]) * gain
                inside = min(max(wish, 0.0), limit[t])
                load[at + t] = inside + leak * (wish - inside)
                excess += load[at + t]
                slope += gain if inside == wish else gain * leak
            if abs(excess) <= TOLERANCE_KW:
                break
            low, high = (low, level) if excess > 0 else (level, high)
            level = next_level(level, excess, slope, low, high)
    return load
