"""What one strategy did in one replicate, day by day. It holds sums only, never one EV's data."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from agents.ledger import Totals
from agents.price_lists import PriceLists
from dso.controllers.base import State
from dso.signals import Floats, PostedPrices
from dso.stagger import Stagger


@dataclass
class Trace:
    price: list[Floats] = field(default_factory=list)
    """The mean over the price groups."""
    fleet_kw: list[Floats] = field(default_factory=list)
    energy_kwh: list[Floats] = field(default_factory=list)
    """As in `Totals.energy_kwh`."""
    wave_size: list[float] = field(default_factory=list)
    rebate: list[float] = field(default_factory=list)
    """By how much the drivers paid less than `price` gives."""
    accounts: Floats | None = None
    """Over all days, by fleet group and price group: the kWh and the bill. None if some days are not in it."""
    remembers: bool = False
    operator: State | None = None
    """The operator's state after the last of these days."""
    details: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for series in self.wave_size, self.rebate:
            series += [0.0] * (len(self) - len(series))

    def __len__(self) -> int:
        return len(self.price)

    def add(self, posted: PostedPrices, lists: PriceLists, totals: Totals) -> None:
        kwh = totals.by_list_kw * (24 / len(posted.price))
        today = np.stack([kwh.sum(axis=2), (kwh * lists.table()).sum(axis=2)], axis=2)
        if not len(self):
            self.accounts = today
        elif self.accounts is not None:
            self.accounts = self.accounts + today
        self.price.append(posted.price)
        self.fleet_kw.append(totals.load_kw)
        self.energy_kwh.append(totals.energy_kwh)
        self.wave_size.append(posted.wave_size)
        self.rebate.append(float((kwh * posted.price).sum() - today[..., 1].sum()) if posted.wave_size else 0.0)
        self.remembers |= totals.remembers

    def lists(self, stagger: Stagger | None) -> list[PriceLists]:
        return [price_lists(price, size, stagger) for price, size in zip(self.price, self.wave_size, strict=True)]


def price_lists(price: Floats, wave_size: float, stagger: Stagger | None) -> PriceLists:
    """A strategy with price groups has all their lists on every day, also where they are equal."""
    return PriceLists(np.array(price, ndmin=2), stagger.offsets(price.shape[-1], wave_size) if stagger else None)
