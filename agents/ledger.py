"""Checks schedules, books today's part of them, and works out what is left for tomorrow."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from agents.numerics.arrays import FIXED_POINT, Floats, Ints
from agents.numerics.compiling import compiled
from agents.stays import Stays, Windows, edge_limits
from agents.terms import PriceLists

# Loose enough for the answer of a general-purpose solver.
POWER_TOLERANCE_KW = 1e-3
ENERGY_TOLERANCE_KWH = 1e-3
# Less than this is rounding, not unmet energy.
_ROUNDING_KWH = 1e-7

ASKED, UNMET, PENDING, LOSSES = range(4)


def _sum_or_none(first: Ints | None, second: Ints | None) -> Ints | None:
    if first is None or second is None:
        return second if first is None else first
    return first + second


@dataclass
class Totals:
    """All that a shard says about a day: fixed-point sums over its EVs."""

    load: Ints
    """Fleet groups × price lists × slots."""
    energy: Ints = field(default_factory=lambda: np.zeros(4, np.int64))
    remembers: bool = False
    """Whether any EV has written to its memory, so that its plans may depend on the distant past."""
    by_bus: Ints | None = None
    """With a grid, the load as buses × slots. A bus can be one home, so this is never stored."""
    by_zone: Ints | None = None
    """With a grid, the load that pays the fee, as zones × price groups × slots."""
    fee_free: Ints | None = None
    """The part of `load` that is fed in and earns only the spot price, if any is."""
    cold: int = 0
    """The degree-hours by which heated homes were below their comfort band."""
    per_kw_bill: Ints | None = None
    """The day's part of the month's charge per kW, as fleet groups × zones × price groups, if there is one."""
    measures: dict[str, int] = field(default_factory=dict)
    """What authors' code has reported, by name."""
    homes_per_kw_bill: int = 0
    """The day's charge per kW on the homes' own load. `per_kw_bill` is what the fleet adds to it."""
    takers_own_load: Ints | None = None
    """With homes, under a tariff that is a choice: the own load of those that take it, by slot."""
    by_feeder: Ints | None = None
    """In an area, the load as feeders × slots."""

    @classmethod
    def empty(cls, fleet_groups: int, prices: PriceLists, buses: int = 0, zones: int = 0) -> "Totals":
        """Make the sums of a day on which nobody has charged yet. `buses` and `zones` are those of a grid."""
        totals = cls(np.zeros((fleet_groups, prices.list_count, prices.slots), np.int64))
        if buses:
            totals.by_bus = np.zeros((buses, prices.slots), np.int64)
            totals.by_zone = np.zeros((zones, prices.price_groups, prices.slots), np.int64)
        return totals

    def __add__(self, other: Self) -> "Totals":
        return Totals(
            self.load + other.load,
            self.energy + other.energy,
            self.remembers or other.remembers,
            _sum_or_none(self.by_bus, other.by_bus),
            _sum_or_none(self.by_zone, other.by_zone),
            _sum_or_none(self.fee_free, other.fee_free),
            self.cold + other.cold,
            _sum_or_none(self.per_kw_bill, other.per_kw_bill),
            {name: self.measures.get(name, 0) + other.measures.get(name, 0) for name in self.measures | other.measures},
            homes_per_kw_bill=self.homes_per_kw_bill + other.homes_per_kw_bill,
            takers_own_load=_sum_or_none(self.takers_own_load, other.takers_own_load),
            by_feeder=_sum_or_none(self.by_feeder, other.by_feeder),
        )

    @property
    def per_kw(self) -> Floats | None:
        return None if self.per_kw_bill is None else self.per_kw_bill / FIXED_POINT

    @property
    def fee_free_kw(self) -> Floats | None:
        return None if self.fee_free is None else self.fee_free / FIXED_POINT

    @property
    def takers_own_kw(self) -> Floats | None:
        return None if self.takers_own_load is None else self.takers_own_load / FIXED_POINT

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
    stays: Stays,
    windows: Windows,
    schedule: Floats,
    efficiency: float,
    may_fall_short: bool,
    end_slot: int,
    by_list: Ints,
    lists: Ints,
    energy: Ints,
    homes: Ints,
    unmet_by_home: Ints,
) -> tuple[Stays, np.ndarray, int]:
    """Check each schedule, and book its load before `end_slot` in the stay's row of `by_list`.

    Return the stays that go on, which of them are charging at that moment, and the first faulty stay or -1.
    If `end_slot` is midnight, the hours of those stays count from the start of tomorrow.
    `homes` has the home of each of the group's rows, or is empty.
    """
    load = by_list.reshape(-1)
    slots = by_list.shape[1]
    end_h = 24.0 * end_slot / slots
    passed_h = 24.0 if end_slot == slots else 0.0
    # Unsigned indices spare Numba's test for negative ones.
    one = np.uint64(1)
    row = np.empty(len(stays.row), np.int64)
    under_way = np.empty(len(stays.row), np.bool_)
    rest = np.empty((5, len(stays.row)))
    staying = 0
    faulty = -1
    lost_per_kw = 1 / efficiency - 1 if efficiency > 0 else 0.0
    lowest = -1.0 if efficiency > 0 else 0.0
    for i in range(len(stays.row)):
        first = np.uint64(lists[i] * slots + windows.first[i])
        at = np.uint64(windows.offset[i])
        n = np.uint64(windows.offset[i + 1]) - at
        today = min(n, np.uint64(max(end_slot - windows.first[i], 0)))
        power = stays.power_kw[i]
        top = power + POWER_TOLERANCE_KW
        bottom = lowest * power - POWER_TOLERANCE_KW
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
        short_kwh = left - later * windows.slot_hours
        fine &= short_kwh >= -ENERGY_TOLERANCE_KWH and (may_fall_short or short_kwh <= ENERGY_TOLERANCE_KWH)
        if faulty < 0 and not fine:
            faulty = i
        kept = 0.0
        if stays.departure_h[i] > end_h:
            arrival = max(stays.arrival_h[i], end_h) - passed_h
            departure = stays.departure_h[i] - passed_h
            room = power * (departure - arrival)
            kept = min(max(left, lowest * room * (1 + lost_per_kw)), room)
            row[staying] = stays.row[i]
            rest[0, staying] = arrival
            rest[1, staying] = departure
            rest[2, staying] = kept
            rest[3, staying] = power
            rest[4, staying] = stays.stiffness[i]
            under_way[staying] = today > 0 and schedule[at + today - one] > _ROUNDING_KWH
            if end_slot == slots:
                energy[PENDING] += _fixed(kept)
            staying += 1
        if abs(left - kept) > _ROUNDING_KWH:
            energy[UNMET] += _fixed(left - kept)
            if len(homes):
                unmet_by_home[homes[stays.row[i]]] += _fixed(left - kept)
    rest = rest[:, :staying].copy()
    return Stays(row[:staying].copy(), rest[0], rest[1], rest[2], rest[3], rest[4]), under_way[:staying].copy(), faulty


@compiled
def book_by_row(windows: Windows, schedule: Floats, end_slot: int, rows: Ints, table: Ints) -> None:
    """Add each stay's load before `end_slot` to its row of `table`."""
    for i in range(len(rows)):
        today = max(min(windows.offset[i + 1] - windows.offset[i], end_slot - windows.first[i]), 0)
        row, first, at = np.uint64(rows[i]), np.uint64(windows.first[i]), np.uint64(windows.offset[i])
        for t in range(np.uint64(today)):
            table[row, first + t] += _fixed(schedule[at + t])
