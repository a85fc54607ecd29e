"""Each customer's peaks in the calendar month, and its bill for them. They never leave the shard: only sums do."""

import calendar
import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agents.customers import Customers
from agents.ledger import Totals
from agents.numerics.arrays import FIXED_POINT, Floats, Ints
from agents.numerics.compiling import compiled
from agents.numerics.draws import Stream, quantiles, stream_key
from agents.terms import PerKwCharge, PriceLists

# A cap of 0 would also hold in the hours that do not count.
_LEAST_CAP_KW = 1e-9


def who_heeds(share: float, seed: int, meters: Ints) -> np.ndarray:
    """Say for each meter whether its customer answers a charge per kW.

    A customer has one draw in all groups and on all days, so whoever heeds at one share also heeds at a larger one.
    """
    if share >= 1:
        return np.ones(len(meters), bool)
    return quantiles(stream_key(seed, Stream.HEEDING), meters) < share


def daily_peaks_kw(charge: PerKwCharge, load: Ints) -> Floats:
    """Return `charge.daily_peak_kw` of a fixed-point load, without copying it."""
    slots = load.shape[1]
    return _peaks_kw(load, charge.weights(slots), max(charge.minutes * slots // 1440, 1))


@compiled
def _peaks_kw(load: Ints, weight: Floats, joined: int) -> Floats:
    peaks_kw = np.zeros(len(load))
    is_plain = joined == 1 and weight.min() == 1 and weight.max() == 1
    for customer in range(len(load)):
        if is_plain:
            highest = np.int64(0)
            for slot in range(load.shape[1]):
                highest = max(highest, load[customer, slot])
            peaks_kw[customer] = highest / FIXED_POINT
            continue
        for first in range(0, load.shape[1], joined):
            total_kw = 0.0
            for slot in range(first, first + joined):
                total_kw += load[customer, slot] / FIXED_POINT * weight[slot]
            peaks_kw[customer] = max(peaks_kw[customer], total_kw / joined)
    return peaks_kw


class BehindTheMeter(NamedTuple):
    """What the members of one group share their homes' meters with today. Loads are fixed-point, as homes × slots."""

    homes: Ints
    """Each member's home, among those of the shard."""
    beside: Ints
    """The homes' own load, with that of the kinds of equipment that have planned already."""
    beside_peak_kw: Floats
    """Its peak, as a charge per kW counts it."""
    meter: Ints
    """The whole load, to which the group adds."""
    feeders: Ints
    """Each home's row of a sudden cap."""
    unmet: Ints
    """The fixed-point kWh that each home's cars go without today, to which the group adds."""
    cold: Ints
    """The same for the degree-hours below its comfort band."""
    only: np.ndarray | None = None
    """In a trial, marks the homes that are to be planned, if not all are."""

    def take(self, rows: Ints | slice) -> "BehindTheMeter":
        """Return it for some of the members."""
        return self._replace(homes=self.homes[rows])


class MonthSoFar(NamedTuple):
    """Where each customer stands in its month, at the start of a day."""

    billed_kw: Floats
    """What the month would be billed for if it ended now."""
    free_kw: Floats
    """The peak that today can have at no further charge."""
    days_of_use: Floats
    """On how many more days of this month, today included, the customer expects to draw power."""

    def take(self, customers: Ints) -> "MonthSoFar":
        """Return the standing of those customers."""
        return MonthSoFar._make(column[customers] for column in self)

    def as_seen(self, charge: PerKwCharge, heeds: np.ndarray) -> tuple[Floats, Floats]:
        """Return each one's `per_kw_price` and `month_peak_kw`. Who does not heed sees 0, as without a charge."""
        return charge.marginal_price(self.billed_kw) * heeds, self.billed_kw * heeds


class MonthlyPeaks:
    """The charge per kW for the customers of one shard.

    A customer is billed in each month in which it draws power, and a part of a month pays its share of the days. So
    each day is billed the rise in that share of the month's charge.
    """

    def __init__(self, charge: PerKwCharge, groups: Sequence[Customers], prices: PriceLists, zones: int) -> None:
        self.charge = charge
        sizes = [len(group.meters) for group in groups]
        everyone = np.concatenate([group.meters for group in groups])
        _, first_row, places = np.unique(everyone, return_index=True, return_inverse=True)
        self.places: list[Ints] = np.split(places, np.cumsum(sizes)[:-1])
        """For each fleet group, each row's customer among those of this shard."""
        # A log's user may have sessions in several groups, and is then billed in the first.
        group_of_row = np.repeat(np.arange(len(groups)), sizes)
        zone_of_row = np.concatenate([group.zones for group in groups])
        price_group_of_row = np.concatenate([group.price_groups(prices) for group in groups])
        accounts = group_of_row[first_row], zone_of_row[first_row], price_group_of_row[first_row]
        self._accounts_shape = len(groups), max(zones, 1), prices.price_groups
        self._accounts = np.ravel_multi_index(accounts, self._accounts_shape)
        self.load = np.zeros((len(first_row), prices.slots), np.int64)
        """Today's fixed-point load, as customers × slots. The groups add to it, unless they are in homes."""
        self._days = 0
        self._days_used = np.zeros(len(first_row))
        self._month: tuple[int, int] | None = None

    def begin_day(self, date: dt.date) -> None:
        """Work out `standing`, which is where the customers stand on that day."""
        if (date.year, date.month) != self._month:
            self._month = date.year, date.month
            self._days_of_month = 0
            self._days_counted = 0
            self._highest_kw = np.zeros((len(self.load), self.charge.peaks))
            self._billed = np.zeros(len(self.load), np.int64)
        self._month_length = calendar.monthrange(date.year, date.month)[1]
        use = (self._days_used + 1) / (self._days + 1)
        free_kw = np.maximum(self._highest_kw[:, 0], self.charge.floor_kw)
        days_left = self._month_length - date.day
        self.charge = self.charge.on(date)
        if times := self.charge.times:
            free_kw, days_left = np.maximum(free_kw, _LEAST_CAP_KW), times.days_after(date)
        self.standing = MonthSoFar(self._billed_kw(), free_kw, 1 + use * days_left)

    def end_day(self, totals: Totals) -> None:
        """Take today's peaks from `load`, and add the day's bills to `totals`."""
        peak_kw = daily_peaks_kw(self.charge, self.load)
        in_use = peak_kw > 0
        in_use[~in_use] = self.load[~in_use].any(axis=1)
        self.bill(peak_kw, in_use, totals)

    def bill(self, peak_kw: Floats, in_use: np.ndarray | bool, totals: Totals) -> None:
        """Add the bills for today's peaks to `totals`. `in_use` says whose EV or device has drawn power."""
        # Each row is sorted, so its first is the peak that a higher one displaces.
        self._highest_kw[:, 0] = np.maximum(self._highest_kw[:, 0], peak_kw)
        self._days_used += in_use
        if self.charge.peaks > 1:
            self._highest_kw.sort(axis=1)
        self._days += 1
        self._days_of_month += 1
        self._days_counted += not self.charge.times or self.charge.times.has_day(self.charge.today)
        monthly = np.where(self._highest_kw[:, -1] > 0, self.charge.monthly(self._billed_kw()), 0.0)
        billed = np.rint(monthly * self._days_of_month / self._month_length * FIXED_POINT).astype(np.int64)
        totals.per_kw_bill = np.zeros(self._accounts_shape, np.int64)
        self.billed_today = billed - self._billed
        np.add.at(totals.per_kw_bill.reshape(-1), self._accounts, self.billed_today)
        self._billed = billed
        totals.remembers = True

    def _billed_kw(self) -> Floats:
        days_counted = min(max(self._days_counted, 1), self.charge.peaks)
        return np.maximum(self._highest_kw.sum(axis=1) / days_counted, self.charge.floor_kw)
