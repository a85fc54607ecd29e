"""What stays the same in a strategy's terms from one day to the next."""

from dataclasses import dataclass

import numpy as np

from agents.terms import PriceLists, Terms
from dso.signals import PostedPrices
from dso.stagger import Stagger


@dataclass(frozen=True)
class TermsOfSupply:
    """Turns the prices that the operator posts into the terms that customers are given."""

    stagger: Stagger | None = None
    zones: int = 1
    """How many zones have prices of their own."""
    publish_slot: int | None = None
    """The first slot in which tomorrow's prices are out, or None if that is midnight."""

    def lists(self, posted: PostedPrices) -> PriceLists:
        """Return a day's price lists. Every price group and zone has one on every day, also where they are equal."""
        price = posted.price
        by_zone = np.tile(price, (self.zones, 1)) if price.ndim == 1 else np.array(price)
        offsets = self.stagger.offsets(price.shape[-1], posted.wave_size) if self.stagger else None
        return PriceLists(by_zone, offsets, posted.spot_price)

    def terms(self, today: PostedPrices, tomorrow: PostedPrices | None = None) -> Terms:
        """Return a day's terms."""
        return Terms(self.lists(today), tomorrow and self.lists(tomorrow), self.publish_slot or 0)
