"""The operator's account: what the feeder should pay, what it was billed, and the one shift that closes the gap.

Simulation and daily operation keep this same account. Its sums are Σ price × kW, since the slots' length cancels.
"""

import calendar
from dataclasses import dataclass, field, replace

import numpy as np

from dso.settings import RevenueTarget
from dso.signals import FeederReading, Floats, PostedPrices, PricingDay

SAME_BILL_DAYS = 28
"""The same bill is learnt from this many days under the reference tariff at most."""
# One for each bit of a number.
_BISECTIONS = 52
_LAST_BITS = 1e-14
# What was billed too much or too little is made good over this many days, and at a month's end over no fewer than this.
_REPAYMENT_DAYS = 7
_FEWEST_REPAYMENT_DAYS = 2
# Where the price limits put the target out of reach, the debt stops growing at this many usual days' bills.
_MOST_DEBT_DAYS = 5
# The weight of a day in the running means.
_RECENT = 0.1
# Prices are published with few decimals, which bends a tariff's shape by up to this share of its range.
_ROUNDING = 0.002

Day = PricingDay | PostedPrices


def is_mostly_imports(usual_kw: Floats) -> bool:
    """Whether a feeder draws so much more than it exports that its net bill has a meaningful price per kWh."""
    return bool(usual_kw.sum() > np.abs(usual_kw).sum() / 4)


def steered_load(load_kw: Floats, usual_kw: Floats) -> Floats:
    """Return the part of a load whose bill a shift of the prices can steer: the imports, if the feeder exports much."""
    return load_kw if is_mostly_imports(usual_kw) else np.maximum(load_kw, 0)


def mean_price(price: Floats, load_kw: Floats) -> float:
    """Return what a feeder paid per kWh over many days, which are rows. If it exports much, its imports count."""
    billed_kw = steered_load(load_kw, load_kw.mean(axis=0))
    return float(np.sum(price * billed_kw) / billed_kw.sum() if billed_kw.sum() > 0 else price.mean())


@dataclass(frozen=True, eq=False)
class SameBill:
    """The mean price per kWh that a feeder pays under any day's reference tariff. `asdict` gives plain data.

    No meter shows that on a day which the operator prices itself, so it is learnt from the days before control. Load
    follows a day's cheap hours, so the feeder pays less than its usual load would. With u the tariff weighted by the
    usual load, and c its mean over the day's cheapest quarter, the price is u − κ (u − c).
    """

    usual_share: Floats
    """The share of the feeder's energy in each slot."""
    following: float
    """κ: how far the price paid lies from the usual load's towards that of the day's cheapest quarter."""
    known_tariff: Floats | None = None
    known_price: float = 0.0
    """What a kWh is known to cost under `known_tariff`."""
    imports_only: bool = False
    """Whether these are the prices of the feeder's imports, because it exports much."""

    @classmethod
    def learn(cls, reference_price: Floats, load_kw: Floats, spot_price: Floats | None = None) -> "SameBill":
        """Fit the rule to days that ran under the reference tariff. Each array is days × slots."""
        imports_only = not is_mostly_imports(load_kw.mean(axis=0))
        billed_kw = np.maximum(load_kw, 0) if imports_only else load_kw
        usual_kw = billed_kw.sum(axis=0) if billed_kw.sum() > 0 else np.ones(load_kw.shape[1])
        usual_share = usual_kw / usual_kw.sum()
        if _never_changes(reference_price) and (spot_price is None or _never_changes(spot_price)):
            return cls(usual_share, 0.0, imports_only=imports_only).knowing(
                reference_price[0], mean_price(reference_price, load_kw)
            )
        usual_price = reference_price @ usual_share
        room = (usual_price - _in_cheapest_quarter(reference_price, spot_price)) @ billed_kw.sum(axis=1)
        saved = usual_price @ billed_kw.sum(axis=1) - np.sum(reference_price * billed_kw)
        return cls(usual_share, float(np.clip(saved / room, 0, 1)) if room > 0 else 0.0, imports_only=imports_only)

    def knowing(self, tariff: Floats, price: float) -> "SameBill":
        """Return the rule that gives exactly this mean price for this tariff."""
        return replace(self, known_tariff=tariff, known_price=price)

    def price_on(self, reference_price: Floats, spot_price: Floats | None = None) -> float:
        """Return the mean price per kWh that the feeder would pay on a day with this tariff and this spot price."""
        if self.known_tariff is not None:
            if np.array_equal(reference_price, self.known_tariff):
                return self.known_price
            if _has_the_same_shape(reference_price, self.known_tariff):
                # Drivers charge in the same hours as before, so they pay as far between the extremes.
                share = (self.known_price - self.known_tariff.min()) / np.ptp(self.known_tariff)
                return float(reference_price.min() + share * np.ptp(reference_price))
        if not np.ptp(reference_price):
            return float(reference_price[0])
        usual_price = reference_price @ self.usual_share
        return float(usual_price - self.following * (usual_price - _in_cheapest_quarter(reference_price, spot_price)))


