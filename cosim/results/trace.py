"""What one strategy did in one replicate, day by day. It holds sums only, never one EV's data."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from agents.ledger import Totals
from agents.price_lists import PriceLists
from cosim.results.grid_tally import GridTally
from dso.controller import State
from dso.signals import Floats, PostedPrices
from dso.stagger import Stagger


@dataclass
class Trace:
    price: list[Floats] = field(default_factory=list)
    """The mean over the price groups and zones."""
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
    zone_price: list[Floats] = field(default_factory=list)
    """Only where zones have prices of their own."""
    base_rebate: list[float] = field(default_factory=list)
    """As `rebate`, for the other customers."""
    grid: GridTally | None = None

    def __post_init__(self) -> None:
        for series in self.wave_size, self.rebate, self.base_rebate:
            series += [0.0] * (len(self) - len(series))

    def __len__(self) -> int:
        return len(self.price)

    def add(self, posted: PostedPrices, lists: PriceLists, totals: Totals, zones_base_kw: Floats | None = None) -> None:
        price = posted.price if posted.price.ndim == 1 else posted.price.mean(axis=0)
        kwh, zones = totals.by_list_kw * (24 / len(price)), len(lists.by_zone)
        today = np.stack([kwh.sum(axis=2), (kwh * lists.table()).sum(axis=2)], axis=2)
        saved_kw = 0.0
        if zones > 1:
            assert zones_base_kw is not None
            today = today.reshape(len(today), zones, -1, 2).sum(axis=1)
            saved_kw = float(((price - lists.by_zone) * zones_base_kw[:zones]).sum())
            self.zone_price.append(lists.by_zone)
        self.base_rebate.append(saved_kw * 24 / len(price))
        if not len(self):
            self.accounts = today
        elif self.accounts is not None:
            self.accounts = self.accounts + today
        self.price.append(price)
        self.fleet_kw.append(totals.load_kw)
        self.energy_kwh.append(totals.energy_kwh)
        self.wave_size.append(posted.wave_size)
        self.rebate.append(float((kwh * price).sum() - today[..., 1].sum()) if posted.wave_size or zones > 1 else 0.0)
        self.remembers |= totals.remembers

    def feeder_rebate(self) -> Floats:
        return np.add(self.rebate, self.base_rebate)

    def lists(self, stagger: Stagger | None) -> list[PriceLists]:
        days = zip(self.zone_price or self.price, self.wave_size, strict=True)
        return [price_lists(price, size, stagger) for price, size in days]


# By strategy, one for each replicate.
Traces = dict[str, list[Trace]]


def price_lists(price: Floats, wave_size: float, stagger: Stagger | None, zones: int = 1) -> PriceLists:
    """A strategy with price groups or zones has all their lists on every day, also where they are equal."""
    by_zone = np.tile(price, (zones, 1)) if price.ndim == 1 else np.array(price)
    return PriceLists(by_zone, stagger.offsets(price.shape[-1], wave_size) if stagger else None)
