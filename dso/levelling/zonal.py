"""Staggered prices for each zone of a grid. A zone levels the worst loading on its way to the source.

One price for all levels the transformer and can overload a cable. Levelling each cable alone can overload the
transformer.
"""

import datetime as dt
from dataclasses import asdict, replace

import numpy as np

from dso.controller import Controller, State
from dso.levelling.staggered import Staggered
from dso.levelling.stress import GridMap, bridged, stress
from dso.revenue import Revenue
from dso.signals import FeederReading, Floats, PostedPrices, PricingDay


class Zonal(Controller):
    """The zones' prices in a row are one long day to its account, so one shift keeps the whole grid's bill."""

    prices_each_zone = True

    grid: GridMap

    def start(self) -> None:
        self.zones = [Staggered() for _ in self.grid.outer]
        for zone in self.zones:
            zone.attach(self.operator, self.slots, self.seed, self.replicate)
        self.revenue = Revenue(np.zeros(len(self.zones) * self.slots))
        self.first_own_day: dt.date | None = None

    @property
    def shape(self) -> Floats | None:
        """Zones by slots, each with a mean of 0 on its usual imports, so that no zone pays for its place."""
        if all(zone.shape is None for zone in self.zones):
            return None
        shapes = np.array([np.zeros(self.slots) if zone.shape is None else zone.shape for zone in self.zones])
        weights = np.maximum(self.revenue.usual_kw, 1e-9).reshape(shapes.shape)
        return shapes - np.average(shapes, axis=1, weights=weights, keepdims=True)

    def _by_zone(self, values: Floats) -> Floats:
        return np.broadcast_to(values, (len(self.zones), self.slots))

    def publish(self, day: PricingDay) -> Floats:
        if (shape := self.shape) is None:
            return day.reference_price
        self.first_own_day = min(self.first_own_day or day.date, day.date)
        reference, lowest, highest = map(self._by_zone, (day.reference_price, day.lowest, day.highest))
        long_day = PricingDay(
            day.date, reference.ravel(), lowest.ravel(), highest.ravel(), same_bill_price=day.same_bill_price
        )
        price = self.revenue.priced(shape.ravel(), long_day, self.operator.revenue_target).reshape(shape.shape)
        for zone, own, floor in zip(self.zones, price, lowest, strict=True):
            zone.floor, zone.unread_days, zone.first_own_day = floor, day.unread_days, self.first_own_day
            zone.shape = None if zone.shape is None else own
        return price

    def observe(self, reading: FeederReading, posted: PostedPrices) -> None:
        assert reading.transformers
        assert reading.zones
        price, reference = map(self._by_zone, (posted.price, posted.reference_price))
        # The account takes a slot's length from the number of slots.
        billed = None if reading.billed is None else reading.billed / len(self.zones)
        self.revenue.book(
            FeederReading(reading.date, bridged(reading.zones.load_kw).ravel(), billed),
            PostedPrices(price.ravel(), reference.ravel(), posted.wave_size, same_bill_price=posted.same_bill_price),
            self.operator.revenue_target,
            own_prices=self.first_own_day is not None and reading.date >= self.first_own_day,
        )
        stresses = stress(self.grid, reading.transformers, reading.zones)
        for zone, own, used in zip(self.zones, price, stresses, strict=True):
            # Counted from the worst flow in reverse, so that charging is drawn to it.
            zone.observe(FeederReading(reading.date, used - min(used.min(), 0)), replace(posted, price=own))

    def wave_size_wanted(self, usual_size: float) -> float:
        """Ask for no wave while it still measures the reference tariff."""
        return 0.0 if self.shape is None else usual_size

    def load_for_the_safeguard(self, reading: FeederReading) -> Floats:
        """Return the whole grid's worst loading in each slot, since it may trade the feeder's peak for a cable's."""
        assert reading.transformers
        assert reading.zones
        return np.abs(stress(self.grid, reading.transformers, reading.zones)).max(axis=0)

    def save(self) -> State:
        zones = [zone.save() for zone in self.zones]
        return {"zones": zones, "revenue": asdict(self.revenue), "first_own_day": self.first_own_day}

    def restore(self, state: State) -> None:
        for zone, saved in zip(self.zones, state["zones"], strict=True):
            zone.restore(saved)
        self.revenue, self.first_own_day = Revenue(**state["revenue"]), state["first_own_day"]
