"""Keeping the bill on target with one shift of all prices, which moves no load."""

import datetime as dt
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from dso.controller import ControllerWithParts, State
from dso.same_bill import SameBill, is_mostly_imports
from dso.same_bill import mean_price as mean_price
from dso.signals import FeederReading, Floats, PostedPrices, PricingDay

# One for each bit of a number.
_BISECTIONS = 52
# What was billed too much or too little is made good over this many days.
_REPAYMENT_DAYS = 7
# Where the price limits put the target out of reach, the debt stops growing at this many usual days' bills.
_MOST_DEBT_DAYS = 5
# The weight of a day in the running means.
_RECENT = 0.1
# The target `measured` follows the tariff by a rule that is fitted to this many days under the reference tariff.
_MOST_MEASURED_DAYS = 28


def shift_to_bill(shape: Floats, lowest: Floats, highest: Floats, load_kw: Floats, target: float) -> Floats:
    """Return clip(shape − shift), with the shift at which `load_kw` pays Σ price × kW = `target`."""
    low = float(np.min(shape - highest))
    high = float(np.max(shape - lowest))
    for _ in range(_BISECTIONS):
        shift = (low + high) / 2
        if np.minimum(np.maximum(shape - shift, lowest), highest) @ load_kw > target:
            low = shift
        else:
            high = shift
    return np.clip(shape - high, lowest, highest)


@dataclass
class Revenue:
    """The running account of what was billed and what was due. Bills are Σ price × kW: the slots' length cancels."""

    usual_kw: Floats
    days: int = 0
    reference_bill: float = 0.0
    reference_kw: float = 0.0
    surplus: float = 0.0
    rebate: float = 0.0
    """By how much the usual day is billed less than its mean prices give."""
    reference_days: list[tuple[Floats, Floats, Floats]] = field(default_factory=list)
    """The tariff, the load and the spot price of the latest days under the reference tariff."""
    usual_imports_kw: Floats | None = None

    def book(self, reading: FeederReading, posted: PostedPrices, target: str | float, *, own_prices: bool) -> None:
        """Enter one day. `own_prices` says whether the controller had left the reference tariff by then."""
        load_kw = reading.load_kw
        rebate = 0.0
        if posted.wave_size and reading.billed is not None:
            rebate = float(posted.price @ load_kw) - reading.billed * len(load_kw) / 24
        self._update_the_usual_day(load_kw, rebate)
        billed_kw = self.billed_part(load_kw, posted)
        if own_prices:
            most = _MOST_DEBT_DAYS * float(np.abs(posted.reference_price) @ np.abs(self.usual_kw))
            paid = float(posted.price @ billed_kw) - rebate
            surplus = self.surplus + paid - self._due(target, posted, billed_kw)
            self.surplus = min(max(surplus, -most), most)
        elif posted.is_reference:
            self.reference_bill += float(posted.price @ billed_kw)
            self.reference_kw += float(billed_kw.sum())
            day = (posted.reference_price, load_kw, posted.with_spot(np.zeros(len(load_kw))))
            self.reference_days = [*self.reference_days, day][-_MOST_MEASURED_DAYS:]

    def priced(self, shape: Floats, day: PricingDay, target: str | float) -> Floats:
        """Shift a shape, within the day's limits, so that the usual load pays the target and a part of the debt."""
        usual_kw = self._usual_billed_kw(day)
        due = self._due(target, day, usual_kw) + self.rebate - self.surplus / _REPAYMENT_DAYS
        return shift_to_bill(shape, day.lowest, day.highest, usual_kw, due)

    def target_price(self, target: str | float, day: PricingDay | PostedPrices) -> float | None:
        """Return the mean price per kWh that a day should bring. None means the reference tariff on its own load."""
        if isinstance(target, float):
            return target
        if target == "reference":
            return None
        if target == "same-bill" and day.same_bill_price is not None:
            return day.same_bill_price
        return self.measured_price(day.reference_price, day.spot_price)

    def measured_price(self, reference_price: Floats, spot_price: Floats | None) -> float | None:
        """Return the mean price per kWh that its days under the reference tariff give for a day with these prices."""
        if self.reference_kw <= 0:
            return None
        one_tariff = all(np.array_equal(tariff, reference_price) for tariff, _, _ in self.reference_days)
        if not self.reference_days or one_tariff:
            return self.reference_bill / self.reference_kw
        tariffs, loads_kw, spot_prices = map(np.array, zip(*self.reference_days, strict=True))
        if not is_mostly_imports(self.usual_kw):
            loads_kw = np.maximum(loads_kw, 0)
        return SameBill.learn(tariffs, loads_kw, spot_prices).price_on(reference_price, spot_price)

    def billed_part(self, load_kw: Floats, day: PricingDay | PostedPrices) -> Floats:
        """Return the part of a load that the target is about: the imports alone, if the feeder exports much."""
        return np.maximum(load_kw, 0) if self.counts_imports_only(day) else load_kw

    def without_debt(self) -> "Revenue":
        """Return the account as a controller with another target, or other price groups, takes it over."""
        return replace(self, surplus=0.0, rebate=0.0)

    def _update_the_usual_day(self, load_kw: Floats, rebate: float) -> None:
        self.days += 1
        weight = max(1 / self.days, _RECENT)
        imports_kw = np.maximum(self.usual_kw, 0) if self.usual_imports_kw is None else self.usual_imports_kw
        self.usual_imports_kw = imports_kw + weight * (np.maximum(load_kw, 0) - imports_kw)
        self.usual_kw = self.usual_kw + weight * (load_kw - self.usual_kw)
        self.rebate += weight * (rebate - self.rebate)

    def counts_imports_only(self, day: PricingDay | PostedPrices) -> bool:
        """Whether the feeder exports so much that a shift of the prices no longer steers its net bill."""
        return day.bills_imports_only or not is_mostly_imports(self.usual_kw)

    def _usual_billed_kw(self, day: PricingDay | PostedPrices) -> Floats:
        if self.counts_imports_only(day) and self.usual_imports_kw is not None:
            return self.usual_imports_kw
        return self.billed_part(self.usual_kw, day)

    def _due(self, target: str | float, day: PricingDay | PostedPrices, load_kw: Floats) -> float:
        price = self.target_price(target, day)
        return float(day.reference_price @ load_kw) if price is None else price * float(load_kw.sum())


