"""The spot price of a usual day. A controller learns its fee for that day, and then makes up for how a day differs."""

from dataclasses import dataclass

from dso.signals import Floats

# The weight of a day in the running mean.
_RECENT = 0.1


@dataclass
class UsualSpot:
    """A running mean of the spot price in each slot."""

    price: Floats | None = None
    days: int = 0

    def include(self, spot_price: Floats) -> Floats:
        """Take in one day, and return the new mean."""
        self.days += 1
        before = spot_price if self.price is None else self.price
        self.price = before + max(1 / self.days, _RECENT) * (spot_price - before)
        return self.price
