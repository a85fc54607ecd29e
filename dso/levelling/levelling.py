"""Levelling: each slot's price rises with its load, and one shift of all prices keeps the bill on target.

That is ascent on the dual of the lowest-peak problem, whose gradient is what the meter reads. So it needs no
model of the fleet and no history. With a spot price it levels the sum that drivers see, and the fee is the rest.
docs/method.md gives the reason for each rule.

Source: our own method, with the step size of Barzilai and Borwein.
"""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from dso.built_in import RevenueController
from dso.directions import Directions
from dso.levelling import two_way
from dso.levelling.capacity_mode import next_reference_share
from dso.levelling.gain import Gain
from dso.levelling.habit_watch import HabitWatch
from dso.levelling.retreat import Retreat
from dso.price_limits import without_daily_move
from dso.settings import Settings
from dso.signals import FeederReading, Floats, PostedPrices, PricingDay
from dso.usual_spot import UsualSpot

# The load of a busy day is remembered over a weekend or a holiday, so that quiet days move prices little.
_SCALE_MEMORY = 0.92
# Load that reaches this share of the peak in the reference tariff's dearest hours is load that cannot move.
_FIXED_PEAK_SHARE = 0.7
# A price this close to the lowest one lies on it.
_ROUNDING = 1e-9


class LevellingSettings(Settings):
    """The scenario's `[levelling]` table."""

    mode: Literal["peak", "capacity"] = "peak"
    headroom: float = Field(default=0.03, ge=0, lt=1)
    catch_up: bool | None = None


def opening_shape(reference_price: Floats, load_kw: Floats) -> Floats:
    """Return the first prices: flat, but for a surcharge of the reference tariff that keeps EVs off a fixed peak."""
    paid = min(float(reference_price @ load_kw / load_kw.sum()), float(reference_price.max()))
    dear_peak_kw = load_kw[reference_price >= (paid + reference_price.max()) / 2].max()
    if dear_peak_kw <= _FIXED_PEAK_SHARE * load_kw.max():
        return np.zeros(len(load_kw))
    return np.maximum(reference_price - paid, 0) * np.minimum(load_kw / dear_peak_kw, 1) ** 3


