"""Keeping the bill on target with one shift of all prices, which moves no load."""

import datetime as dt
from dataclasses import asdict, dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np

from dso.controller import Controller, State
from dso.same_bill import mean_price as mean_price
from dso.same_bill import steered_load as steered_load
from dso.signals import FeederReading, Floats, PostedPrices, PricingDay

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
    rebate: float = 0.0
    """By how much the usual day is billed less than its mean prices give."""

    def measured_price(self, reference_price: Floats, spot_price: Floats | None) -> float | None:
        """Return the mean price per kWh that its days under the reference tariff give for a day with these prices."""
        return self.reference_bill / self.reference_kw if self.reference_kw > 0 else None

    def without_debt(self) -> "Revenue":
        """Return the account as a controller with another target, or other price groups, takes it over."""
        return replace(self, surplus=0.0, rebate=0.0)

    def _billed(self, load_kw: Floats) -> Floats:
        return steered_load(load_kw, self.usual_kw)

    def _due(self, target: str | float, day: PricingDay | PostedPrices, load_kw: Floats) -> float:
        price = self.target_price(target, day)
        return float(day.reference_price @ load_kw) if price is None else price * float(load_kw.sum())

    def target_price(self, target: str | float, day: PricingDay | PostedPrices) -> float | None:
        """Return the mean price per kWh that a day should bring. None means the reference tariff on its own load."""
        if isinstance(target, float):
            return target
        if target == "reference":
            return None
        if target == "same-bill" and day.same_bill_price is not None:
            return day.same_bill_price
        return self.measured_price(day.reference_price, day.spot_price)

    def book(self, reading: FeederReading, posted: PostedPrices, target: str | float, *, own_prices: bool) -> None:
        load_kw, rebate = reading.load_kw, 0.0
        self.days += 1
        if posted.wave_size and reading.billed is not None:
            rebate = float(posted.price @ load_kw) - reading.billed * len(load_kw) / 24
        self.rebate += max(1 / self.days, 0.1) * (rebate - self.rebate)
        self.usual_kw = self.usual_kw + max(1 / self.days, 0.1) * (load_kw - self.usual_kw)
        load_kw = self._billed(load_kw)
        if own_prices:
            most = _MOST_DEBT_DAYS * float(np.abs(posted.reference_price) @ np.abs(self.usual_kw))
            paid = float(posted.price @ load_kw) - rebate
            surplus = self.surplus + paid - self._due(target, posted, load_kw)
            self.surplus = min(max(surplus, -most), most)
        elif posted.is_reference:
            self.reference_bill += float(posted.price @ load_kw)
            self.reference_kw += float(load_kw.sum())

    def priced(self, shape: Floats, day: PricingDay, target: str | float) -> Floats:
        usual_kw = self._billed(self.usual_kw)
        due = self._due(target, day, usual_kw) + self.rebate - self.surplus / _REPAYMENT_DAYS
        return shift_to_bill(shape, day.lowest, day.highest, usual_kw, due)


class RevenueController(Controller):
    """A controller that keeps a `Revenue` account. Attributes that are dataclasses are saved as plain data."""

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

    def hand_over(self) -> State:
        """Pass on all that it has learnt, but not its debt to the revenue target."""
        return self.save() | {"revenue": asdict(self.revenue.without_debt())}

    def take_over(self, handed_over: State) -> None:
        self.restore({name: value for name, value in handed_over.items() if name in vars(self)})

    def _parts(self) -> dict[str, Any]:
        parameters = {parameter.name for parameter in fields(self)}
        return {name: part for name, part in vars(self).items() if is_dataclass(part) and name not in parameters}

    def save(self) -> State:
        return super().save() | {name: asdict(part) for name, part in self._parts().items()}

    def restore(self, state: State) -> None:
        parts = {name: type(part)(**state[name]) for name, part in self._parts().items() if name in state}
        super().restore(state | parts)
