"""Tariffs of two or three periods on whole hours, and the steps that lead from one to another."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from agents.numerics.arrays import Floats

# The differences between one price and the next higher, in francs. Each is a fifth more than the one before.
_GAPS = (0.001 * 1.2 ** np.arange(37)).tolist()
# Places in `_GAPS`: about 0.01, 0.03 and 0.1.
_SMALL = 13
_USUAL = 19
_LARGE = 25
# So many places make a gap about twice as wide.
_DOUBLING = 4


class Periods(NamedTuple):
    """The shape of a tariff. Its level is left open."""

    starts: tuple[int, ...]
    """The hours at which they begin, from the cheapest to the dearest."""
    gaps: tuple[int, ...]
    """Places in `_GAPS`."""

    def prices(self, slots: int) -> Floats:
        """Return each slot's price, with the cheapest period at zero."""
        levels = itertools.accumulate((_GAPS[gap] for gap in self.gaps), initial=0.0)
        in_order = sorted(zip(self.starts, levels, strict=True))
        # The day's last period goes on past midnight.
        price = np.full(slots, in_order[-1][1])
        for start, level in in_order:
            price[start * slots // 24 :] = level
        return price

    def neighbours(self) -> Iterator["Periods"]:
        """Yield the tariffs with one start moved, with other gaps, and with all starts moved by an hour."""
        for moved, step in itertools.product(range(len(self.starts)), (-3, -2, -1, 1, 2, 3)):
            starts = list(self.starts)
            starts[moved] = (starts[moved] + step) % 24
            if len(set(starts)) == len(starts):
                yield Periods(tuple(starts), self.gaps)
        choices = (-3, -1, 0, 1, 3) if len(self.gaps) == 1 else (-1, 0, 1)
        for steps in itertools.product(choices, repeat=len(self.gaps)):
            for reach in 1, _DOUBLING:
                places = (gap + reach * step for gap, step in zip(self.gaps, steps, strict=True))
                yield Periods(self.starts, tuple(min(max(place, 0), len(_GAPS) - 1) for place in places))
        for step in -1, 1:
            yield Periods(tuple((hour + step) % 24 for hour in self.starts), self.gaps)

    def split(self) -> Iterator["Periods"]:
        """Yield each way to give a tariff of two periods a third."""
        cheap, dear = self.starts
        half = max(self.gaps[0] - _DOUBLING, 0)
        for hour in sorted(set(range(24)) - set(self.starts)):
            for starts in itertools.permutations((cheap, dear, hour)):
                yield Periods(starts, (half, half))


def grid_of_two() -> list[Periods]:
    """List all pairs of hours with the usual gap, and those of every third hour with other gaps."""
    usual = [Periods(starts, (_USUAL,)) for starts in itertools.permutations(range(24), 2)]
    coarse = itertools.permutations(range(0, 24, 3), 2)
    return usual + [Periods(starts, (gap,)) for starts in coarse for gap in (_SMALL, _LARGE, 0)]


def grid_of_three() -> list[Periods]:
    """List the tariffs whose three periods begin on every third hour."""
    triples = itertools.permutations(range(0, 24, 3), 3)
    return [Periods(starts, (gap, gap)) for starts in triples for gap in (_SMALL, _USUAL)]


def as_periods(price: Floats) -> list[dict[str, Any]]:
    """Return a day's prices in the form of a scenario's `periods`."""
    by_hour = price[:: len(price) // 24]
    starts = np.flatnonzero(by_hour != np.roll(by_hour, 1)).tolist() or [0]
    return [
        {"start": f"{start:02}:00", "end": f"{end or 24:02}:00", "price": float(by_hour[start])}
        for start, end in zip(starts, [*starts[1:], starts[0]], strict=True)
    ]