class Levelling(RevenueController):
    """Raises each slot's price by the load that the meter read in it."""

    settings: LevellingSettings = LevellingSettings()

    def start(self) -> None:
        super().start()
        self.gain = Gain()
        self.watch = HabitWatch()
        self.retreat = Retreat()
        self.directions = Directions()
        self.usual_spot = UsualSpot()
        self.shape: Floats | None = None
        """The levelled prices that drivers should see, up to a shift. None until the reference tariff is measured."""
        self.opening: Floats = np.zeros(self.slots)
        """The shape that it began with."""
        self.floor: Floats = np.zeros(self.slots)
        """The lowest price that it could set on the day that it priced last."""
        self.reference_share = 1.0 if self.settings.mode == "capacity" else 0.0
        self.scale_kw = 0.0
        """The load of a busy day, against which each step is measured."""
        self.unread_days = 0

    def publish(self, day: PricingDay) -> Floats:
        self.floor = day.lowest
        self.unread_days = day.unread_days
        usual_spot = None if day.spot_price is None else self.usual_spot.include(day.spot_price)
        if self.shape is None:
            return day.reference_price
        if self.reference_share == 1 and self.operator.revenue_target in ("reference", "measured"):
            return day.reference_price
        self.note_priced_day(day.date)
        if self.retreat.holding:
            self.retreat.days_held += 1
        price = self._priced(self.shape, day)
        if self.directions.two_way:
            # Cut off at the lowest price, a trough would no longer show which hour has the most to spare.
            fits = usual_spot is not None or self.reference_share > 0 or self.operator.max_daily_move
            return price if fits else self._priced(two_way.squeezed(self.shape, np.ptp(price), self.directions), day)
        # Going on from what its limits allow on a usual day lets nothing build up behind them.
        allowed = price
        if self._catches_up() or usual_spot is not None:
            usual_day = without_daily_move(self.operator, day)
            self.floor = usual_day.lowest
            allowed = self._priced(self.shape, usual_day, usual_spot)
        if self.reference_share == 0 and not self.retreat.holding:
            self.shape = allowed if usual_spot is None else allowed + usual_spot
        return price

    def _priced(self, shape: Floats, day: PricingDay, spot_price: Floats | None = None) -> Floats:
        """Return the prices that come closest to a shape, on top of the day's spot price or of another one."""
        spot_price = day.spot_price if spot_price is None else spot_price
        levelled = shape if spot_price is None else shape - spot_price
        wanted = self.reference_share * day.reference_price + (1 - self.reference_share) * levelled
        return self.revenue.priced(wanted, day, self.operator.revenue_target)

    def observe(self, reading: FeederReading, posted: PostedPrices) -> None:
        was_two_way = self.directions.two_way
        self.directions.observe(reading.load_kw)
        load_kw = self._levelled_part(reading.load_kw)
        if not load_kw.any():
            return
        self.book(reading, posted)
        if self.shape is None and self.revenue.days >= self.operator.reference_days:
            self._open(posted)
        elif self.shape is not None and self.directions.two_way and not was_two_way:
            width = two_way.widest(posted.with_spot(posted.reference_price))
            self.shape = two_way.with_discount(self.shape, load_kw, width, self.directions)
            self.opening = two_way.with_discount(self.opening, load_kw, width, self.directions)
        if self.shape is None:
            return
        flow_kw = np.abs(load_kw)
        level_kw = float(flow_kw @ flow_kw / flow_kw.sum())
        priced_by_controller = self.has_priced(reading.date)
        if priced_by_controller:
            # The reference tariff's rush is no measure of a busy day under levelled prices.
            self.scale_kw = max(level_kw, _SCALE_MEMORY * self.scale_kw)
        busy = level_kw > self.scale_kw / 2
        if priced_by_controller and self.reference_share == 0 and not self._is_on_its_way(self.shape, posted, flow_kw):
            self.shape = self._next_shape(self.shape, load_kw, posted, busy)
        if self.settings.mode == "capacity" and self.operator.limit_kw:
            excess = float(np.abs(reading.load_kw).max()) / (self.operator.limit_kw * (1 - self.settings.headroom)) - 1
            if busy or excess > 0:
                self.reference_share = next_reference_share(self.reference_share, excess / (self.unread_days + 1))

    def _levelled_part(self, load_kw: Floats) -> Floats:
        """Return the load in both directions where the reverse flow is a peak, and otherwise the imports."""
        return load_kw if self.directions.two_way else np.maximum(load_kw, 0)

    def _open(self, posted: PostedPrices) -> None:
        """Choose the first prices, from the usual load under the reference tariff."""
        usual_kw = self._levelled_part(self.revenue.usual_kw)
        if not usual_kw.any():
            return
        seen_by_drivers = posted.with_spot(posted.reference_price)
        if two_way.draws_load_to_the_exports(seen_by_drivers, self.revenue.usual_kw):
            self.opening = seen_by_drivers
        elif (usual_kw > 0).any():
            self.opening = opening_shape(seen_by_drivers, np.maximum(usual_kw, 0))
        self.shape = self.opening

    def _catches_up(self) -> bool:
        """Whether it keeps its aim while a limit on the daily move holds the prices back."""
        catch_up = self.settings.catch_up
        if catch_up is None:
            catch_up = self.operator.publish_h is not None and self.unread_days > 0
        return bool(catch_up and self.operator.max_daily_move)

    def _is_on_its_way(self, shape: Floats, posted: PostedPrices, flow_kw: Floats) -> bool:
        """Whether the day's prices were still far from the aim. Its load then says nothing against the aim."""
        # Under a spot price the aim for the fee moves every day, so that it would wait for ever.
        if not self._catches_up() or posted.spot_price is not None:
            return False
        lag = shape - posted.price
        weight = flow_kw / flow_kw.sum()
        return bool(np.sqrt(weight @ (lag - weight @ lag) ** 2) > self.operator.max_daily_move)

    def _next_shape(self, shape: Floats, load_kw: Floats, posted: PostedPrices, busy: bool) -> Floats:
        """Take one step, unless it is better to go back to the opening prices or to the best ones."""
        if busy and (load_kw > 0).any():
            # Chargers that herd build a peak of imports. That of the exports grows with the sun.
            self.retreat.observe(posted.price if posted.spot_price is None else shape, np.maximum(load_kw, 0))
        if self.retreat.holding and self.retreat.best_shape is not None:
            self.watch = HabitWatch()
            self.gain.restart()
            return self.retreat.best_shape
        if busy and self.watch.has_changed(np.abs(load_kw)):
            # Slots that stood empty have sunk to the floor, and climbing out takes longer than starting afresh.
            self.gain.restart()
            self.retreat.forget()
            return self.opening
        if busy:
            at_floor = posted.price <= self.floor + _ROUNDING
            self.gain.observe(posted.with_spot(posted.price), load_kw, at_floor, self.unread_days)
        # A late reading shows a peak that the steps since have already answered; the steps share the work.
        stepped = shape + self.gain.value / (self.unread_days + 1) * load_kw / self.scale_kw
        if not self.directions.two_way:
            return stepped
        return two_way.squeezed(stepped, two_way.widest(posted.with_spot(posted.reference_price)), self.directions)

    def wave_size_wanted(self, usual_size: float) -> float:
        """Ask for no wave while it still measures the reference tariff."""
        return 0.0 if self.shape is None else usual_size

    def is_retreating(self) -> bool:
        return self.retreat.holding

    def report_details(self) -> dict[str, Any]:
        return {"retreat_days": self.retreat.days_held}
