"""Tariffs that learn nothing. The operator's limits on prices do not apply to them."""

import datetime as dt

import numpy as np

from dso.built_in import BuiltInController
from dso.signals import Floats, PricingDay


class FixedTariff(BuiltInController):
    """Prices that do not depend on any reading."""

    is_fixed_tariff = True
    needs_one_thread = False


class Reference(FixedTariff):
    """The reference tariff as it is."""

    def publish(self, day: PricingDay) -> Floats:
        return day.reference_price


class Flat(FixedTariff):
    """The mean of the day's reference prices, in every slot."""

    def publish(self, day: PricingDay) -> Floats:
        return np.full(self.slots, day.reference_price.mean())


class Given(FixedTariff):
    """The same prices every day."""

    price: Floats

    def publish(self, day: PricingDay) -> Floats:
        return self.price


class Scheduled(FixedTariff):
    """A row of prices for each day from the first."""

    first: dt.date
    prices: Floats

    def publish(self, day: PricingDay) -> Floats:
        return self.prices[(day.date - self.first).days]


class Probing(FixedTariff):
    """The reference tariff with fresh noise every day: the history that OFO starts from."""

    noise: float

    def publish(self, day: PricingDay) -> Floats:
        # A child stream, so that the noise is not the one that OFO draws on the same date.
        noise = self.rng(day.date).spawn(1)[0].normal(0, self.noise, self.slots)
        return np.clip(day.reference_price + noise, *self.operator.price_bounds(day.reference_price))
