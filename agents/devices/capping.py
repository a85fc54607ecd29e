"""The cap that a built-in device puts on its power under a charge per kW.

Like a driver, it weighs a higher monthly charge against what more power would save on each day that is left of the
month, if all were like the coming one. It starts at the power that is paid for, and goes up while that pays.
"""

import numpy as np

from agents.devices.base import BuiltInDevice
from agents.devices.horizon import HomeBatch, Horizon
from agents.numerics.arrays import Floats, Ints
from agents.terms import PerKwCharge, cost

# Under a price per kW, each cap that is tried lies this share of the average device's power above the last.
_RISE_SHARE = 0.15
# Devices stay this far under the next step, since its own power already counts as on it.
_UNDER_A_STEP_KW = 0.01
# Comfort comes first: a degree-hour under the band counts for more than any charge per kW.
_COST_OF_A_COLD_DEGREE_HOUR = 1e4
# A smaller gain is rounding.
_LEAST_GAIN = 1e-6


def _next_caps_kw(charge: PerKwCharge, peak_kw: Floats, power_kw: float) -> Floats:
    """Return the caps to try after those that led to `peak_kw`. With steps, they are the tops of the steps."""
    if not charge.steps:
        return peak_kw + _RISE_SHARE * power_kw
    tops_kw = np.array([*(from_kw - _UNDER_A_STEP_KW for from_kw, _ in charge.steps[1:]), np.inf])
    return tops_kw[np.searchsorted(tops_kw, peak_kw + _UNDER_A_STEP_KW / 2)]


def chosen_caps_kw(
    device: BuiltInDevice,
    horizon: Horizon,
    homes: HomeBatch,
    charge: PerKwCharge,
    free_kw: Floats,
    days_left: Floats,
    beside_kw: Floats,
) -> Floats:
    """Return each home's cap for this plan. `free_kw` is the peak that costs it nothing more this month.

    `beside_kw` is the peak of a load on the same meter that the device does not count. It reckons with that all day.
    """
    free_kw = np.maximum(free_kw, beside_kw)
    whole_horizon = horizon._replace(slots=len(horizon.hours))

    def outcome(rows: Ints, caps_kw: Floats) -> tuple[Floats, Floats]:
        """Return what the rest of the month would cost those homes under these caps, and their peaks."""
        trying = homes.take(rows)._replace(cap_kw=caps_kw - beside_kw[rows])
        plans = device.plan_homes(whole_horizon, trying)
        counted_kw = plans.counted_kw
        peak_kw = np.maximum((counted_kw * horizon.peak_weight).max(axis=1) + beside_kw[rows], free_kw[rows])
        daily_cost = cost(counted_kw, np.where(counted_kw > 0, horizon.prices[trying.lists], horizon.export_prices))
        total = days_left[rows] * daily_cost + charge.monthly(peak_kw)
        if plans.cold_degree_hours is not None:
            total += _COST_OF_A_COLD_DEGREE_HOUR * plans.cold_degree_hours
        return total, peak_kw

    chosen_kw = free_kw.copy()
    rising = np.arange(len(free_kw))
    least_cost, peak_kw = outcome(rising, chosen_kw)
    while len(rising):
        caps_kw = _next_caps_kw(charge, peak_kw, device.power_kw)
        new_cost, peak_kw = outcome(rising, caps_kw)
        pays = new_cost < least_cost - _LEAST_GAIN
        rising = rising[pays]
        chosen_kw[rising] = caps_kw[pays]
        least_cost = new_cost[pays]
        peak_kw = peak_kw[pays]
    return chosen_kw - beside_kw
