"""The day loop: prices go out, the feeder's total comes back."""

from dataclasses import dataclass

from agents.fleet import Episode
from cosim.engines.base import Engine
from cosim.experiment.experiment import Experiment
from cosim.results.trace import Trace
from cosim.simulation.meter import Meter
from dso.agent import DSOAgent
from dso.signals import FeederReading, Floats, History, PostedPrices


@dataclass
class DayLoop:
    experiment: Experiment
    episode: Episode
    engine: Engine
    operator: DSOAgent
    trace: Trace

    def step(self) -> None:
        day = len(self.trace)
        price = self.operator.publish(self.episode.day(day).date, self._reference(day))
        totals = self.engine.answer(price)
        self.trace.add(price, totals)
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
        return Meter(scenario.meter, scenario.seed).read(self.episode.day(day), self.feeder_kw(day))

    def _reference(self, day: int) -> Floats:
        # A history that is longer than the run goes round its calendar again.
        return self.experiment.reference_price[day % self.experiment.days]
