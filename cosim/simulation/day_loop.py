"""The day loop: prices go out, the feeder's total comes back."""

from dataclasses import dataclass

from agents.fleet import Episode
from cosim.engines.base import Engine
from cosim.experiment.experiment import Experiment
from cosim.results.tables import feeder_bill
from cosim.results.trace import Trace, price_lists
from cosim.simulation.meter import Meter
from dso.agent import DSOAgent
from dso.signals import FeederReading, Floats, History, PostedPrices
from dso.stagger import Stagger


@dataclass
class DayLoop:
    experiment: Experiment
    episode: Episode
    engine: Engine
    operator: DSOAgent
    trace: Trace
    stagger: Stagger | None = None

    def step(self) -> None:
        day = len(self.trace)
        self.operator.publish(self.episode.day(day).date, self._reference(day))
        posted = self.operator.posted
        assert posted
        lists = price_lists(posted.price, posted.wave_size, self.stagger)
        self.trace.add(posted, lists, self.engine.answer(lists))
        metered = day - self.experiment.scenario.meter.delay_days
        if metered >= 0 and (reading := self._reading(metered)):
            self.operator.observe(reading)

    def history(self) -> History:
        """The days so far, as the operator saw them."""
        days = [
            (self._reading(day), PostedPrices(price, self._reference(day)))
            for day, price in enumerate(self.trace.price)
        ]
        return [(reading, posted) for reading, posted in days if reading]

    def feeder_kw(self, day: int) -> Floats:
        return self.trace.fleet_kw[day] + self.experiment.base_kw[day % self.experiment.days]

    def _reading(self, day: int) -> FeederReading | None:
        scenario = self.experiment.scenario
        load_kw = self.feeder_kw(day)
        billed = feeder_bill(self.trace.price[day], load_kw, self.trace.rebate[day])
        return Meter(scenario.meter, scenario.seed).read(self.episode.day(day), load_kw, float(billed))

    def _reference(self, day: int) -> Floats:
        # A history that is longer than the run goes round its calendar again.
        return self.experiment.reference_price[day % self.experiment.days]
