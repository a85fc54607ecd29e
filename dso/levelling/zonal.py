"""Staggered prices for each zone of a grid. A zone levels the worst loading on its way to the source.

One price for all levels the transformer and can overload a cable. Levelling each cable alone can overload the
transformer.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from dso.built_in import RevenueController
from dso.controller import State
from dso.levelling.staggered import Staggered
from dso.levelling.stress import GridMap, stress
from dso.price_limits import without_daily_move
from dso.readings import bridged
from dso.signals import FeederReading, Floats, PostedPrices, PricingDay
from dso.usual_spot import UsualSpot


class Zonal(RevenueController):
    """Levels each zone of a grid with prices of its own.

    The zones' prices in a row are one long day to its account, so one shift keeps the whole grid's bill.
    """

    prices_each_zone = True

    grid: GridMap

    def start(self) -> None:
        super().start()
        self.revenue = replace(self.revenue, usual_kw=np.zeros(len(self.grid.outer) * self.slots))
        self.usual_spot = UsualSpot()
        self.retreat_days = 0
        self.zones = [Staggered() for _ in self.grid.outer]
        for zone in self.zones:
            zone.attach(self.operator, self.slots, self.seed, self.replicate)

    @property
    def shape(self) -> Floats | None:
        """The levelled prices that drivers should see, as zones × slots. None until the reference is measured."""
        if all(zone.shape is None for zone in self.zones):
            return None
        return np.array([np.zeros(self.slots) if zone.shape is None else zone.shape for zone in self.zones])

    def publish(self, day: PricingDay) -> Floats:
        usual_spot = None if day.spot_price is None else self.usual_spot.include(day.spot_price)
        shape = self.shape
        if shape is None:
            return day.reference_price
        self.note_priced_day(day.date)
        if self.is_retreating():
            self.retreat_days += 1
        price = self._priced(shape, day, day.spot_price)
        allowed = price
        if usual_spot is not None:
            day = without_daily_move(self.operator, day)
            allowed = self._priced(shape, day, usual_spot) + usual_spot
        for zone, zone_price, floor in zip(self.zones, allowed, self._by_zone(day.lowest), strict=True):
            zone.floor = floor
            zone.unread_days = day.unread_days
            zone.first_own_day = self.first_own_day
            if zone.shape is not None:
                zone.shape = zone_price
        return price

    def _priced(self, shape: Floats, day: PricingDay, spot_price: Floats | None) -> Floats:
        """Return the fees that come closest to a shape. Each zone's have one mean, so that none pays for its place."""
        wanted = shape if spot_price is None else shape - spot_price
        usual_imports_kw = np.maximum(self.revenue.usual_kw, 1e-9).reshape(shape.shape)
        wanted = wanted - np.average(wanted, axis=1, weights=usual_imports_kw, keepdims=True)
        long_day = replace(
            day,
            reference_price=self._in_a_row(day.reference_price),
            lowest=self._in_a_row(day.lowest),
            highest=self._in_a_row(day.highest),
            spot_price=None if day.spot_price is None else self._in_a_row(day.spot_price),
        )
        return self.revenue.priced(wanted.ravel(), long_day, self.operator.revenue_target).reshape(shape.shape)

    def _by_zone(self, values: Floats) -> Floats:
        return np.broadcast_to(values, (len(self.zones), self.slots))

    def _in_a_row(self, values: Floats) -> Floats:
        return self._by_zone(values).ravel()

    def observe(self, reading: FeederReading, posted: PostedPrices) -> None:
        assert reading.zones
        # The account takes a slot's length from the number of slots.
        billed = None if reading.billed is None else reading.billed / len(self.zones)
        long_day = replace(
            posted,
            price=self._in_a_row(posted.price),
            reference_price=self._in_a_row(posted.reference_price),
            spot_price=None if posted.spot_price is None else self._in_a_row(posted.spot_price),
        )
        load_kw = np.concatenate([bridged(zone_kw) for zone_kw in reading.zones.load_kw])
        self.book(FeederReading(reading.date, load_kw, billed), long_day)
        for zone, price, loading in zip(self.zones, self._by_zone(posted.price), self._stress(reading), strict=True):
            # Counted from the worst flow in reverse, so that charging is drawn to it even while it is not the peak.
            above_the_lowest = loading - min(loading.min(), 0)
            zone.observe(FeederReading(reading.date, above_the_lowest), replace(posted, price=price))

    def _stress(self, reading: FeederReading) -> Floats:
        assert reading.transformers
        assert reading.zones
        return stress(self.grid, reading.transformers, reading.zones)

    def wave_size_wanted(self, usual_size: float) -> float:
        """Ask for no wave while it still measures the reference tariff."""
        return 0.0 if self.shape is None else usual_size

    def load_for_the_safeguard(self, reading: FeederReading) -> Floats:
        """Return the whole grid's worst loading in each slot, since it may trade the feeder's peak for a cable's."""
        return np.abs(self._stress(reading)).max(axis=0)

    def is_retreating(self) -> bool:
        return any(zone.is_retreating() for zone in self.zones)

    def report_details(self) -> dict[str, Any]:
        return {"retreat_days": self.retreat_days}

    def save(self) -> State:
        return super().save() | {"zones": [zone.save() for zone in self.zones]}

    def restore(self, state: State) -> None:
        super().restore({name: value for name, value in state.items() if name != "zones"})
        for zone, saved in zip(self.zones, state["zones"], strict=True):
            zone.restore(saved)
