"""Levelling: each slot's price rises with its load, and one shift of all prices keeps the bill on target.

That is ascent on the dual of the lowest-peak problem, whose gradient is what the meter reads. So it needs no
model of the fleet and no history. docs/method.md gives the reason for each rule.
"""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from dso.levelling.capacity_mode import next_reference_share
from dso.levelling.gain import Gain
from dso.levelling.habit_watch import HabitWatch
from dso.limits import price_range
from dso.revenue import RevenueController
from dso.settings import Settings
from dso.signals import FeederReading, Floats, PostedPrices, PricingDay

# The load of a busy day is remembered over a weekend or a holiday, so that quiet days move prices little.
_SCALE_MEMORY = 0.92
# Load that reaches this share of the peak in the reference tariff's dearest hours is load that cannot move.
_FIXED_PEAK_SHARE = 0.7


class LevellingSettings(Settings):
    mode: Literal["peak", "capacity"] = "peak"
    headroom: float = Field(default=0.03, ge=0, lt=1)
    catch_up: bool | None = None


def opening_shape(reference_price: Floats, load_kw: Floats) -> Floats:
    """Flat, unless the reference tariff keeps EVs off a peak of other load. Then that surcharge stays."""
    paid = min(float(reference_price @ load_kw / load_kw.sum()), float(reference_price.max()))
    dear_peak_kw = load_kw[reference_price >= (paid + reference_price.max()) / 2].max()
    if dear_peak_kw <= _FIXED_PEAK_SHARE * load_kw.max():
        return np.zeros(len(load_kw))
    return np.maximum(reference_price - paid, 0) * np.minimum(load_kw / dear_peak_kw, 1) ** 3


class Levelling(RevenueController):
    settings: LevellingSettings = LevellingSettings()

    def start(self) -> None:
        super().start()
        self.gain = Gain()
        self.watch = HabitWatch()
        self.shape: Floats | None = None
        """The levelled prices, up to a shift."""
        self.opening: Floats = np.zeros(self.slots)
        self.floor: Floats = np.zeros(self.slots)
        self.reference_share = 1.0 if self.settings.mode == "capacity" else 0.0
        self.scale_kw = 0.0
        self.unread_days = 0

    def publish(self, day: PricingDay) -> Floats:
        self.floor, self.unread_days = day.lowest, day.unread_days
        share, target = self.reference_share, self.operator.revenue_target
        if self.shape is None or (share == 1 and target in ("reference", "measured")):
            return day.reference_price
        self.first_own_day = min(self.first_own_day or day.date, day.date)
        wanted = share * day.reference_price + (1 - share) * self.shape
        price = aim = self.revenue.priced(wanted, day, target)
        if self.settings.catch_up and self.operator.max_daily_move:
            unhurried = self.operator.model_copy(update={"max_daily_move": None})
            self.floor, highest = price_range(unhurried, day.reference_price, price, 0.0, 0.0)
            aim = self.revenue.priced(wanted, replace(day, lowest=self.floor, highest=highest), target)
        if share == 0:
            # Going on from the price within its limits lets nothing build up behind them.
            self.shape = aim
        return price

    def observe(self, reading: FeederReading, posted: PostedPrices) -> None:
        load_kw = np.maximum(reading.load_kw, 0)
        if not load_kw.any():
            return
        own = self.first_own_day is not None and reading.date >= self.first_own_day
        self.revenue.book(reading, posted, self.operator.revenue_target, own_prices=own)
        usual_kw = np.maximum(self.revenue.usual_kw, 0)
        if self.shape is None and self.revenue.days >= self.operator.reference_days and usual_kw.any():
            self.shape = self.opening = opening_shape(posted.reference_price, usual_kw)
        if self.shape is None:
            return
        level_kw = float(load_kw @ load_kw / load_kw.sum())
        # The reference tariff's rush is no measure of a busy day under levelled prices.
        self.scale_kw = max(level_kw, _SCALE_MEMORY * self.scale_kw) if own else self.scale_kw
        busy = level_kw > self.scale_kw / 2
        if own and self.reference_share == 0 and not self._is_on_its_way(self.shape, posted.price, load_kw):
            self.shape = self._stepped(self.shape, load_kw, posted.price, busy)
        if self.settings.mode == "capacity" and self.operator.limit_kw:
            excess = float(np.abs(reading.load_kw).max()) / (self.operator.limit_kw * (1 - self.settings.headroom)) - 1
            if busy or excess > 0:
                self.reference_share = next_reference_share(self.reference_share, excess / (self.unread_days + 1))

    def _is_on_its_way(self, shape: Floats, price: Floats, load_kw: Floats) -> bool:
        """A load that met prices far from the aim says nothing against the aim."""
        if not (self.settings.catch_up and self.operator.max_daily_move):
            return False
        lag, weight = shape - price, load_kw / load_kw.sum()
        return bool(np.sqrt(weight @ (lag - weight @ lag) ** 2) > self.operator.max_daily_move)

    def _stepped(self, shape: Floats, load_kw: Floats, price: Floats, busy: bool) -> Floats:
        if busy and self.watch.has_changed(load_kw):
            # Slots that stood empty have sunk to the floor, and climbing out takes longer than starting afresh.
            self.gain.restart()
            return self.opening
        if busy:
            self.gain.observe(price, load_kw, price <= self.floor + 1e-9, self.unread_days)
        # A late reading shows a peak that the steps since have already answered; the steps share the work.
        return shape + self.gain.value / (self.unread_days + 1) * load_kw / self.scale_kw

    def wave_size_wanted(self, usual_size: float) -> float:
        """Ask for no wave while it still measures the reference tariff."""
        return 0.0 if self.shape is None else usual_size
