"""What one strategy did in one replicate, day by day. It holds sums only, never one EV's data."""

from dataclasses import dataclass, field
from typing import Any

from agents.ledger import Totals
from dso.controllers.base import State
from dso.signals import Floats


@dataclass
class Trace:
    price: list[Floats] = field(default_factory=list)
    fleet_kw: list[Floats] = field(default_factory=list)
    energy_kwh: list[Floats] = field(default_factory=list)
    """As in `Totals.energy_kwh`."""
    remembers: bool = False
    operator: State | None = None
    """The operator's state after the last of these days."""
    details: dict[str, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.price)

    def add(self, price: Floats, totals: Totals) -> None:
        self.price.append(price)
        self.fleet_kw.append(totals.load_kw)
        self.energy_kwh.append(totals.energy_kwh)
        self.remembers |= totals.remembers
