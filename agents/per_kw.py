"""Each customer's peaks in the calendar month, and its bill for them. They never leave the shard: only sums do."""

import calendar
import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agents.customers import Customers
from agents.ledger import Totals
from agents.numerics.arrays import FIXED_POINT, Floats, Ints
from agents.numerics.draws import Stream, quantiles, stream_key
from agents.terms import PerKwCharge, PriceLists

# Working out peaks copies the loads several times, which for a whole fleet would triple its memory.
_CUSTOMERS_AT_A_TIME = 512
# A cap of 0 would also hold in the hours that do not count.
_LEAST_CAP_KW = 1e-9


def who_heeds(share: float, seed: int, meters: Ints) -> np.ndarray:
    """Say for each meter whether its customer answers a charge per kW.

    A customer has one draw in all groups and on all days, so whoever heeds at one share also heeds at a larger one.
    """
    if share >= 1:
        return np.ones(len(meters), bool)
    return quantiles(stream_key(seed, Stream.HEEDING), meters) < share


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
        self._accounts = group_of_row[first_row], zone_of_row[first_row], price_group_of_row[first_row]
        self._accounts_shape = len(groups), max(zones, 1), prices.price_groups
        self.load = np.zeros((len(first_row), prices.slots), np.int64)
        """Today's fixed-point load, as customers × slots. The groups add to it."""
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
        self.load.fill(0)

    def end_day(self, totals: Totals) -> None:
        """Take today's peaks from `load`, and add the day's bills to `totals`."""
        for first in range(0, len(self.load), _CUSTOMERS_AT_A_TIME):
            used = first + np.flatnonzero(self.load[first : first + _CUSTOMERS_AT_A_TIME].any(axis=1))
            peak_kw = self.charge.daily_peak_kw(self.load[used] / FIXED_POINT)
            # Each row is sorted, so its first is the peak that a higher one displaces.
            self._highest_kw[used, 0] = np.maximum(self._highest_kw[used, 0], peak_kw)
            self._days_used[used] += 1
        self._highest_kw.sort(axis=1)
        self._days += 1
        self._days_of_month += 1
        self._days_counted += not self.charge.times or self.charge.times.has_day(self.charge.today)
        monthly = np.where(self._highest_kw[:, -1] > 0, self.charge.monthly(self._billed_kw()), 0.0)
        billed = np.rint(monthly * self._days_of_month / self._month_length * FIXED_POINT).astype(np.int64)
        totals.per_kw_bill = np.zeros(self._accounts_shape, np.int64)
        np.add.at(totals.per_kw_bill, self._accounts, billed - self._billed)
        self._billed = billed
        totals.remembers = True

    def _billed_kw(self) -> Floats:
        days_counted = min(max(self._days_counted, 1), self.charge.peaks)
        return np.maximum(self._highest_kw.sum(axis=1) / days_counted, self.charge.floor_kw)