def _never_changes(prices: Floats) -> bool:
    return bool((prices == prices[0]).all())


def _has_the_same_shape(tariff: Floats, other: Floats) -> bool:
    """Whether one tariff is the other, shifted and stretched."""
    if not np.ptp(tariff) or not np.ptp(other):
        return False
    return np.allclose((tariff - tariff.min()) / np.ptp(tariff), (other - other.min()) / np.ptp(other), atol=_ROUNDING)


def _in_cheapest_quarter(reference_price: Floats, spot_price: Floats | None) -> Floats:
    """Return the tariff's mean over the quarter of each day in which customers pay least."""
    total = reference_price if spot_price is None else reference_price + spot_price
    cheapest = np.argsort(total, axis=-1, kind="stable")[..., : max(total.shape[-1] // 4, 1)]
    return np.take_along_axis(reference_price, cheapest, axis=-1).mean(axis=-1)


def shift_to_bill(shape: Floats, lowest: Floats, highest: Floats, load_kw: Floats, target: float) -> Floats:
    """Return clip(shape − shift), with the shift at which `load_kw` pays Σ price × kW = `target`."""
    low = float(np.min(shape - highest))
    high = float(np.max(shape - lowest))

    def pays_more(shift: float) -> bool:
        return bool(np.minimum(np.maximum(shape - shift, lowest), highest) @ load_kw > target)

    # Mostly no bound binds. The shift is then known but for rounding, and only the last steps need a bill.
    too_small, too_large = -np.inf, np.inf
    if load_kw.min() >= 0 and load_kw.any():
        unclipped = float((shape @ load_kw - target) / load_kw.sum())
        if pays_more(unclipped - _LAST_BITS) and not pays_more(unclipped + _LAST_BITS):
            too_small, too_large = unclipped - _LAST_BITS, unclipped + _LAST_BITS
    for _ in range(_BISECTIONS):
        shift = (low + high) / 2
        if shift <= too_small or (shift < too_large and pays_more(shift)):
            low = shift
        else:
            high = shift
    return np.clip(shape - high, lowest, highest)


def shift_per_kwh(bill: float, due: float, kwh: float) -> float:
    """Return what added to every price turns the bill for so much energy into the sum that is due."""
    return float((due - bill) / kwh)


def amount_due(target_price: float | None, reference_price: Floats, load_kw: Floats) -> float:
    """Return what a load should pay at a mean price, or with None at the reference tariff."""
    return float(reference_price @ load_kw) if target_price is None else target_price * float(load_kw.sum())


def repayment_days(day: PricingDay) -> float:
    """Return over how many days a miss is made good, if that should be done by the end of the month."""
    days_left = calendar.monthrange(day.date.year, day.date.month)[1] - day.date.day + 1
    return float(np.clip(days_left, _FEWEST_REPAYMENT_DAYS, _REPAYMENT_DAYS)) + day.unread_days


@dataclass
class Account:
    """The running account of what was billed and what was due."""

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
    usual_per_kw: float = 0.0
    """What a charge per kW brings on the usual day, on top of the prices per kWh."""
    days_with_per_kw: int = 0

    def book(self, reading: FeederReading, posted: PostedPrices, target: RevenueTarget, *, own_prices: bool) -> None:
        """Enter one day. `own_prices` says whether the controller had left the reference tariff by then."""
        load_kw = reading.load_kw
        per_kw = reading.billed_per_kw * len(load_kw) / 24
        rebate = 0.0
        if posted.wave_size and reading.billed is not None:
            rebate = float(posted.price @ load_kw) - (reading.billed * len(load_kw) / 24 - per_kw)
        if per_kw or self.days_with_per_kw:
            self.days_with_per_kw += 1
            self.usual_per_kw += max(1 / self.days_with_per_kw, _RECENT) * (per_kw - self.usual_per_kw)
        self._update_the_usual_day(load_kw, rebate)
        billed_kw = self.billed_part(load_kw, posted)
        if own_prices:
            most = _MOST_DEBT_DAYS * float(np.abs(posted.reference_price) @ np.abs(self.usual_kw))
            paid = float(posted.price @ billed_kw) - rebate + per_kw
            surplus = (
                self.surplus + paid - amount_due(self.target_price(target, posted), posted.reference_price, billed_kw)
            )
            self.surplus = min(max(surplus, -most), most)
        elif posted.is_reference:
            self.reference_bill += float(posted.price @ billed_kw)
            self.reference_kw += float(billed_kw.sum())
            day = (posted.reference_price, load_kw, posted.with_spot(np.zeros(len(load_kw))))
            self.reference_days = [*self.reference_days, day][-SAME_BILL_DAYS:]

    def priced(self, shape: Floats, day: PricingDay, target: RevenueTarget) -> Floats:
        """Shift a shape, within the day's limits, so that the usual load pays the target and a part of the debt."""
        usual_kw = self._usual_billed_kw(day)
        due = amount_due(self.target_price(target, day), day.reference_price, usual_kw)
        due = due + self.rebate - self.usual_per_kw - self.surplus / _REPAYMENT_DAYS
        return shift_to_bill(shape, day.lowest, day.highest, usual_kw, due)

    def due_beyond_the_reference(self, day: PricingDay, load_kw: Floats, target: RevenueTarget) -> float:
        """Return what a day's prices should bring on that load beyond the reference tariff, to keep each month."""
        price = self.target_price(target, day)
        extra = 0.0 if price is None else float((price - day.reference_price) @ load_kw)
        return extra + (self.rebate - self.usual_per_kw - self.surplus / repayment_days(day))

    def target_price(self, target: RevenueTarget, day: Day) -> float | None:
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

    def billed_part(self, load_kw: Floats, day: Day) -> Floats:
        """Return the part of a load that the target is about: the imports alone, if the feeder exports much."""
        return np.maximum(load_kw, 0) if self.counts_imports_only(day) else load_kw

    def without_debt(self) -> "Account":
        """Return the account as a controller with another target, or other price groups, takes it over."""
        return replace(self, surplus=0.0, rebate=0.0, usual_per_kw=0.0, days_with_per_kw=0)

    def _update_the_usual_day(self, load_kw: Floats, rebate: float) -> None:
        self.days += 1
        weight = max(1 / self.days, _RECENT)
        imports_kw = np.maximum(self.usual_kw, 0) if self.usual_imports_kw is None else self.usual_imports_kw
        self.usual_imports_kw = imports_kw + weight * (np.maximum(load_kw, 0) - imports_kw)
        self.usual_kw = self.usual_kw + weight * (load_kw - self.usual_kw)
        self.rebate += weight * (rebate - self.rebate)

    def counts_imports_only(self, day: Day) -> bool:
        """Whether the feeder exports so much that a shift of the prices no longer steers its net bill."""
        return day.bills_imports_only or not is_mostly_imports(self.usual_kw)

    def _usual_billed_kw(self, day: Day) -> Floats:
        if self.counts_imports_only(day) and self.usual_imports_kw is not None:
            return self.usual_imports_kw
        return self.billed_part(self.usual_kw, day)
