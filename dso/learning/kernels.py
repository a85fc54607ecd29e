"""The compiled loops. They share one file because Numba's cache notices a change only in a kernel's own file.

Time is counted in slots from the start of the day on which a stay begins, and every car has a power of 1.
An index without a sign saves Numba's test for one that counts from the end.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from dso.signals import Floats

Ints = NDArray[np.int64]
_Function = TypeVar("_Function", bound=Callable[..., Any])

# The rules by which a stay is planned: the cheapest slots, the cheapest block, the paper's QP, or a price limit.
SLOTS = 0
BLOCK = 1
SMOOTH = 2
LIMIT = 3

# Blocks whose costs differ by less, in price × slots, cost the same but for rounding.
_SAME_COST = 1e-9
# The search for a water level ends when the energy is right to this many slots at full power.
_ENERGY_TOLERANCE = 1e-4
_MOST_LEVEL_STEPS = 60


def _compiled(function: _Function, inline: str = "never") -> _Function:
    """Compile without fast-math or threads, so that the last bits are the same everywhere."""
    try:
        return cast(_Function, numba.njit(cache=True, error_model="numpy", inline=inline)(function))
    except RuntimeError:
        # Numba found no folder that it may write to, so each process compiles for itself.
        return cast(_Function, numba.njit(error_model="numpy", inline=inline)(function))


def _inlined(function: _Function) -> _Function:
    """Compile a function that runs once per car into its caller, which saves counting array references."""
    return _compiled(function, inline="always")


@_inlined
def _fill_cheapest_slots(price: Floats, order: Ints, start: float, end: float, need: float, load: Floats) -> float:
    """Take the slots in `order` until the need is met. Return the price of the last one."""
    first = int(start)
    width = np.uint64(int(np.ceil(end)) - first)
    slot = first
    for place in range(len(order)):
        if np.uint64(order[place] - first) < width:
            slot = order[place]
            taken = min(need, min(end, slot + 1.0) - max(start, slot))
            load[slot] += taken
            need -= taken
            if need <= 0:
                break
    return price[slot]


@_inlined
def _fill_block(begin: float, need: float, load: Floats) -> None:
    """Charge without a break from `begin`."""
    for slot in range(int(begin), min(int(begin + need) + 1, len(load))):
        load[slot] += min(begin + need, slot + 1.0) - max(begin, slot)


@_inlined
def _fill_cheapest_block(price: Floats, start: float, end: float, need: float, load: Floats) -> float:
    """Take the cheapest unbroken block that begins on arrival or with a slot. Return the price at its ends."""
    whole = int(need)
    part = need - whole
    first = int(np.ceil(start))
    best = first
    cost = 0.0
    to_beat = -_SAME_COST
    for slot in range(first, int(end - need)):
        given_up, gained, partly_gained = np.uint64(slot), np.uint64(slot + whole), np.uint64(slot + whole + 1)
        cost += (1 - part) * price[gained] + part * price[partly_gained] - price[given_up]
        if cost < to_beat:
            to_beat = cost - _SAME_COST
            best = slot + 1
    begin = start if best == first else float(best)
    _fill_block(begin, need, load)
    return 0.5 * (price[int(begin)] + price[int(begin + need)])


@_inlined
def _with_slot(energy: float, free: int, wish: float, most: float) -> tuple[float, int]:
    """Add what a slot takes of a wish to `energy`, and count it as `free` if no bound holds it."""
    taken = min(max(wish, 0.0), most)
    return energy + taken, free + (taken == wish)


@_inlined
def _fill_smoothly(price: Floats, start: float, end: float, need: float, width: float, load: Floats) -> float:
    """Charge at clip((level − price) / width, 0, 1), at the level that meets the need. Return that level."""
    first = int(start)
    window = price[first : int(np.ceil(end))]
    last = len(window) - 1
    head = min(end, first + 1.0) - start
    tail = end - first - last if last else head
    gain = 1.0 / width
    low = np.inf
    high = -np.inf
    total = 0.0
    for slot in range(len(window)):
        low = min(low, window[slot])
        high = max(high, window[slot] + width)
        total += window[slot]
    level = (total + width * need) / len(window)
    for _ in range(_MOST_LEVEL_STEPS):
        # The first and the last slot stand apart, since the loop is then a third faster.
        excess, free = _with_slot(-need, 0, (level - window[0]) * gain, head)
        for slot in range(1, last):
            excess, free = _with_slot(excess, free, (level - window[np.uint64(slot)]) * gain, 1.0)
        if last:
            excess, free = _with_slot(excess, free, (level - window[last]) * gain, tail)
        if abs(excess) <= _ENERGY_TOLERANCE:
            break
        if excess > 0:
            high = level
        else:
            low = level
        level -= excess * width / free
        if not low < level < high:
            level = 0.5 * (low + high)
    its_load = load[first : first + len(window)]
    for slot in range(len(window)):
        most = head if slot == 0 else tail if slot == last else 1.0
        its_load[slot] += min(max((level - window[slot]) * gain, 0.0), most)
    return level


@_inlined
def _plan(rule: int, width: float, price: Floats, order: Ints, stay: tuple[float, float, float], load: Floats) -> float:
    """Add one stay's schedule to `load`, and return the price above which it does not charge."""
    start, end, need = stay
    if rule == SLOTS:
        return _fill_cheapest_slots(price, order, start, end, need, load)
    if rule == BLOCK:
        return _fill_cheapest_block(price, start, end, need, load)
    return _fill_smoothly(price, start, end, need, width, load)


