"""Keeping the bill on target with one shift of all prices, which moves no load."""

from dataclasses import dataclass

import numpy as np

from dso.signals import Floats, PostedPrices, PricingDay

_BISECTIONS = 52
# What was billed too much or too little is made good over this many days.
_REPAYMENT_DAYS = 7
# Where the price limits put the target out of reach, the debt stops growing at this many usual days' bills.
_MOST_DEBT_DAYS = 5


def shift_to_bill(shape: Floats, lowest: Floats, highest: Floats, load_kw: Floats, target: float) -> Floats:
    """clip(shape − shift), with the shift at which `load_kw` pays Σ price × kW = `target`."""
    low, high = float(np.min(shape - highest)), float(np.max(shape - lowest))
    for _ in range(_BISECTIONS):
        shift = (low + high) / 2
        if np.minimum(np.maximum(shape - shift, lowest), highest) @ load_kw > target:
            low = shift
        else:
            high = shift
    return np.clip(shape - high, lowest, highest)


@dataclass
class Revenue:
    """The running account. Bills are Σ price × kW, since the slots' length cancels."""

    usual_kw: Floats
    days: int = 0
    reference_bill: float = 0.0
    reference_kw: float = 0.0
    surplus: float = 0.0

    def _billed(self, load_kw: Floats) -> Floats:
        # Where a feeder exports about as much as it draws, a shift no longer steers its net bill.
        return load_kw if self.usual_kw.sum() > np.abs(self.usual_kw).sum() / 4 else np.maximum(load_kw, 0)

    def _due(self, target: str | float, reference_price: Floats, load_kw: Floats) -> float:
        if isinstance(target, float):
            return target * float(load_kw.sum())
        if target == "measured" and self.reference_kw > 0:
            return self.reference_bill / self.reference_kw * float(load_kw.sum())
        return float(reference_price @ load_kw)

    def book(self, load_kw: Floats, posted: PostedPrices, target: str | float, *, own_prices: bool) -> None:
        self.days += 1
        self.usual_kw = self.usual_kw + max(1 / self.days, 0.1) * (load_kw - self.usual_kw)
        load_kw = self._billed(load_kw)
        if own_prices:
            most = _MOST_DEBT_DAYS * float(np.abs(posted.reference_price) @ np.abs(self.usual_kw))
            surplus = self.surplus + float(posted.price @ load_kw) - self._due(target, posted.reference_price, load_kw)
            self.surplus = min(max(surplus, -most), most)
        elif posted.is_reference:
            self.reference_bill += float(posted.price @ load_kw)
            self.reference_kw += float(load_kw.sum())

    def priced(self, shape: Floats, day: PricingDay, target: str | float) -> Floats:
        usual_kw = self._billed(self.usual_kw)
        due = self._due(target, day.reference_price, usual_kw) - self.surplus / _REPAYMENT_DAYS
        return shift_to_bill(shape, day.lowest, day.highest, usual_kw, due)
