"""The meters of one shard's homes: what passes through each on a day, and what each home pays."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agents.customers import Customers
from agents.device_group import DeviceGroup
from agents.drivers.population import Day
from agents.fleet_group import FleetGroup, FleetGroupSpec
from agents.home_bills import HomeBills
from agents.households import BATTERY, EQUIPMENT, EV, HEAT_PUMP, OTHER_DEVICE, HomeSource, Households, equipment_of
from agents.ledger import Totals
from agents.numerics.arrays import FIXED_POINT, Floats, Ints
from agents.numerics.compiling import compiled
from agents.outlook import Outlook
from agents.per_kw import BehindTheMeter, MonthlyPeaks, daily_peaks_kw
from agents.terms import Levies, PriceLists

# Each kind plans around those before it. The battery is last, since it serves them all.
_ORDER_OF_PLANNING = (HEAT_PUMP, OTHER_DEVICE, EV, BATTERY)


class HomeMeters:
    """Puts a shard's groups behind the meters of its homes."""

    def __init__(
        self,
        homes: HomeSource,
        specs: Sequence[FleetGroupSpec],
        groups: Sequence[FleetGroup | DeviceGroup],
        seed: int,
        slots: int,
    ) -> None:
        self._homes = homes
        self._groups = groups
        self._kinds = [equipment_of(spec) for spec in specs]
        self._has_devices = any(kind != EV for kind in self._kinds)
        self.customers, self._rows, feeders = homes.placement(specs, seed)
        count = len(self.customers.numbers)
        self._has_feeders = feeders is not None
        self._feeders = np.zeros(count, np.int64) if feeders is None else feeders
        self.equipment = np.zeros((count, len(EQUIPMENT)), bool)
        """Which of `EQUIPMENT` each home has."""
        for group, kind, rows in zip(groups, self._kinds, self._rows, strict=True):
            group.customers = Customers(self.customers.numbers[rows], self.customers.meters[rows], None)
            self.equipment[rows, EQUIPMENT.index(kind)] = True
        self.unmet, self.cold = np.zeros((2, count), np.int64)
        """Of the day that was planned last, as in `BehindTheMeter`."""
        self._exporter = np.zeros(count, np.int64)
        """The group to which each home's exports are booked."""
        for at in sorted(range(len(specs)), key=lambda at: (self._kinds[at] == BATTERY, self._kinds[at] != EV)):
            self._exporter[self._rows[at]] = at
        can_feed_in = [EQUIPMENT.index(BATTERY), EQUIPMENT.index(OTHER_DEVICE)]
        self._with_a_store = np.flatnonzero(self.equipment[:, can_feed_in].any(axis=1))
        self.own = np.zeros((count, slots), np.int64)
        self.meter = np.zeros_like(self.own)
        """With `own`, the fixed-point loads of the day that was planned last, as homes × slots."""
        self._peaks: tuple[MonthlyPeaks, MonthlyPeaks] | None = None
        self._levies: Levies | None = None
        self.bills: HomeBills | None = None

    def add_up_to(self, base_kw: Floats) -> None:
        """Scale the homes to that base load, as it stands on each day."""
        assert isinstance(self._homes, Households)
        self._homes = replace(self._homes, base_kw=base_kw)

    def keep_bills(self, levies: Levies) -> None:
        """Keep each home's bills from the next `begin` on."""
        self._levies = levies

    def begin(self) -> None:
        """Begin again, with nothing billed."""
        self._peaks = None
        self.bills = None if self._levies is None else HomeBills(len(self.own), self._levies)

    def charge_per_kw(self, whole: MonthlyPeaks, own: MonthlyPeaks) -> None:
        """Keep two accounts, whose last customers are `customers`: of the whole meters, and of the own load alone."""
        self._peaks = whole, own

    def try_out(self, day: Day, outlook: Outlook, totals: Totals, only: np.ndarray | None = None) -> None:
        """Add the load that a day would have to `totals`. Nothing is billed, and the day does not pass.

        With `only`, just the marked homes are planned, and the others' meters stay as in the trial before.
        """
        self._plan_all(day, outlook, totals, is_a_trial=True, only=only)

    def take_through(self, day: Day, outlook: Outlook, totals: Totals) -> None:
        """Let the groups plan a day behind their meters, and add the homes' bills to `totals`."""
        # The bills of single homes are worked out by replaying all days.
        totals.remembers = True
        self._plan_all(day, outlook, totals, is_a_trial=False)
        prices = outlook.terms.today
        if self._has_devices:
            self._book_exports(prices, totals)
        if prices.uptake:
            totals.takers_own_load = self.own[self._lists(prices) == 0].sum(axis=0)
        per_kw = self._bill_peaks(*self._peaks, totals) if self._peaks else 0.0
        if self.bills:
            self.bills.add(prices, self._lists(prices), self.own, self.meter, per_kw)

    def _lists(self, prices: PriceLists) -> Ints:
        """Return each home's price list. A tariff for the fleet alone is not open to a home with no EV or device."""
        lists = self.customers.lists(prices)
        if prices.uptake and not prices.uptake.of_the_others:
            return np.where(self.equipment.any(axis=1), lists, 1)
        return lists

    def _plan_all(
        self, day: Day, outlook: Outlook, totals: Totals, is_a_trial: bool, only: np.ndarray | None = None
    ) -> None:
        has_a_use = self._peaks or self._has_devices or self._has_feeders or self.bills or outlook.terms.today.uptake
        for peaks in self._peaks or ():
            peaks.begin_day(day.date)
        if only is not None:
            self.meter[only] = self.own[only]
        elif has_a_use:
            self._homes.fill(day, self.own)
            self.meter[:] = self.own
            self.unmet[:] = self.cold[:] = 0
            self._own_peak_kw = self._peaks_kw(self.own)
        for turn, kind in enumerate(kind for kind in _ORDER_OF_PLANNING if kind in self._kinds):
            behind = self._behind_the_meters(kind, turn) if has_a_use else None
            for group, its_kind, rows in zip(self._groups, self._kinds, self._rows, strict=True):
                if its_kind == kind:
                    group.home = behind and behind._replace(homes=rows, only=only)
                    (group.try_out if is_a_trial else group.charge)(day, outlook, totals)

    def _peaks_kw(self, load: Ints) -> Floats:
        return daily_peaks_kw(self._peaks[0].charge, load) if self._peaks else np.zeros(len(load))

    def _behind_the_meters(self, kind: str, turn: int) -> BehindTheMeter:
        """Return what one kind of equipment shares the meters with. `turn` is how many kinds have planned already."""
        beside, peak_kw = (self.meter, self._peaks_kw(self.meter)) if turn else (self.own, self._own_peak_kw)
        # A car may plan several times in a day, and so may an agent that is stepped by hand. Neither must meet itself.
        if turn and ((kind == EV and self._peaks) or self._groups[0].snapshot_at_day_start):
            beside = beside.copy()
        return BehindTheMeter(self._rows[0], beside, peak_kw, self.meter, self._feeders, self.unmet, self.cold)

    def _book_exports(self, prices: PriceLists, totals: Totals) -> None:
        """Put what whole meters fed in, which earns no fee, in the place of what each device reckoned with."""
        homes = self._with_a_store[self.meter[self._with_a_store].min(axis=1) < 0]
        totals.fee_free = np.zeros_like(totals.load)
        accounts = self._exporter[homes], self.customers.lists(prices)[homes]
        np.add.at(totals.fee_free, accounts, np.minimum(self.meter[homes], 0))

    def _bill_peaks(self, whole: MonthlyPeaks, own: MonthlyPeaks, totals: Totals) -> Floats:
        """Return each home's charge. The fleet's part is what it adds to the charge on the home's own load."""
        own.bill(self._own_peak_kw, False, totals)
        assert totals.per_kw_bill is not None
        of_own_load = totals.per_kw_bill
        whole.bill(self._peaks_kw(self.meter), _rows_that_differ(self.meter, self.own), totals)
        totals.per_kw_bill = (totals.per_kw_bill - of_own_load)[:-1]
        totals.homes_per_kw_bill = int(of_own_load.sum())
        return whole.billed_today / FIXED_POINT


@compiled
def _rows_that_differ(one: Ints, other: Ints) -> np.ndarray:
    differs = np.empty(len(one), np.bool_)
    for row in range(len(one)):
        bits = np.int64(0)
        for slot in range(one.shape[1]):
            bits |= one[row, slot] ^ other[row, slot]
        differs[row] = bits != 0
    return differs