@_inlined
def _add_sensitivity(
    price: Floats, level: float, width: float, blur: float, start: float, end: float, to: Floats
) -> None:
    """Add the price sensitivity s of each slot: how much load a unit of its price p would move out of it.

    A car charges partly where p lies between level − width and level. With d the distance of p from that range,

        s = 1 / ((width + π·blur)·(1 + (d / blur)²))

    Without the blur this is the true slope, which for the cheapest slots is zero nearly everywhere. With any blur its
    integral over p is 1, the car's power.
    """
    height = 1.0 / (width + np.pi * blur)
    middle = level - width / 2
    sharpness = 1.0 / blur
    window = price[int(start) : int(np.ceil(end))]
    sensitivity = to[int(start) : int(np.ceil(end))]
    for slot in range(len(window)):
        distance = max(abs(window[slot] - middle) - width / 2, 0.0) * sharpness
        sensitivity[slot] += height / (1.0 + distance * distance)


@_inlined
def _fill_under_limit(price: Floats, limit: float, stay: tuple[float, float, float], load: Floats) -> int:
    """Charge whenever the price is at most `limit`. Return the slot in which the need is met, or −1 if it never is."""
    start, end, need = stay
    for slot in range(int(start), int(np.ceil(end))):
        if price[slot] <= limit:
            taken = min(need, min(end, slot + 1.0) - max(start, slot))
            load[slot] += taken
            need -= taken
            if need <= 0:
                return slot
    return -1


@_inlined
def _add_limit_sensitivity(
    price: Floats, limit: float, blur: float, start: float, end: float, full_at: int, to: Floats, moved_to: Floats
) -> None:
    """Add the sensitivity of a car with a price limit, and where the load that it gives up goes.

    Only the slots before it is full matter. What it gives up there it takes at the end, or never if it leaves short.
    """
    before = to.sum()
    _add_sensitivity(price, limit, 0.0, blur, start, end if full_at < 0 else full_at, to)
    if full_at >= 0:
        moved_to[full_at] += to.sum() - before


@_inlined
def _scale(values: Floats, factor: float) -> None:
    for i in range(len(values)):
        values[i] *= factor


@_compiled
def answer(
    rules: Ints,
    widths: Floats,
    limits: Floats,
    stays: Floats,
    every: Ints,
    prices: Floats,
    orders: Ints,
    known_from: float,
    blur: float,
) -> tuple[Floats, Floats, Floats]:
    """Return each kind's mean load over two days, its price sensitivity, and where the load that it gives up goes.

    The last two need a `blur` above 0. They are the same, but for kinds with a price limit.

    Args:
        rules: Each kind's rule.
        widths: Each kind's range of prices between no power and full power.
        limits: Kinds × cars: the price limits.
        stays: Kinds × cars × (arrival, departure, slots at full power).
        every: For each kind, one car in how many is worked out. It divides the number of cars.
        prices: 2 × cars × the slots of two days: as they are, and as they look before the second day's are out.
        orders: The slots of each row of `prices`, the cheapest first.
        known_from: The slot from which the second day's prices are known.
        blur: The distance in price over which the sensitivity fades.
    """
    kinds, cars, _ = stays.shape
    horizon = prices.shape[2]
    load = np.zeros((kinds, horizon))
    sensitivity = np.zeros((kinds if blur > 0 else 0, horizon))
    moved_to = np.zeros(sensitivity.shape)
    early = np.zeros(horizon)
    for kind in range(kinds):
        for car in range(kind % every[kind], cars, every[kind]):
            arrival = stays[kind, car, 0]
            end = stays[kind, car, 1]
            need = stays[kind, car, 2]
            if rules[kind] == LIMIT:
                price, limit = prices[0, car], limits[kind, car]
                full_at = _fill_under_limit(price, limit, (arrival, end, need), load[kind])
                if blur > 0:
                    _add_limit_sensitivity(price, limit, blur, arrival, end, full_at, sensitivity[kind], moved_to[kind])
                continue
            start = arrival
            if start < known_from and end > horizon // 2:
                early[:] = 0.0
                _plan(rules[kind], widths[kind], prices[1, car], orders[1, car], (start, end, need), early)
                for slot in range(int(start), int(known_from)):
                    load[kind, slot] += early[slot]
                    need -= early[slot]
                start = known_from
                if rules[kind] == BLOCK and early[int(known_from) - 1] > 0 and need > _ENERGY_TOLERANCE:
                    _fill_block(start, need, load[kind])
                    need = 0.0
                need = min(need, end - start - _ENERGY_TOLERANCE)
            if need > _ENERGY_TOLERANCE:
                level = _plan(rules[kind], widths[kind], prices[0, car], orders[0, car], (start, end, need), load[kind])
                if blur > 0:
                    _add_sensitivity(prices[0, car], level, widths[kind], blur, arrival, end, sensitivity[kind])
        _scale(load[kind], every[kind] / cars)
        if blur > 0:
            _scale(sensitivity[kind], every[kind] / cars)
            _scale(moved_to[kind], every[kind] / cars)
            if rules[kind] != LIMIT:
                moved_to[kind] = sensitivity[kind]
    return load, sensitivity, moved_to


@_compiled
def descend(hessian: Floats, linear: Floats, lowest: Floats, highest: Floats, start: Floats, sweeps: int) -> Floats:
    """Approach the x within its bounds that minimises xᵀ·hessian·x / 2 − linearᵀ·x, by cyclic coordinate descent."""
    x = np.zeros(len(start))
    gradient = -linear
    for sweep in range(sweeps + 1):
        for i in range(len(x)):
            wanted = x[i] - gradient[i] / hessian[i, i] if sweep else start[i]
            moved = min(max(wanted, lowest[i]), highest[i])
            step = moved - x[i]
            if step != 0.0:
                x[i] = moved
                row = hessian[i]
                for j in range(len(x)):
                    gradient[j] += step * row[j]
    return x
