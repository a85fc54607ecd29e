"""Charging at full power, slot after slot, in some order of preference."""

import numpy as np

from agents.numerics.arrays import Floats, Ints
from agents.numerics.compiling import compiled
from agents.stays import Stays, Windows, edge_limits, fill_limits

# In price × slots. Blocks that differ by less cost the same, but for rounding.
_SAME_COST = 1e-9


@compiled
def fill_from(stays: Stays, windows: Windows, start_h: Floats) -> Floats:
    """Return the flat schedule of EVs that charge without a break from `start_h` until they have their energy."""
    load = np.zeros(windows.offset[-1])
    for i in range(len(stays.row)):
        begin = start_h[i] / windows.slot_hours - windows.first[i]
        end = begin + stays.energy_kwh[i] / (stays.power_kw[i] * windows.slot_hours)
        n = windows.offset[i + 1] - windows.offset[i]
        for t in range(max(int(begin), 0), min(int(end) + 1, n)):
            load[windows.offset[i] + t] = stays.power_kw[i] * max(min(end, t + 1.0) - max(begin, t), 0.0)
    return load


@compiled
def fill_in_order(stays: Stays, windows: Windows, order: Ints, lists: Ints) -> Floats:
    """Return the flat schedule of EVs that take the slots of their row of `order` in turn, while plugged in."""
    load = np.zeros(windows.offset[-1])
    for i in range(len(stays.row)):
        # Unsigned numbers spare Numba's test for negative indices, and make a slot before the stay a very large one.
        at = np.uint64(windows.offset[i])
        n = np.uint64(windows.offset[i + 1]) - at
        its_list = np.uint64(lists[i])
        first = windows.first[i]
        power_kw = stays.power_kw[i]
        head, tail = edge_limits(stays, windows, i)
        left = stays.energy_kwh[i] / windows.slot_hours
        for place in range(np.uint64(order.shape[1])):
            t = np.uint64(order[its_list, place] - first)
            if t < n:
                taken = min(left, head if t == 0 else tail if t + np.uint64(1) == n else power_kw)
                load[at + t] = taken
                left -= taken
                if left <= 0:
                    break
    return load


@compiled
def fill_under_limits(
    stays: Stays, windows: Windows, prices: Floats, order: Ints, lists: Ints, price_limits: Floats, top_up: bool
) -> Floats:
    """Return the flat schedule of EVs that charge as soon as the price is at most their limit.

    With `top_up`, what is left goes into the other slots in the order of the stay's row of `order`.
    """
    load = np.zeros(windows.offset[-1])
    limit_kw = np.empty(windows.horizon)
    for i in range(len(stays.row)):
        n = fill_limits(stays, windows, i, limit_kw)
        at = windows.offset[i]
        left = stays.energy_kwh[i] / windows.slot_hours
        for t in range(n):
            if prices[lists[i], windows.first[i] + t] <= price_limits[i]:
                load[at + t] = min(left, limit_kw[t])
                left -= load[at + t]
        for place in range(order.shape[1] if top_up and left > 0 else 0):
            t = order[lists[i], place] - windows.first[i]
            if 0 <= t < n:
                taken = min(left, limit_kw[t] - load[at + t])
                load[at + t] += taken
                left -= taken
    return load


@compiled
def cheapest_start(stays: Stays, windows: Windows, prices: Floats, first_price: Ints, late: bool) -> Floats:
    """Return the hour at which each stay's cheapest unbroken block begins.

    Of equal blocks it takes the earliest, or with `late` the latest.
    The cost is piecewise linear in the start, so it is least where the block's start or end meets that of a slot.
    """
    start_h = np.empty(len(stays.row))
    for i in range(len(stays.row)):
        at = first_price[i]
        last = windows.offset[i + 1] - windows.offset[i] - 1
        length = stays.energy_kwh[i] / (stays.power_kw[i] * windows.slot_hours)
        start = best = stays.arrival_h[i] / windows.slot_hours - windows.first[i]
        latest = stays.departure_h[i] / windows.slot_hours - windows.first[i] - length
        head = 0
        tail = int(start + length)
        cost = least = 0.0
        while start < latest and tail <= last:
            reach = min(head + 1.0, tail + 1.0 - length, latest)
            cost += (reach - start) * (prices[at + tail] - prices[at + head])
            start = reach
            head = head + (reach >= head + 1.0)
            tail = tail + (reach >= tail + 1.0 - length)
            if cost < least - _SAME_COST:
                best = start
                least = cost
            elif late and cost <= least + _SAME_COST:
                best = start
        start_h[i] = max((best + windows.first[i]) * windows.slot_hours, stays.arrival_h[i])
    return start_h
