"""Caps on a charger's power: the one that a driver picks under a charge per kW, and the operator's dimming.

A cap c lets a slot t have at most min(power, c / weight[t], dimmed[t]), where `weight` is the share with which the
slot counts for the charge. Both arrays begin at today's midnight, are equally long, and repeat.
"""

import numpy as np

from agents.numerics.arrays import Floats, Ints
from agents.numerics.compiling import compiled, inlined
from agents.stays import Stays, Windows, fill_limits

_BISECTIONS = 40
# Drivers stay this far under the next step, since its own power already counts as on it.
_UNDER_A_STEP_KW = 0.01
_ROUNDING_KW = 1e-9


@inlined
def _room_kw(limit_kw: float, power_kw: float, cap_kw: float, weight: float, dimmed_kw: float) -> float:
    """Return the most that a slot can take. `limit_kw` is less than the power in a slot of arrival or departure."""
    return limit_kw * min(1.0, min(cap_kw / weight, dimmed_kw) / power_kw)


@compiled
def _least_cap_kw(
    need: float, limit_kw: Floats, first: int, power_kw: float, weight: Floats, dimmed_kw: Floats
) -> float:
    """Return the lowest cap under which the slots can take `need`, in kW × slots, or the power if none can."""
    low = 0.0
    high = power_kw
    for _ in range(_BISECTIONS):
        cap_kw = (low + high) / 2
        room = 0.0
        for t in range(len(limit_kw)):
            slot = (first + t) % len(weight)
            room += _room_kw(limit_kw[t], power_kw, cap_kw, weight[slot], dimmed_kw[slot])
        if room >= need:
            high = cap_kw
        else:
            low = cap_kw
    return high


@inlined
def _cap_that_pays_kw(need: float, shares: Floats, prices: Floats, order: Ints, worth: float, least_kw: float) -> float:
    """Return the cap at which one kW more saves just `worth`, in price × slots, by moving load to cheaper slots.

    With the cheapest slots filled, one kW more saves Σ (λ − p) over them, where λ is the price of the next one.
    `shares` is how much each slot takes for a kW of the cap, and 0 outside the stay. The search ends under `least_kw`.
    """
    widest = need / least_kw * (1 + _ROUNDING_KW) if least_kw > 0 else np.inf
    width = 0.0
    cost = 0.0
    for rank in range(len(order)):
        slot = np.uint64(order[rank])
        if width * prices[slot] - cost > worth or width > widest:
            break
        width += shares[slot]
        cost += shares[slot] * prices[slot]
    return need / width if width > 0 else 0.0


@compiled
def _least_cost(
    need: float,
    limit_kw: Floats,
    first: int,
    power_kw: float,
    weight: Floats,
    prices: Floats,
    order: Ints,
    cap_kw: float,
) -> float:
    """Return what `need` costs in the cheapest slots under that cap, in price × kW × slots."""
    cost = 0.0
    for slot in order:
        t = slot - first
        if 0 <= t < len(limit_kw) and need > 0:
            taken = min(need, _room_kw(limit_kw[t], power_kw, cap_kw, weight[slot % len(weight)], np.inf))
            cost += taken * prices[slot]
            need -= taken
    return cost


