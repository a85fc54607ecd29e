"""The prices of a day, when not everyone gets the same list."""

import math
from typing import NamedTuple

import numpy as np

from agents.numerics.arrays import Floats, Ints


class PriceLists(NamedTuple):
    """An EV pays its zone's price plus its price group's offset."""

    by_zone: Floats
    """Zones by slots. One row holds for all zones."""
    offsets: Floats | None = None
    """Price groups by slots."""

    @classmethod
    def single(cls, price: Floats) -> "PriceLists":
        return cls(np.array(price, np.float64, ndmin=2))

    @property
    def price_groups(self) -> int:
        return 1 if self.offsets is None else len(self.offsets)

    def table(self) -> Floats:
        """A row for each list: the first zone's price groups, then the second's."""
        if self.offsets is None:
            return self.by_zone
        return (self.by_zone[:, None] + self.offsets).reshape(-1, self.offsets.shape[1])


class DaysPrices:
    """Today's lists and yesterday's, as a batch needs them."""

    def __init__(self, today: PriceLists, yesterday: PriceLists) -> None:
        self.today, self.yesterday, self.slots = today, yesterday, today.by_zone.shape[1]
        table = today.table()
        self.count = len(table)
        self._repeated: dict[int, tuple[Floats, Floats]] = {}
        self._tables = table, np.broadcast_to(yesterday.table(), table.shape)

    def repeated(self, days: int) -> tuple[Floats, Floats]:
        """Each list `days` times in a row. A single list has one dimension."""
        if days not in self._repeated:
            today, yesterday = (np.tile(table[0] if self.count == 1 else table, days) for table in self._tables)
            self._repeated[days] = today, yesterday
        return self._repeated[days]


def price_group_of(customer: Ints, groups: int) -> Ints:
    """In turn, and in steps of about the golden section, so that even a few customers lie all over the wave."""
    step = next(step for step in range(round(0.382 * groups), groups + 2) if math.gcd(step, groups) == 1)
    return customer * step % groups
