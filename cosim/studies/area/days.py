"""Takes a block's feeders through the year's days under one tariff."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from agents.area_fleet import AreaFleet, Spells, Streets
from agents.ledger import ASKED, Totals
from agents.numerics.arrays import FIXED_POINT, Floats
from agents.terms import Terms
from cosim.engines.local import LocalEngine
from cosim.experiment.experiment import Experiment
from cosim.experiment.homes import levies_of
from cosim.experiment.shapes import household_year
from cosim.results.trace import Trace
from cosim.scenario.strategies import REFERENCE
from cosim.simulation.day_loop import DayLoop
from cosim.simulation.dimming import answer_with_dimming, days_that_heat, overloads
from cosim.simulation.strategy_runner import StrategyRunner
from cosim.studies.area.block import Block, Feeders, shard_of


class _AreaLoop(DayLoop):
    """A day loop that keeps each feeder's load, and dims each feeder apart."""

    def watch(self, base_kw: Floats, rating_kva: Floats, street: np.ndarray) -> None:
        """Begin with the feeders' other load, as feeders × days × slots. The fleet's is added to it day by day."""
        self.load_kw = base_kw
        self.dimmed_slots = np.zeros(len(base_kw))
        self._rating_kva = rating_kva
        self._first_of_its_street = np.searchsorted(street, street)
        self._has_failed = np.zeros(len(base_kw), bool)

    def _answer(self, day: int, terms: Terms) -> Totals:
        if dimming := self.supply.on_overload:
            self._is_in_question = np.ones(len(self.load_kw), bool)
            dimmed = answer_with_dimming(self.engine, terms, dimming, partial(self._overloads, day))
            totals = dimmed.totals
            self.dimmed_slots += dimmed.slots.sum(axis=1)
            self._has_failed |= self._is_in_question
        else:
            totals = self.engine.answer(terms)
        assert totals.by_feeder is not None
        self.load_kw[:, day] += totals.by_feeder / FIXED_POINT
        return totals

    def _overloads(self, day: int, tried: Totals) -> np.ndarray:
        assert tried.by_feeder is not None
        # A transformer that has failed in an earlier year is gone, so its later years are not worth dimming.
        failed_before = np.cumsum(self._has_failed) - self._has_failed
        rows = np.flatnonzero(self._is_in_question & (failed_before == failed_before[self._first_of_its_street]))
        load_kw = self.load_kw[rows[:, None], days_that_heat(day)]
        load_kw[:, -1] += tried.by_feeder[rows] / FIXED_POINT
        is_over = np.zeros(tried.by_feeder.shape, bool)
        if len(rows):
            is_over[rows] = overloads(self.experiment, day, load_kw, self._rating_kva[rows])
        # One that is not over is not dimmed further, so it stays as it is in later trials.
        self._is_in_question = np.asarray(is_over.any(axis=1))
        return is_over


class Simulated(NamedTuple):
    """The year of some feeders."""

    load_kw: Floats
    """Feeders × days × slots."""
    dimmed_hours: Floats
    asked_kwh_per_ev: float
    spells: Spells
    fleet: AreaFleet


@dataclass(frozen=True)
class Streetscape:
    """A block with its homes, and with the load that answers no price."""

    experiment: Experiment
    block: Block
    streets: Streets
    base_kw: Floats
    """Transformers × days × slots."""

    def simulate(self, name: str, feeders: Feeders, *, bills: bool = False, dims: bool = False) -> Simulated:
        """Run a tariff. It dims on overload only with `dims`, and bills the homes only with `bills`."""
        scenario = self.experiment.scenario
        spec, spells = shard_of(self.experiment.fleet, self.block, feeders, joins_years=not dims, all_homes=bills)
        fleet = AreaFleet(spec, self.streets, spells, levies_of(scenario) if bills else None)
        runner = StrategyRunner(replace(self.experiment, fleet=spec), LocalEngine(spec, [fleet]), loop_class=_AreaLoop)
        loop = runner.start(name, 0, Trace())
        assert isinstance(loop, _AreaLoop)
        if not dims:
            loop.supply = replace(loop.supply, on_overload=None)
        base_kw = self.base_kw[feeders.street]
        # More consumption must not make a feed-in larger.
        np.multiply(base_kw, feeders.factor[:, None, None], out=base_kw, where=base_kw > 0)
        loop.watch(base_kw, self.block.rating_kva[feeders.street], feeders.street)
        for _ in range(self.experiment.days):
            loop.step()
        evs = sum(len(rows) for group, rows in zip(spec.groups, spells.members, strict=True) if not group.holds_devices)
        asked_kwh = sum(day[ASKED] for day in loop.trace.energy_kwh) / max(evs, 1)
        return Simulated(loop.load_kw, loop.dimmed_slots * 24 / spec.slots, asked_kwh, spells, fleet)


def _with_homes_that_add_up_to(load_kw: dict[int, Floats], experiment: Experiment, block: Block) -> Streets:
    """Return made-up homes. Those of the transformers in `load_kw` add up to what that draws."""
    scenario = experiment.scenario
    usual_kw = household_year(experiment.dates, scenario.slots_per_day, scenario.seed)
    mean_kw = usual_kw[:, None].repeat(len(block.homes), axis=1)
    for street, its_kw in load_kw.items():
        mean_kw[:, street] = np.maximum(its_kw, 0) / max(block.homes[street], 1)
    is_metered = np.isin(np.arange(len(block.homes)), list(load_kw))
    return Streets(scenario.seed, experiment.start, block.first_home, block.homes, mean_kw, is_metered)


def streetscape_of(experiment: Experiment, block: Block) -> Streetscape:
    """Make a block's homes, and take today's equipment out of its readings.

    What is taken out is that equipment's simulated load under the reference tariff. So under that tariff, and without
    growth, a transformer has just its readings.
    """
    streets = _with_homes_that_add_up_to(block.readings_kw, experiment, block)
    base_kw = streets.total_kw()
    for street, load_kw in block.readings_kw.items():
        base_kw[street] = load_kw
    as_read = Streetscape(experiment, block, streets, base_kw)
    metered = block.as_metered()
    if not len(metered.street):
        return as_read

    def without_equipment(homes: Streets) -> Floats:
        equipment_alone = replace(as_read, streets=homes, base_kw=np.zeros_like(base_kw))
        other_kw = base_kw.copy()
        other_kw[metered.street] -= equipment_alone.simulate(REFERENCE.name, metered).load_kw
        return other_kw

    other_kw = without_equipment(streets)
    streets = _with_homes_that_add_up_to({street: other_kw[street] for street in block.readings_kw}, experiment, block)
    # These plan around their home's load, which has just changed.
    if experiment.scenario.tariff.per_kw or metered.counts[:, -1].any():
        other_kw = without_equipment(streets)
    return Streetscape(experiment, block, streets, other_kw)
