"""The meters of one shard's homes: what passes through each on a day, and what each home pays."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agents.customers import Customers
from agents.device_group import DeviceGroup
from agents.drivers.population import Day
from agents.fleet_group import FleetGroup, FleetGroupSpec
from agents.households import BATTERY, EQUIPMENT, EV, HEAT_PUMP, OTHER_DEVICE, Households, equipment_of
from agents.ledger import Totals
from agents.numerics.arrays import FIXED_POINT, Floats, Ints
from agents.outlook import Outlook
from agents.per_kw import BehindTheMeter, MonthlyPeaks, daily_peaks_kw
from agents.terms import Levies, PriceLists, cost

# Each kind plans around those before it. The battery is last, since it serves them all.
_ORDER_OF_PLANNING = (HEAT_PUMP, OTHER_DEVICE, EV, BATTERY)


class HomeBills:
    """Each home's bills so far, in francs."""

    def __init__(self, homes: int, levies: Levies) -> None:
        self._levies = levies
        self.fees = np.zeros(homes)
        """What the operator gets."""
        self.whole = np.zeros(homes)
        """(fees + (spot price + levy) × kWh drawn) × (1 + VAT) − spot price × kWh fed in."""

    def add(self, prices: PriceLists, lists: Ints, own_kw: Floats, meter_kw: Floats, per_kw: Floats | float) -> None:
        """Bill a day as `Terms.bill` does, in which the base load pays the mean of the price groups' lists."""
        drawn_kw = np.maximum(meter_kw, 0)
        spot = 0.0 if prices.spot is None else prices.spot
        fees = cost(own_kw, prices.by_zone[0]) + cost(drawn_kw - own_kw, prices.fees()[lists]) + per_kw
        self.fees += fees
        self.whole += (fees + cost(drawn_kw, spot + self._levies.per_kwh)) * (1 + self._levies.vat)
        self.whole += cost(meter_kw - drawn_kw, spot)


class HomeMeters:
    """Puts a shard's groups behind the meters of its homes."""

    def __init__(
        self,
        households: Households,
        specs: Sequence[FleetGroupSpec],
        groups: Sequence[FleetGroup | DeviceGroup],
        seed: int,
        slots: int,
    ) -> None:
        self._households = households
        self._groups = groups
        self._kinds = [equipment_of(spec) for spec in specs]
        self._has_devices = any(kind != EV for kind in self._kinds)
        index, count = households.part
        homes = households.homes_of(specs, seed)
        # A home has one price list, which is its EV's if it has one.
        numbers = np.arange(households.count)
        for at in sorted(range(len(specs)), key=lambda at: self._kinds[at] == EV):
            numbers[homes[at]] = getattr(specs[at].source, "first_customer", 0) + np.arange(len(homes[at]))
        self.customers = Customers(numbers[households.numbers], households.numbers, None)
        self.equipment = np.zeros((len(households.numbers), len(EQUIPMENT)), bool)
        """Which of `EQUIPMENT` each home has."""
        self._rows = []
        for group, kind, everywhere in zip(groups, self._kinds, homes, strict=True):
            here = everywhere[everywhere % count == index]
            group.customers = Customers(numbers[here], here, None)
            self._rows.append(here // count)
            self.equipment[here // count, EQUIPMENT.index(kind)] = True
        self._exporter = np.zeros(len(households.numbers), np.int64)
        """The group to which each home's exports are booked."""
        for at in sorted(range(len(specs)), key=lambda at: (self._kinds[at] == BATTERY, self._kinds[at] != EV)):
            self._exporter[self._rows[at]] = at
        self._own = np.zeros((len(households.numbers), slots), np.int64)
        self._meter = np.zeros_like(self._own)
        self._peaks: tuple[MonthlyPeaks, MonthlyPeaks] | None = None
        self._levies: Levies | None = None
        self.bills: HomeBills | None = None

    def add_up_to(self, base_kw: Floats) -> None:
        """Scale the homes to that base load, as it stands on each day."""
        self._households = replace(self._households, base_kw=base_kw)

    def keep_bills(self, levies: Levies) -> None:
        """Keep each home's bills from the next `begin` on."""
        self._levies = levies

    def begin(self) -> None:
        """Begin again, with nothing billed."""
        self._peaks = None
        self.bills = None if self._levies is None else HomeBills(len(self._own), self._levies)

    def charge_per_kw(self, whole: MonthlyPeaks, own: MonthlyPeaks) -> None:
        """Keep two accounts, whose last customers are `customers`: of the whole meters, and of the own load alone."""
        whole.load = self._meter
        own.load = self._own
        self._peaks = whole, own

    def take_through(self, day: Day, outlook: Outlook, totals: Totals) -> None:
        """Let the groups plan a day behind their meters, and add the homes' bills to `totals`."""
        # The bills of single homes are worked out by replaying all days.
        totals.remembers = True
        if not (self._peaks or self._has_devices or self.bills):
            for group in self._groups:
                group.home = None
                group.charge(day, outlook, totals)
            return
        for peaks in self._peaks or ():
            peaks.begin_day(day.date)
        self._households.fill(day, self._own)
        self._meter[:] = self._own
        is_first = True
        for kind in _ORDER_OF_PLANNING:
            if kind in self._kinds:
                self._plan(kind, self._own if is_first else self._meter.copy(), day, outlook, totals)
                is_first = False
        prices = outlook.terms.today
        if self._has_devices:
            self._book_exports(prices, totals)
        per_kw = self._bill_peaks(*self._peaks, totals) if self._peaks else 0.0
        if self.bills:
            lists = self.customers.lists(prices)
            self.bills.add(prices, lists, self._own / FIXED_POINT, self._meter / FIXED_POINT, per_kw)

    def _plan(self, kind: str, beside: Ints, day: Day, outlook: Outlook, totals: Totals) -> None:
        peak_kw = daily_peaks_kw(self._peaks[0].charge, beside) if self._peaks else np.zeros(len(beside))
        for group, its_kind, rows in zip(self._groups, self._kinds, self._rows, strict=True):
            if its_kind == kind:
                group.home = BehindTheMeter(rows, beside, peak_kw, self._meter)
                group.charge(day, outlook, totals)

    def _book_exports(self, prices: PriceLists, totals: Totals) -> None:
        """Put what whole meters fed in, which earns no fee, in the place of what each device reckoned with."""
        homes = np.flatnonzero(self._meter.min(axis=1) < 0)
        totals.fee_free = np.zeros_like(totals.load)
        accounts = self._exporter[homes], self.customers.lists(prices)[homes]
        np.add.at(totals.fee_free, accounts, np.minimum(self._meter[homes], 0))

    def _bill_peaks(self, whole: MonthlyPeaks, own: MonthlyPeaks, totals: Totals) -> Floats:
        """Return each home's charge. The fleet's part is what it adds to the charge on the home's own load."""
        own.end_day(totals)
        assert totals.per_kw_bill is not None
        of_own_load = totals.per_kw_bill
        whole.end_day(totals, in_use=(self._meter != self._own).any(axis=1))
        totals.per_kw_bill = (totals.per_kw_bill - of_own_load)[:-1]
        totals.homes_per_kw_bill = int(of_own_load.sum())
        return whole.billed_today / FIXED_POINT