class RevenueController(ControllerWithParts):
    """A controller that keeps a `Revenue` account."""

    def start(self) -> None:
        self.revenue = Revenue(np.zeros(self.slots))
        self.first_own_day: dt.date | None = None
        """The first day on which it left the reference tariff."""

    def note_priced_day(self, date: dt.date) -> None:
        """Record that it sets this day's prices itself."""
        self.first_own_day = min(self.first_own_day or date, date)

    def has_priced(self, date: dt.date) -> bool:
        """Whether it had left the reference tariff by that day."""
        return self.first_own_day is not None and date >= self.first_own_day

    def book(self, reading: FeederReading, posted: PostedPrices) -> None:
        """Enter one day in the account."""
        self.revenue.book(reading, posted, self.operator.revenue_target, own_prices=self.has_priced(reading.date))

    def first_priced_day(self) -> dt.date | None:
        return self.first_own_day

    def measured_price(self, reference_price: Floats, spot_price: Floats | None) -> float | None:
        return self.revenue.measured_price(reference_price, spot_price)

    def bills_imports_only(self, posted: PostedPrices) -> bool:
        return self.revenue.counts_imports_only(posted)

    def hand_over(self) -> State:
        """Pass on all that it has learnt, but not its debt to the revenue target."""
        return self.save() | {"revenue": asdict(self.revenue.without_debt())}

    def take_over(self, handed_over: State) -> None:
        self.restore({name: value for name, value in handed_over.items() if name in vars(self)})