@compiled
def chosen_caps_kw(
    stays: Stays,
    windows: Windows,
    prices: Floats,
    order: Ints,
    lists: Ints,
    free_kw: Floats,
    repeats: Floats,
    price_per_kw: float,
    steps: Floats,
    weight: Floats,
    dimmed_kw: Floats,
    beside_kw: Floats,
) -> Floats:
    """Return each stay's cap: the highest of what costs nothing more, what the stay needs, and what pays.

    It pays to raise the cap if `repeats` stays like this one save more than the month's charge rises. `steps` has rows
    of the kW at which a step begins and its charge, and is empty if there is a price per kW.
    `beside_kw` is the mean load that shares the meter during each stay, and the cap is on both.
    """
    caps_kw = np.empty(len(stays.row))
    all_limits_kw = np.empty(windows.horizon)
    shares = np.zeros(prices.shape[1])
    weights = weight[np.arange(windows.horizon) % len(weight)]
    uniform = weight.min() == 1 and dimmed_kw.min() == np.inf
    for i in range(len(stays.row)):
        limit_kw = all_limits_kw[: fill_limits(stays, windows, i, all_limits_kw)]
        first = windows.first[i]
        power_kw = stays.power_kw[i]
        need = abs(stays.energy_kwh[i]) / windows.slot_hours
        if uniform:
            cap_kw = abs(stays.energy_kwh[i]) / (stays.departure_h[i] - stays.arrival_h[i])
        else:
            cap_kw = _least_cap_kw(need, limit_kw, first, power_kw, weight, dimmed_kw)
        cap_kw = max(cap_kw, free_kw[i])
        its_prices = prices[lists[i]]
        its_order = order[lists[i]]
        if len(steps):
            least_kw = cap_kw
            least = np.inf
            for step in range(len(steps)):
                next_step_kw = steps[step + 1, 0] if step + 1 < len(steps) else np.inf
                if next_step_kw > least_kw:
                    top_kw = max(min(next_step_kw - _UNDER_A_STEP_KW, power_kw + beside_kw[i]), least_kw)
                    room_kw = top_kw - beside_kw[i]
                    energy = _least_cost(need, limit_kw, first, power_kw, weight, its_prices, its_order, room_kw)
                    total = steps[step, 1] + repeats[i] * windows.slot_hours * energy
                    if total < least:
                        least = total
                        cap_kw = top_kw
                    if top_kw >= power_kw + beside_kw[i]:
                        break
        elif price_per_kw == 0:
            cap_kw = np.inf if beside_kw[i] else power_kw
        elif repeats[i] > 0:
            worth = price_per_kw / (repeats[i] * windows.slot_hours)
            start = np.uint64(first)
            for t in range(np.uint64(len(limit_kw))):
                shares[start + t] = limit_kw[t] / power_kw if uniform else limit_kw[t] / power_kw / weights[start + t]
            pays_kw = _cap_that_pays_kw(need, shares, its_prices, its_order, worth, cap_kw - beside_kw[i])
            for t in range(np.uint64(len(limit_kw))):
                shares[start + t] = 0.0
            cap_kw = max(cap_kw, pays_kw + beside_kw[i])
        caps_kw[i] = cap_kw
    return caps_kw


@compiled
def hold_under_caps(
    stays: Stays,
    windows: Windows,
    schedule: Floats,
    caps_kw: Floats,
    min_power_kw: float,
    weight: Floats,
    dimmed_kw: Floats,
    feeders: Ints,
    plans_ahead: np.ndarray,
    prices: Floats,
    first_price: Ints,
    keeps_to_its_prices: bool,
    other_kw: Floats,
) -> None:
    """Cut a flat schedule to its caps, in place.

    The driver's cap leaves each slot at least `min_power_kw`, but dimming may leave less.
    Here `dimmed_kw` has a row for each feeder, and `feeders` names each stay's.
    The charger makes up for a cut as soon afterwards as it can. One that `plans_ahead` then also uses the slots before.
    With `keeps_to_its_prices` it uses no slot that is dearer than all that it had planned to use.
    `other_kw` is laid out like the schedule, and counts towards the driver's cap. It is empty if there is none.
    """
    limit_kw = np.empty(windows.horizon)
    slots = np.arange(windows.horizon) % len(weight)
    weights = weight[slots]
    all_dimmed_kw = dimmed_kw if dimmed_kw.shape[1] >= len(slots) else np.ascontiguousarray(dimmed_kw[:, slots])
    for i in range(len(stays.row)):
        n = fill_limits(stays, windows, i, limit_kw)
        load_kw = schedule[windows.offset[i] : windows.offset[i + 1]]
        its_prices = prices[first_price[i] :]
        dearest = -np.inf if keeps_to_its_prices else np.inf
        first, at = np.uint64(windows.first[i]), np.uint64(windows.offset[i])
        power_kw, its_cap_kw = stays.power_kw[i], caps_kw[i]
        feeder = np.uint64(feeders[i])
        cuts = 0
        for k in range(np.uint64(n)):
            taken_kw = other_kw[at + k] * weights[first + k] if len(other_kw) else 0.0
            cap_kw = max(its_cap_kw - taken_kw, min_power_kw * weights[first + k])
            limit_kw[k] = _room_kw(limit_kw[k], power_kw, cap_kw, weights[first + k], all_dimmed_kw[feeder, first + k])
            cuts += load_kw[k] > limit_kw[k]
        if not cuts:
            continue
        for t in range(n if keeps_to_its_prices else 0):
            if load_kw[t] > 0:
                dearest = max(dearest, its_prices[t])
        owed = 0.0
        for turn in range(2 * n if plans_ahead[i] else n):
            if turn >= n and owed <= _ROUNDING_KW:
                break
            t = turn if turn < n else 2 * n - 1 - turn
            if load_kw[t] > limit_kw[t]:
                owed += load_kw[t] - limit_kw[t]
                load_kw[t] = limit_kw[t]
            elif owed > _ROUNDING_KW and load_kw[t] >= 0 and its_prices[t] <= dearest:
                taken = min(owed, limit_kw[t] - load_kw[t])
                load_kw[t] += taken
                owed -= taken
