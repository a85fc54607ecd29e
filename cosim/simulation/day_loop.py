"""The day loop: prices go out, the feeder's total comes back."""

from collections.abc import Sequence
from dataclasses import dataclass

from agents.arrays import FIXED_POINT
from agents.fleet import Episode
from agents.ledger import Totals
from agents.price_lists import PriceLists
from cosim.engines.base import Engine
from cosim.experiment.experiment import Experiment
from cosim.results.tables import feeder_bill
from cosim.results.trace import Trace, price_lists
from cosim.simulation.grid_days import GridDays
from cosim.simulation.meter import Meter
from dso.agent import DSOAgent
from dso.signals import FeederReading, Floats, History, Meters, PostedPrices
from dso.stagger import Stagger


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

    def step(self) -> None:
        day = len(self.trace)
        self.operator.publish(self.episode.day(day).date, self._reference(day))
        posted = self.operator.posted
        assert posted
        lists = price_lists(posted.price, posted.wave_size, self.stagger, self.zones)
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

    def _reading(self, day: int, of_grid: Sequence[Meters] = ()) -> FeederReading | None:
        scenario = self.experiment.scenario
        load_kw = self.feeder_kw(day)
        billed = feeder_bill(self.trace.price[day], load_kw, self.trace.rebate[day] + self.trace.base_rebate[day])
        return Meter(scenario.meter, scenario.seed).read(self.episode.day(day), load_kw, float(billed), of_grid)

    def _reference(self, day: int) -> Floats:
        # A history that is longer than the run goes round its calendar again.
        return self.experiment.reference_price[day % self.experiment.days]
