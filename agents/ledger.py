"""Checks schedules, books today's part of them, and works out what is left for tomorrow."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from agents.numerics.arrays import FIXED_POINT, Floats, Ints
from agents.numerics.compiling import compiled
from agents.stays import Stays, Windows, edge_limits

# Loose enough for the answer of a general-purpose solver.
POWER_TOLERANCE_KW = 1e-3
ENERGY_TOLERANCE_KWH = 1e-3
# Less than this is rounding, not unmet energy.
_ROUNDING_KWH = 1e-7

ASKED, UNMET, PENDING, LOSSES = range(4)


@dataclass
class Totals:
    """All that a shard says about a day: fixed-point sums over its EVs."""

    load: Ints
    """By fleet group, price list and slot."""
    energy: Ints = field(default_factory=lambda: np.zeros(4, np.int64))
    remembers: bool = False
    """Whether any EV has written to its memory, so that its plans may depend on the distant past."""
    by_bus: Ints | None = None
    """With a grid: each bus's load by slot, and last its bill. A bus can be one home, so this is never stored."""

    def __add__(self, other: Self) -> "Totals":
        by_bus = None if self.by_bus is None or other.by_bus is None else self.by_bus + other.by_bus
        return Totals(self.load + other.load, self.energy + other.energy, self.remembers or other.remembers, by_bus)

    @property
    def load_kw(self) -> Floats:
        return self.load.sum(axis=(0, 1)) / FIXED_POINT

    @property
    def by_list_kw(self) -> Floats:
        return self.load / FIXED_POINT

    @property
    def energy_kwh(self) -> Floats:
        """Asked for, unmet, pending at midnight, and lost by discharging."""
        return self.energy / FIXED_POINT


@compiled
def _fixed(value: float) -> np.int64:
    return np.int64(np.rint(value * FIXED_POINT))


@compiled
def admit(stays: Stays, energy: Ints) -> None:
    """Book what new stays ask for, and cut it, in place, to what fits."""
    asked = unmet = np.int64(0)
    for i in range(len(stays.row)):
        wish = stays.energy_kwh[i]
        fits = min(wish, stays.power_kw[i] * (stays.departure_h[i] - stays.arrival_h[i]))
        asked += _fixed(wish)
        unmet += _fixed(wish - fits)
        stays.energy_kwh[i] = fits
    energy[ASKED] += asked
    energy[UNMET] += unmet


@compiled
def settle(
    stays: Stays, windows: Windows, schedule: Floats, efficiency: float, by_list: Ints, lists: Ints, energy: Ints
) -> tuple[Stays, np.ndarray, int]:
    """Book today's load in each stay's row of `by_list`.

    Return the stays that go on tomorrow, which of them are charging at midnight, and the first faulty stay or -1.
    """
    load, slots, one = by_list.reshape(-1), by_list.shape[1], np.uint64(1)
    row, under_way = np.empty(len(stays.row), np.int64), np.empty(len(stays.row), np.bool_)
    rest = np.empty((5, len(stays.row)))
    staying, faulty = 0, -1
    lost_per_kw = 1 / efficiency - 1 if efficiency > 0 else 0.0
    lowest = -1.0 if efficiency > 0 else 0.0
    for i in range(len(stays.row)):
        first, at = np.uint64(lists[i] * slots + windows.first[i]), np.uint64(windows.offset[i])
        n = np.uint64(windows.offset[i + 1]) - at
        today = min(n, np.uint64(max(slots - windows.first[i], 0)))
        power = stays.power_kw[i]
        top, bottom = power + POWER_TOLERANCE_KW, lowest * power - POWER_TOLERANCE_KW
        head, tail = edge_limits(stays, windows, i)
        fine = abs(schedule[at]) <= head + POWER_TOLERANCE_KW
        fine &= abs(schedule[at + n - one]) <= tail + POWER_TOLERANCE_KW
        booked = np.int64(0)
        for t in range(today):
            kw = schedule[at + t]
            fine &= (kw >= bottom) & (kw <= top)
            fixed = _fixed(kw)
            load[first + t] += fixed
            booked += fixed
        left = stays.energy_kwh[i] - booked * (windows.slot_hours / FIXED_POINT)
        later = 0.0
        for t in range(today, n):
            kw = schedule[at + t]
            fine &= (kw >= bottom) & (kw <= top)
            later += kw + min(kw, 0.0) * lost_per_kw
        if lost_per_kw > 0:
            lost = 0.0
            for t in range(today):
                lost -= min(schedule[at + t], 0.0) * lost_per_kw * windows.slot_hours
            energy[LOSSES] += _fixed(lost)
            left += lost
        if faulty < 0 and not (fine and abs(left - later * windows.slot_hours) <= ENERGY_TOLERANCE_KWH):
            faulty = i
        kept = 0.0
        if stays.departure_h[i] > 24:
            arrival, departure = max(stays.arrival_h[i] - 24, 0.0), stays.departure_h[i] - 24
            room = power * (departure - arrival)
            kept = min(max(left, lowest * room * (1 + lost_per_kw)), room)
            row[staying], rest[0, staying], rest[1, staying] = stays.row[i], arrival, departure
            rest[2, staying], rest[3, staying], rest[4, staying] = kept, power, stays.stiffness[i]
            under_way[staying] = today > 0 and schedule[at + today - one] > _ROUNDING_KWH
            energy[PENDING] += _fixed(kept)
            staying += 1
        if abs(left - kept) > _ROUNDING_KWH:
            energy[UNMET] += _fixed(left - kept)
    rest = rest[:, :staying].copy()
    return Stays(row[:staying].copy(), rest[0], rest[1], rest[2], rest[3], rest[4]), under_way[:staying].copy(), faulty


@compiled
def book_by_bus(windows: Windows, schedule: Floats, prices: Floats, first_price: Ints, bus: Ints, by_bus: Ints) -> None:
    """Add today's part of each stay, and what it costs, to its bus's row."""
    slots = by_bus.shape[1] - 1
    for i in range(len(bus)):
        at, first, bill = windows.offset[i], windows.first[i], 0.0
        for t in range(min(windows.offset[i + 1] - at, slots - first)):
            by_bus[bus[i], first + t] += _fixed(schedule[at + t])
            bill += schedule[at + t] * prices[first_price[i] + t]
        by_bus[bus[i], slots] += _fixed(bill * windows.slot_hours)
