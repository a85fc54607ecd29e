"""A stay at a charger: one as a behaviour sees it, and many as columns."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from agents.numerics.arrays import NOT_GIVEN, Floats, Ints
from agents.numerics.compiling import compiled, inlined


class Stay(NamedTuple):
    """One EV's stay, or the rest of it when it is planned again.

    Hours count from the start of today, so 31.5 is 07:30 tomorrow. The arrays hold one value per slot,
    from the start of today to the end of the day of departure.

    Attributes:
        arrival_h: When it plugs in, or when it is planned again.
        departure_h: When it leaves.
        energy_kwh: What is still to be charged. It always fits.
        power_kw: The charger's power.
        stiffness: How much the driver minds charging fast, in francs per kWh and kW.
        limit_kw: The power times the share of each slot for which the EV is plugged in.
        hours: When each slot starts.
        slot_hours: The length of a slot.
        date: Today's date.
        previous_prices: Yesterday's prices, or on the first day today's.
        per_kw_price: What one kW more of monthly peak would cost, in francs. 0 without a charge per kW.
        month_peak_kw: The power that this month is already billed for, which is at least the charge's floor.
        fees: The operator's part of this EV's prices. The rest is the spot price.
        reference_fees: What that part would be under the reference tariff.
    """

    arrival_h: float
    departure_h: float
    energy_kwh: float
    power_kw: float
    stiffness: float
    limit_kw: Floats
    hours: Floats
    slot_hours: float
    date: dt.date
    previous_prices: Floats
    per_kw_price: float = 0.0
    month_peak_kw: float = 0.0
    fees: Floats = NOT_GIVEN
    reference_fees: Floats = NOT_GIVEN


class Stays(NamedTuple):
    """Many stays as columns, with the meanings of `Stay`. `row` is the EV's row in its group's arrays."""

    row: Ints
    arrival_h: Floats
    departure_h: Floats
    energy_kwh: Floats
    power_kw: Floats
    stiffness: Floats

    @classmethod
    def join(cls, parts: Sequence["Stays"]) -> "Stays":
        """Return the stays of all the parts, one after the other."""
        if not parts:
            return cls(np.empty(0, np.int64), *(np.empty(0) for _ in range(5)))
        return cls._make(np.concatenate(column) for column in zip(*parts, strict=True))

    def take(self, index: slice | np.ndarray) -> "Stays":
        """Return some of the stays."""
        return Stays._make(column[index] for column in self)

    @property
    def size(self) -> int:
        return len(self.row)

    def fitting_kwh(self) -> Floats:
        """Return as much of each stay's energy as its time and power allow."""
        return np.minimum(self.energy_kwh, self.power_kw * (self.departure_h - self.arrival_h))


class Windows(NamedTuple):
    """Where stays lie in a flat schedule: stay i fills `offset[i]:offset[i + 1]`, from slot `first[i]` on."""

    first: Ints
    offset: Ints
    slot_hours: float
    horizon: int
    """The number of slots from the start of today to the last departure."""

    @classmethod
    def of(cls, stays: Stays, slots: int) -> Self:
        """Lay out stays on days of so many slots."""
        first, offset, horizon = _lay_out(stays.arrival_h, stays.departure_h, slots / 24)
        return cls(first, offset, 24 / slots, horizon)

    def owner(self) -> Ints:
        """Return the stay that each element of a flat schedule belongs to."""
        return np.repeat(np.arange(len(self.first)), np.diff(self.offset))

    def slot(self) -> Ints:
        """Return the slot of each element of a flat schedule, counted from the start of today."""
        return np.arange(self.offset[-1]) + np.repeat(self.first - self.offset[:-1], np.diff(self.offset))


@dataclass(frozen=True)
class Batch:
    """What `Behaviour.plan_batch` is given. The prices reach at least to the last departure."""

    stays: Stays
    windows: Windows
    prices: Floats
    previous_prices: Floats
    evs: Ints
    """The EV's number in its fleet group, for each row."""
    key: np.uint64
    """The key of today's random streams."""
    lists: Ints | None = None
    """Each stay's row of the prices, which then have two dimensions. Only built-in behaviours are given such."""
    under_way: np.ndarray | None = None
    """For stays that have been planned before: whether they are charging at this moment."""
    per_kw_price: Floats | None = None
    """For each stay as in `Stay`, or None without a charge per kW. So is `month_peak_kw`."""
    month_peak_kw: Floats | None = None
    fees: Floats = field(default_factory=lambda: NOT_GIVEN)
    """As in `Stay`, in the shape of the prices. Built-in behaviours are given neither this nor `reference_fees`."""
    reference_fees: Floats = field(default_factory=lambda: NOT_GIVEN)

    @property
    def list_of_each_stay(self) -> Ints:
        return np.zeros(self.stays.size, np.int64) if self.lists is None else self.lists

    @property
    def first_price(self) -> Ints:
        """Where each stay's first price is among the flattened prices."""
        return self.windows.first if self.lists is None else self.windows.first + self.lists * self.prices.shape[1]

    def on_list(self, row: int) -> tuple[np.ndarray, "Batch"]:
        """Return which stays have that list, and a batch of them alone."""
        on_list = np.asarray(self.lists == row)
        stays = self.stays.take(on_list)
        columns = {name: getattr(self, name) for name in ("under_way", "per_kw_price", "month_peak_kw")}
        return on_list, replace(
            self,
            stays=stays,
            windows=Windows.of(stays, round(24 / self.windows.slot_hours)),
            prices=self.prices[row],
            previous_prices=self.previous_prices[row],
            fees=self.fees[row],
            lists=None,
            **{name: column[on_list] for name, column in columns.items() if column is not None},
        )


@compiled
def _lay_out(arrival_h: Floats, departure_h: Floats, per_hour: float) -> tuple[Ints, Ints, int]:
    first = np.empty(len(arrival_h), np.int64)
    offset = np.zeros(len(arrival_h) + 1, np.int64)
    horizon = total = 0
    for i in range(len(first)):
        start = int(arrival_h[i] * per_hour)
        end = max(int(np.ceil(departure_h[i] * per_hour)), start + 1)
        total += end - start
        first[i] = start
        offset[i + 1] = total
        horizon = max(horizon, end)
    return first, offset, horizon


@inlined
def edge_limits(stays: Stays, windows: Windows, i: int) -> tuple[float, float]:
    """Return the limits of stay i in its first and its last slot. Between them the limit is its power."""
    n = windows.offset[i + 1] - windows.offset[i]
    start = stays.arrival_h[i] / windows.slot_hours - windows.first[i]
    end = stays.departure_h[i] / windows.slot_hours - windows.first[i]
    head = min(max(min(end, 1.0) - start, 0.0), 1.0)
    tail = min(max(end - max(start, n - 1.0), 0.0), 1.0)
    return stays.power_kw[i] * head, stays.power_kw[i] * tail


@inlined
def fill_limits(stays: Stays, windows: Windows, i: int, limit: Floats) -> int:
    """Write the limits of stay i to the start of `limit`, and return how many there are."""
    n = windows.offset[i + 1] - windows.offset[i]
    for t in range(n):
        limit[t] = stays.power_kw[i]
    limit[0], limit[n - 1] = edge_limits(stays, windows, i)
    return n


@compiled
def flat_limits(stays: Stays, windows: Windows) -> Floats:
    """Return every stay's limits, laid out like a flat schedule."""
    limit = np.empty(windows.offset[-1])
    for i in range(len(stays.row)):
        fill_limits(stays, windows, i, limit[windows.offset[i] :])
    return limit
