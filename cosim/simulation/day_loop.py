"""The day loop: prices go out, the feeder's total comes back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from agents.fleet import Episode
from agents.ledger import Totals
from agents.numerics.arrays import FIXED_POINT
from agents.price_lists import PriceLists
from cosim.engines.base import Engine
from cosim.errors import InputError
from cosim.experiment.experiment import Experiment
from cosim.results.tables import feeder_bill
from cosim.results.trace import Trace, price_lists
from cosim.simulation.grid_days import GridDays
from cosim.simulation.meter import Meter
from dso.agent import DSOAgent
from dso.signals import FeederReading, Floats, History, Meters, PostedPrices
from dso.stagger import Stagger


def checked_prices(given: Any, slots: int) -> Floats:
    """A caller's own, as a copy."""
    try:
        prices = np.array(given, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"The prices should be {slots} numbers, not {given!r:.60}.") from None
    if prices.shape != (slots,) or not np.isfinite(prices).all():
        got = "NaN or infinity" if prices.shape == (slots,) else f"the shape {prices.shape}"
        raise InputError(f"The prices should be {slots} finite numbers, one for each slot, but have {got}.")
    return prices


@dataclass
class DayLoop:
    experiment: Experiment
    episode: Episode
    engine: Engine
    operator: DSOAgent
    trace: Trace
    stagger: Stagger | None = None
    zones: int = 1
    """How many have prices of their own."""
    grid: GridDays | None = None
    _published: int = -1

    def publish(self) -> tuple[PostedPrices, PriceLists]:
        """The coming day's prices. The operator is asked once."""
        if self._published < (day := len(self.trace)):
            self.operator.publish(self.episode.day(day).date, self._reference(day))
            self._published = day
        posted = self.operator.posted
        assert posted
        return posted, price_lists(posted.price, posted.wave_size, self.stagger, self.zones)

    def overrule(self, price: Floats) -> None:
        """Everyone gets this list on the coming day."""
        day = len(self.trace)
        self.operator.overrule(self.episode.day(day).date, PostedPrices(price, self.publish()[0].reference_price))

    def step(self) -> None:
        day, (posted, lists) = len(self.trace), self.publish()
        totals, case = self.engine.answer(lists), self.experiment.grid
        self.trace.add(posted, lists, totals, case.base_kw(day) if case and self.zones > 1 else None)
        metered, of_grid = day - self.experiment.scenario.meter.delay_days, self._power_flow(day, lists, totals)
        if metered >= 0 and (reading := self._reading(metered, of_grid)):
            self.operator.observe(reading)

    def _power_flow(self, day: int, lists: PriceLists, totals: Totals) -> list[Meters]:
        """What the grid's meters tell today, which is late if the feeder's is."""
        if not self.grid or not self.trace.grid or totals.by_bus is None:
            return []
        by_bus, unread = totals.by_bus / FIXED_POINT, self.trace.grid.unread
        unread.append([vars(meters) for meters in self.grid.add(day, by_bus[:, :-1], by_bus[:, -1], lists.by_zone)])
        return [Meters(**kept) for kept in unread.pop(0)] if day >= self.experiment.scenario.meter.delay_days else []

    def history(self) -> History:
        """The days so far, as the operator saw them."""
        days = [
            (self._reading(day), PostedPrices(price, self._reference(day)))
            for day, price in enumerate(self.trace.price)
        ]
        return [(reading, posted) for reading, posted in days if reading]

    def feeder_kw(self, day: int) -> Floats:
        return self.trace.fleet_kw[day] + self.experiment.base_kw[day % self.experiment.days]

    def billed(self, day: int) -> float:
        trace = self.trace
        return float(feeder_bill(trace.price[day], self.feeder_kw(day), trace.rebate[day] + trace.base_rebate[day]))

    def _reading(self, day: int, of_grid: Sequence[Meters] = ()) -> FeederReading | None:
        meter = Meter(self.experiment.scenario.meter, self.experiment.scenario.seed)
        return meter.read(self.episode.day(day), self.feeder_kw(day), self.billed(day), of_grid)

    def _reference(self, day: int) -> Floats:
        # A history that is longer than the run goes round its calendar again.
        return self.experiment.reference_price[day % self.experiment.days]
